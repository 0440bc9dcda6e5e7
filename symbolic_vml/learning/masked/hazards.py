"""The causes' hazards: constant by period, or Weibull.

Values are arrays [cause, parameter]; derivatives are in their logarithms. `blame[item, cause]`
is the expected number of an item's failures that are due to the cause.
"""

import numpy as np
from scipy import linalg

from symbolic_vml.learning.likelihood import Array
from symbolic_vml.learning.masked.sample import Failures, Sample, ratio, totals

STEEPEST = 500.0  # a Weibull shape that reaches this is on its way to infinity


class Steps:
    """A rate for each cause and period; if `proportional`, a cause's share of a common rate."""

    def __init__(self, sample: Sample, proportional: bool) -> None:
        self.sample, self.proportional = sample, proportional
        self.failures = sample.pooled_failures(by_period=True)
        self.shape = (sample.members.shape[1], sample.periods)

    def at(self, values: Array, failures: Failures) -> Array:
        return values.T[failures.period]

    def cumulative(self, values: Array, times: Array) -> Array:
        edges = np.array([0.0, *self.sample.cuts, np.inf])
        return np.clip(times[:, None] - edges[:-1], 0, np.diff(edges)) @ values.T

    def expected(self, values: Array) -> Array:
        """The failures to expect of the units at risk: [period, cause]."""
        return (values * self.sample.exposure).T

    def total(self, values: Array) -> float:
        return float(values.sum(axis=0) @ self.sample.exposure)

    def best(self, blame: Array, near: Array | None) -> Array:
        counts = totals(self.failures.period, blame, self.sample.periods).T
        if self.proportional:
            counts = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        return ratio(counts, self.sample.exposure)

    def is_unbounded(self, values: Array) -> bool:
        return False

    def directions(self, values: Array) -> Array:
        """A basis of the moves that keep the constraints, and leave zeros alone."""
        causes, periods = self.shape
        moves = np.eye(values.size)
        if self.proportional:
            by_cause = np.repeat(np.eye(causes), periods, axis=0)
            moves = np.hstack([by_cause, np.tile(np.eye(periods), (causes, 1))])
        return linalg.orth(moves * (values.reshape(-1, 1) > 0))

    def slopes(self, values: Array, items: np.ndarray, causes: np.ndarray) -> Array:
        """The derivatives of each item's log-hazard in its cause's own values."""
        return np.eye(self.sample.periods)[self.failures.period[items]]

    def complete_information(self, values: Array, blame: Array) -> Array:
        return np.diag(self.expected(values).T.ravel())


class Weibulls:
    """Cumulative hazards `level * t ** shape`; if `proportional`, with one shape for all."""

    def __init__(self, sample: Sample, proportional: bool, exponential: bool = False) -> None:
        self.sample, self.proportional, self.exponential = sample, proportional, exponential
        self.failures = sample.pooled_failures(by_period=False)
        self.shape = (sample.members.shape[1], 2)
        self._log_times = np.log(self.failures.time)
        # Summed by parts, the exposure is a weighted sum of t ** shape over exits and entries.
        ages, watched = sample.at_risk
        self._log_ages = np.log(ages[1:])
        self._weights = -np.diff(watched, append=0) * self._log_ages ** np.arange(3)[:, None]

    def _moments(self, shapes: Array) -> Array:
        """The exposure at each shape, and its first two derivatives: [order, cause]."""
        return self._weights @ np.exp(np.outer(shapes, self._log_ages)).T

    def at(self, values: Array, failures: Failures) -> Array:
        shapes, levels = values.T
        return levels * shapes * np.exp(np.outer(np.log(failures.time), shapes - 1))

    def cumulative(self, values: Array, times: Array) -> Array:
        return values[:, 1] * times[:, None] ** values[:, 0]

    def expected(self, values: Array) -> Array:
        ages, watched = self.sample.at_risk
        rises = watched[:, None] * np.diff(self.cumulative(values, ages), axis=0)
        return totals(self.sample.period_of(ages[1:]), rises, self.sample.periods)

    def total(self, values: Array) -> float:
        return float(self._moments(values[:, 0])[0] @ values[:, 1])

    def best(self, blame: Array, near: Array | None) -> Array:
        counts, logs = blame.sum(axis=0), self._log_times @ blame
        shapes = np.ones(len(counts)) if near is None else near[:, 0]
        if self.proportional and not self.exponential:
            mean_log = logs.sum(keepdims=True) / counts.sum()
            shapes = np.repeat(self._best_shapes(mean_log, shapes[:1]), len(counts))
        elif not self.exponential:
            shapes = self._best_shapes(ratio(logs, counts, -1.0), shapes)
        return np.column_stack([shapes, counts / self._moments(shapes)[0]])

    def _best_shapes(self, mean_logs: Array, shapes: Array) -> Array:
        """Newton's method on the profile likelihood, which is concave in the shape."""
        for _ in range(100):
            exposure, first, second = self._moments(shapes)
            slope = 1 / shapes + mean_logs - first / exposure
            bend = 1 / shapes**2 + second / exposure - (first / exposure) ** 2
            before, change = shapes, np.clip(slope / np.abs(bend) / shapes, -0.4, 1.0)
            shapes = np.clip(shapes * (1 + change), 1 / STEEPEST, STEEPEST)
            if np.abs(shapes / before - 1).max() < 1e-6:
                break
        return shapes

    def is_unbounded(self, values: Array) -> bool:
        return bool((np.abs(np.log(values[:, 0])) > 0.99 * np.log(STEEPEST)).any())

    def directions(self, values: Array) -> Array:
        shapes, levels = np.eye(values.size)[:, ::2], np.eye(values.size)[:, 1::2]
        if self.exponential:
            return levels
        return np.column_stack([shapes.sum(axis=1) if self.proportional else shapes, levels])

    def slopes(self, values: Array, items: np.ndarray, causes: np.ndarray) -> Array:
        by_shape = 1 + values[causes, 0] * self._log_times[items]
        return np.column_stack([by_shape, np.ones(len(items))])

    def complete_information(self, values: Array, blame: Array) -> Array:
        shapes, levels = values.T
        exposure, first, second = self._moments(shapes) * levels
        by_shape = shapes * (first + shapes * second - self._log_times @ blame)
        blocks = np.array([[by_shape, shapes * first], [shapes * first, exposure]])
        return linalg.block_diag(*blocks.transpose(2, 0, 1))
