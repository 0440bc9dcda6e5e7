"""The bundled examples."""

from pathlib import Path
from typing import overload

from symbolic_vml.errors import VmlError, did_you_mean

FOLDER = Path(__file__).parents[1] / "bundled"


@overload
def examples(name: None = None) -> dict[str, str]: ...
@overload
def examples(name: str) -> str: ...
def examples(name: str | None = None) -> dict[str, str] | str:
    """The bundled examples' names and summaries or, given a name, that example's text.

    A model goes by its bare name (`door`), and any other file by its full name.
    """
    files = bundled_files()
    if name is None:
        return {name: _summary(path) for name, path in files.items()}
    if path := files.get(name.removesuffix(".yaml")):
        return path.read_text(encoding="utf-8")
    raise VmlError(f"no example is called {name!r}{did_you_mean(name, files)}")


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}


def bundled_files() -> dict[str, Path]:
    others = (path for path in sorted(FOLDER.glob("[!._]*.*")) if path.suffix != ".yaml")
    return bundled_models() | {path.name: path for path in others}


def _summary(path: Path) -> str:
    """The first sentence of the opening comment, or else a table's columns."""
    lines = path.read_text(encoding="utf-8").splitlines()
    if not lines[0].startswith("#"):
        return f"Records with columns {lines[0].replace(',', ', ')}"
    comment = " ".join(line.lstrip("# ") for line in lines if line.startswith("#"))
    return comment.split(". ")[0].split(" (")[0].rstrip(".")
