"""`export`: the same model, for another tool."""

from symbolic_vml.errors import VmlError, did_you_mean
from symbolic_vml.output.files import PathLike, check_target, write_text
from symbolic_vml.policy.model import Model
from symbolic_vml.reporting.exports.prism import as_prism
from symbolic_vml.reporting.exports.pyagrum import as_pyagrum

TARGETS = {"prism": (as_prism, (".prism", ".pm")), "pyagrum": (as_pyagrum, (".py",))}


def export(model: Model, to: str, path: PathLike) -> None:
    """Write the model, at its parameters' present values, for "prism" (and Storm) or "pyagrum".

    Neither tool is needed to write the file.
    """
    if not isinstance(model, Model):
        raise VmlError(f"export: expected a model from `load`, not a {type(model).__name__}")
    if (target := str(to).lower()) not in TARGETS:
        raise VmlError(f"export: unknown target {to!r}{did_you_mean(target, TARGETS)}")
    write, suffixes = TARGETS[target]
    check_target(path, suffixes, model.definition.files)
    write_text(path, write(model.definition))
