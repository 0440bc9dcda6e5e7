"""What it takes to make the same report again."""

from __future__ import annotations

import hashlib
import io
import shlex
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML

from symbolic_vml.model.definition import Definition, Interval
from symbolic_vml.model.names import KINDS
from symbolic_vml.model.ranges import Steps
from symbolic_vml.policy.grid import tidy
from symbolic_vml.policy.job import Job

SAVED_AS = "model.yaml"


def range_text(axis: Any) -> str:
    """A range as `--over` takes it."""
    if isinstance(axis, Interval):
        return f"{_decimal(axis.low)}..{_decimal(axis.high)}"
    if isinstance(axis, range) and axis.step > 0:
        return f"{axis[0]}..{axis[-1]}" + f" by {axis.step}" * (axis.step != 1)
    if isinstance(axis, Steps):
        return f"{axis[0]}..{axis[-1]} by {axis.numerators.step / axis.denominator}"
    return ",".join(str(tidy(value)) for value in axis)


def _decimal(value: float) -> str:
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def command(job: Job, own_ranges: bool, options: Mapping[str, object]) -> str:
    """`options` has the values of the flags that were not left as they are."""
    model = job.definition
    written = model.document.get("parameters", {})
    ranges = model.document.get("optimise", {}).get("over", {})
    pinned = ranges.keys() - job.grid.axes.keys() if own_ranges else set()
    # Only the fitted files hold the covariances that draws need.
    source = model.files[0].name if "draws" in options and model.files else SAVED_AS
    words = ["vml", "report", source]
    for name, value in model.parameters.items():
        if written.get(name) != value or name in pinned:
            words += ["--set", f"{name}={tidy(value)}"]
    for name, axis in () if own_ranges else job.grid.axes.items():
        words += ["--over", f"{name}={range_text(axis)}"]
    if model.horizon != model.document["horizon"]:
        words += ["--horizon", str(model.horizon)]
    for flag, given in options.items():
        words += [f"--{flag}"] if given is True else [f"--{flag}", str(given)]
    return shlex.join([*words, "-o", "report.html"])


def digests(model: Definition) -> list[tuple[str, str]]:
    """Each file's name, without its folder, and its SHA-256."""
    present = (path for path in model.files if path.is_file())
    return [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in present]


def model_text(model: Definition) -> str:
    """The model as one file, with its fitted laws written in."""
    named = {"name": model.name, **model.document}
    order = ["format", "name", "time_unit", "horizon", *KINDS]
    document = {key: named[key] for key in [*order, *named] if key in named}
    return "".join(_section(key, section) for key, section in _as_typed(document).items())


def _section(key: str, content: Any) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.width = 1000
    is_flat = not isinstance(content, dict) or key in ("parameters", "utilities")
    writer.default_flow_style = False if is_flat else None  # None puts leaves on one line
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump({key: content}, text)
    return text.getvalue()


def _as_typed(node: Any, listed: bool = False) -> Any:
    """A copy with no aliases, whole numbers with no point, and each rule's `when` first."""
    if isinstance(node, Mapping):
        keys = sorted(node, key=lambda key: listed and key != "when")
        return {key: _as_typed(node[key]) for key in keys}
    if isinstance(node, list | tuple):
        return [_as_typed(item, listed=True) for item in node]
    return tidy(node) if isinstance(node, float) else node
