"""A prior or posterior law of (α, β): a grid over the shape β, and a gamma law of α at each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, optimize, special

from symbolic_vml.learning.likelihood import Array
from symbolic_vml.learning.power_law import Evidence, log_span

NODES = 301
LOG_SHAPES = (np.log(1e-7), np.log(1e4))
NEGLIGIBLE = 22  # a fall in log density

# From shapes: the log density of log β, then α's size and log rate. The density includes the
# normalising constant of α's gamma law, so that an improper prior can be written too.
Kernel = Callable[[Array], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Belief:
    shapes: Array
    weights: Array
    sizes: Array
    log_rates: Array

    @classmethod
    def of(cls, kernel: Kernel, evidence: Evidence) -> Belief:
        """The posterior. The grid closes in on the shapes that matter."""
        first, last = LOG_SHAPES
        for _ in range(6):
            grid = np.linspace(first, last, 41)
            density = _updated(kernel, evidence, np.exp(grid))[0]
            high = np.flatnonzero(density > density.max() - NEGLIGIBLE)
            first, last = grid[max(high[0] - 1, 0)], grid[min(high[-1] + 1, len(grid) - 1)]
            if len(high) > 20:
                break
        shapes = np.exp(np.linspace(first, last, NODES))
        density, sizes, log_rates = _updated(kernel, evidence, shapes)
        return cls(shapes, special.softmax(density), sizes, log_rates)

    @property
    def is_proper(self) -> bool:
        return bool(self.weights[[0, -1]].max() < 1e-4 * self.weights.max())

    def shape_quantile(self, share: float) -> float:
        logs = np.log(self.shapes)
        below = interpolate.CubicSpline(logs, self.weights).antiderivative()
        wanted = share * below(logs[-1])
        return float(np.exp(optimize.brentq(lambda x: below(x) - wanted, logs[0], logs[-1])))

    def chance_below(self, log_factors: Array, log_level: float | Array) -> float | Array:
        """P(α × factor ≤ level), with one factor for each shape."""
        limits = np.subtract.outer(log_level, log_factors - self.log_rates)
        return special.gammainc(self.sizes, np.exp(limits.clip(max=700))) @ self.weights

    def quantile(self, log_factors: Array, share: float) -> float:
        """Of α × factor."""
        return _solve(lambda log_level: self.chance_below(log_factors, log_level) - share)

    def life_quantile(self, hazard: float, share: float) -> float:
        """Of the age at which the cumulative hazard reaches a level; at 1, that is the scale."""
        level = np.log(hazard)
        return _solve(lambda log_age: 1 - share - self.chance_below(self.shapes * log_age, level))

    def chance_of_failing(self, age: float, within: float) -> float:
        """The predictive probability that a unit of that age fails within that time."""
        return self.chance_of_any(log_span(self.shapes, age, age + within))

    def chance_of_any(self, log_exposures: Array) -> float:
        hazards = self.sizes * np.logaddexp(0, log_exposures - self.log_rates)
        return float(self.weights @ -np.expm1(-hazards))

    def residual_life(self, age: float, share: float) -> float:
        return _solve(lambda log_time: self.chance_of_failing(age, np.exp(log_time)) - share)

    def draws(self, count: int = 64) -> tuple[Array, Array]:
        """The logarithms of evenly spread, equally likely shapes and scales."""
        shares = (np.arange(count) + 0.5) / count
        logs = np.log([self.shape_quantile(share) for share in shares])
        sizes = np.interp(logs, np.log(self.shapes), self.sizes)
        log_rates = np.interp(np.exp(logs), self.shapes, self.log_rates)
        log_alphas = (
            np.log(special.gammaincinv(sizes, shares[:, None]).clip(min=1e-300)) - log_rates
        )
        return np.tile(logs, count), (-log_alphas / np.exp(logs)).ravel()


def _solve(rising: Callable[[float], float | Array]) -> float:
    """The positive number at whose logarithm a rising function is 0; else 0 or infinity."""
    if rising(-600) >= 0 or rising(600) <= 0:
        return 0.0 if rising(-600) >= 0 else np.inf
    return float(np.exp(optimize.brentq(rising, -600, 600, xtol=1e-13, maxiter=500)))


def _updated(kernel: Kernel, evidence: Evidence, shapes: Array) -> tuple[Array, Array, Array]:
    """Given β, α is conjugate, so it integrates out."""
    density, sizes, log_rates = kernel(shapes)
    sizes = sizes + evidence.failures
    log_rates = np.logaddexp(log_rates, [evidence.log_exposure(shape) for shape in shapes])
    density = density + evidence.failures * np.log(shapes) + shapes * evidence.log_ages
    if not len(evidence.failed_within.count):
        return density + special.gammaln(sizes) - sizes * log_rates, sizes, log_rates
    rows = [_with_intervals(evidence, *row) for row in zip(shapes, sizes, log_rates, strict=True)]
    integrals, sizes, log_rates = np.transpose(rows)
    return density + integrals, sizes, log_rates


def _with_intervals(
    evidence: Evidence, shape: float, size: float, log_rate: float
) -> tuple[float, float, float]:
    """Intervals break conjugacy: integrate over log α, and keep the gamma law of equal moments."""

    def density(shifts: Array) -> Array:  # shifts are log(α × rate)
        return size * shifts - np.exp(shifts) + evidence.log_within(shape, shifts - log_rate)

    # The mode lies between counting none of these failures and counting them all.
    most = size + evidence.failed_within.count.sum()
    first, last = np.log(max(size, 1e-3)) - 25, np.log(most) + 4
    for _ in range(8):
        shifts = np.linspace(first, last, 61)
        heights = density(shifts)
        high = np.flatnonzero(heights > heights.max() - NEGLIGIBLE)
        if len(high) > 30:
            break
        first, last = shifts[max(high[0] - 1, 0)], shifts[min(high[-1] + 1, 60)]
    weights = np.exp(heights - heights.max())
    integral = heights.max() + np.log(weights.sum() * (shifts[1] - shifts[0])) - size * log_rate
    mean = np.average(shifts, weights=weights)
    variance = np.average((shifts - mean) ** 2, weights=weights)
    matched = optimize.brentq(lambda a: special.zeta(2, a) - variance, 1e-3, 2 / variance + 2)
    return integral, matched, special.digamma(matched) - mean + log_rate
