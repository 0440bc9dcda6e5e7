"""What a valid model declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symbolic_vml.model.definition import Definition
from symbolic_vml.model.names import KINDS
from symbolic_vml.model.settings import default_values
from symbolic_vml.output.results import Result, Table

_SHOWN = 6


@dataclass(frozen=True, repr=False)
class Outline(Result):
    name: str
    horizon: int
    time_unit: str
    parameters: Mapping[str, float]  # with the laws' values, by their paths
    declared: Mapping[str, Sequence[str]]  # the names of each section
    notices: tuple[str, ...]

    def _blocks(self) -> Sequence[str | Table]:
        rows = [
            (section, len(names), ", ".join(names[:_SHOWN]) + ", ..." * (len(names) > _SHOWN))
            for section, names in self.declared.items()
            if names
        ]
        unit = "" if self.time_unit == "step" else f" of one {self.time_unit}"
        steps = f"{self.horizon:,} step{'s' * (self.horizon > 1)}{unit}"
        return [f"{self.name} is valid: {steps}.", Table(["section", "count", "names"], rows)]

    def _json(self) -> Mapping[str, Any]:
        labels = {"name": self.name, "horizon": self.horizon, "time_unit": self.time_unit}
        return {"valid": True, **labels, **self.declared, "parameters": self.parameters}


def outline(definition: Definition) -> Outline:
    return Outline(
        definition.name,
        definition.horizon,
        definition.time_unit,
        default_values(definition),
        {section: list(getattr(definition, section)) for section in KINDS},
        definition.notices,
    )
