"""The result of `evaluate`: one policy's metrics."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from symbolic_vml.model.definition import Metric
from symbolic_vml.output.results import Result, Table, format_cell

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """The metrics of one policy. `unmet` has the text of each condition that it breaks."""

    parameters: dict[str, float]
    metrics: dict[str, float]
    unmet: tuple[str, ...]
    horizon: int
    attrs: Mapping[str, Any]  # as a sweep's; its `parameters` are those that mark this policy
    _over_steps: Mapping[str, str]
    _steps: Callable[[], np.ndarray]
    notices: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.unmet

    @cached_property
    def series(self) -> pd.DataFrame:
        """Each metric's expectation at each `step` of the horizon, undiscounted."""
        import pandas as pd

        steps = pd.RangeIndex(1, self.horizon + 1, name="step")
        table = pd.DataFrame(self._steps(), index=steps, columns=list(self.metrics))
        table.attrs.update(self.attrs)
        return table

    def _blocks(self) -> Sequence[str | Table]:
        span = f"over {self.horizon:,} {self.attrs['time_unit']}{'s' * (self.horizon > 1)}"
        chosen = [f"{n} = {format_cell(self.parameters[n])}" for n in self.attrs["parameters"]]
        title = f"{self.attrs['model']} {'in the long run' if self.attrs['long_run'] else span}"
        rows = [[name, value, self._over_steps[name]] for name, value in self.metrics.items()]
        return [
            title + (f", with {', '.join(chosen)}" if chosen else ""),
            Table(["metric", "value", "over the steps"], rows),
            *([f"Not feasible: it breaks {' and '.join(self.unmet)}."] if self.unmet else []),
        ]

    def _json(self) -> Mapping[str, Any]:
        return {
            "parameters": self.parameters,
            "metrics": self.metrics,
            "feasible": self.feasible,
            "unmet": self.unmet,
        }


def over_steps(metric: Metric) -> str:
    return "discounted sum" if metric.discount else metric.over_steps
