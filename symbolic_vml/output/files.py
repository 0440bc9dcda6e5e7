"""Reading text in any usual encoding, and writing files whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from symbolic_vml.errors import VmlError

PathLike = str | os.PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def decode(data: bytes, source: str) -> str:
    """The text of UTF-8, UTF-16, UTF-32 or Windows-1252 bytes, with plain line ends."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise VmlError(f"{source}: not a text file in UTF-8, UTF-16 or Windows-1252")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:200]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def check_target(
    path: PathLike, suffixes: Collection[str] = (), inputs: Iterable[PathLike] = ()
) -> Path:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    target = Path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise VmlError(f"{target}: the name must end in {', '.join(suffixes)}")
    if target.is_dir():
        raise VmlError(f"{target}: is a folder; name a file")
    if not target.parent.is_dir():
        raise VmlError(f"{target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise VmlError(f"{target}: the folder {target.parent} is read-only")
    if target.exists() and any(Path(i).exists() and target.samefile(i) for i in inputs):
        raise VmlError(f"{target}: is an input of this command; choose another name")
    return target


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block succeeds."""
    target = check_target(path, inputs=inputs)
    draft = target.with_name(f".draft-{secrets.token_hex(6)}{target.suffix.lower()}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise VmlError(f"{target}: cannot be written: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    with replacing(path, inputs) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
