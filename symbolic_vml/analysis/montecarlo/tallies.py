"""What the runs score on each metric, in memory that does not grow with their number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symbolic_vml.analysis.montecarlo.program import Column
from symbolic_vml.analysis.montecarlo.step import Linear
from symbolic_vml.model.definition import Definition, Metric
from symbolic_vml.model.expressions import value_of

_BYTE = 255
_MOST_COUNTERS = 256


class Moments:
    """The mean of many batches of numbers, and its standard error."""

    def __init__(self) -> None:
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, batch: np.ndarray) -> None:
        shifted = batch - batch[0]  # so that equal numbers have a spread of exactly 0
        gap = batch[0] + shifted.mean() - self._mean
        share = len(batch) / (self._count + len(batch))
        self._squares += len(batch) * shifted.var() + self._count * share * gap * gap
        self._mean += gap * share
        self._count += len(batch)

    def estimate(self) -> tuple[float, float]:
        return float(self._mean), math.sqrt(self._squares / (self._count - 1) / self._count)


class Extreme:
    """The greatest expectation over the steps, or with a sign of -1 the least.

    The greatest of many noisy means is too high on average. One half of the runs, read at the step
    where the other half peaks, is too low. The estimate lies midway, and half of the gap between
    them joins its standard error.
    """

    def __init__(self, horizon: int, sign: int) -> None:
        self._sign, self._counts = sign, np.zeros(2)
        self._origin = np.zeros(horizon)  # the first run's value, from which the others are summed
        self._sums, self._squares = np.zeros((2, horizon)), np.zeros(horizon)

    def add(self, step: int, values: np.ndarray) -> None:
        """Take in one batch's values, which are overwritten."""
        at, half = step - 1, len(values) // 2
        if step == 1:
            self._is_first = not self._counts.any()
            self._counts += half, len(values) - half
        if self._is_first:
            self._origin[at] = values[0]
        values -= self._origin[at]
        self._sums[0, at] += values[:half].sum()
        self._sums[1, at] += values[half:].sum()
        self._squares[at] += np.einsum("i,i", values, values)

    def estimate(self) -> tuple[float, float]:
        count, sums = self._counts.sum(), self._sums.sum(axis=0)
        means = self._sign * (self._origin + sums / count)
        halves = self._sign * (self._origin + self._sums / self._counts[:, None])
        peak, peaks = means.argmax(), halves.argmax(axis=1)
        low = (halves[0, peaks[1]] + halves[1, peaks[0]]) / 2
        steps = [peak, *peaks]
        variance = (self._squares[steps] - sums[steps] ** 2 / count).max() / (count - 1)
        error = math.hypot(math.sqrt(max(variance, 0) / count), (means[peak] - low) / 2)
        return float(self._sign * (means[peak] + low) / 2), error


def tally_for(metric: Metric, horizon: int) -> Moments | Extreme:
    signs = {"max": 1, "min": -1}
    return Extreme(horizon, signs[metric.over_steps]) if metric.over_steps in signs else Moments()


class Scores:
    """Each run's total of each `mean` and `sum` metric, and its last value of each `final` one."""

    def __init__(self, model: Definition, tallies: Sequence[Moments | Extreme], count: int) -> None:
        self._horizon, self._tallies = model.horizon, tallies
        self._kinds = [metric.over_steps for metric in model.metrics.values()]
        self._rates = [
            np.float64(value_of(metric.discount, model.parameters) if metric.discount else 0)
            for metric in model.metrics.values()
        ]
        self._totals = np.zeros((len(tallies), count))
        self._shared = [0.0] * len(tallies)  # the part of each total that all runs have
        # How often each flag has held, in bytes, and what each time is worth to each metric.
        self._counters: dict[Column, tuple[np.ndarray, dict[int, float]]] = {}

    def add(self, step: int, metrics: Sequence[Linear], slots: list[Any]) -> None:
        counted = set()
        for index, (kind, metric) in enumerate(zip(self._kinds, metrics, strict=True)):
            if isinstance(tally := self._tallies[index], Extreme):
                tally.add(step, self._values(metric, slots))
            elif kind != "final":
                counted.update(self._add_up(index, step, metric, slots))
            elif step == self._horizon:
                self._totals[index] = self._values(metric, slots)
        for column in counted:
            counter = self._counters[column][0]
            counter += slots[column.slot].view(np.uint8)
        if step % _BYTE == 0 or len(self._counters) > _MOST_COUNTERS:
            self._empty_counters()

    def totals(self) -> np.ndarray:
        self._empty_counters()
        return self._totals + np.array(self._shared)[:, None]

    def _add_up(self, index: int, step: int, metric: Linear, slots: list[Any]) -> list[Column]:
        """Add a step to a total, but for the flags returned, which are to be counted."""
        rate, total, flags = self._rates[index], self._totals[index], []
        worth = (1 + rate) ** (1 - step) if rate else 1.0
        for column, weight in metric.items():
            if column is None:
                self._shared[index] += weight * worth
            elif column.kind != "flag":
                total += weight * worth * slots[column.slot]
            elif rate:
                total[slots[column.slot].nonzero()[0]] += weight * worth
            else:
                if column not in self._counters:
                    self._counters[column] = np.zeros(len(total), np.uint8), {}
                self._counters[column][1][index] = weight
                flags.append(column)
        return flags

    def _values(self, metric: Linear, slots: list[Any]) -> np.ndarray:
        values = np.full(self._totals.shape[1], metric.get(None, 0.0))
        for column, weight in metric.items():
            if column:
                values += weight * slots[column.slot]
        return values

    def _empty_counters(self) -> None:
        for counter, weights in self._counters.values():
            for index, weight in weights.items():
                self._totals[index] += weight * counter
        self._counters.clear()
