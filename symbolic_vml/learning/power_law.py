"""What records say about a cumulative hazard α t^β: a Weibull life, or a unit's repeated failures.

Both have the likelihood (α β)^n Π t^(β - 1) exp(-α B(β)), where B(β) sums end^β - entry^β over
the windows of observation. A failure known only to an interval adds a factor of its own.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from symbolic_vml.learning.likelihood import Array


@dataclass(frozen=True)
class Windows:
    """`count` units in each range of ages (`lower`, `upper`], none of which is empty."""

    lower: Array = field(default_factory=lambda: np.empty(0))
    upper: Array = field(default_factory=lambda: np.empty(0))
    count: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, lower: Array, upper: Array, count: Array) -> "Windows":
        kept = (upper > lower) & (count > 0)
        # A complex number sorts as a pair.
        pairs, which = np.unique(lower[kept] + 1j * upper[kept], return_inverse=True)
        return cls(
            pairs.real.copy(), pairs.imag.copy(), np.bincount(which, count[kept]).astype(float)
        )


@dataclass(frozen=True)
class Evidence:
    failures: float = 0.0  # at known ages
    log_ages: float = 0.0  # their sum
    watched: Windows = field(default_factory=Windows)
    failed_within: Windows = field(default_factory=Windows)

    def log_exposure(self, shape: float) -> float:
        """log B(β)."""
        logs = log_span(shape, self.watched.lower, self.watched.upper)
        if not len(logs):
            return -np.inf
        return float(logs.max() + np.log(self.watched.count @ np.exp(logs - logs.max())))

    def log_within(self, shape: float, log_alphas: Array) -> Array:
        """The logarithm of the intervals' factors, for each α."""
        spans = self.failed_within
        logs = log_alphas[:, None] + log_span(shape, spans.lower, spans.upper)
        return (
            np.log(-np.expm1(-np.exp(logs.clip(-40, 40)))) + (logs + 40).clip(max=0)
        ) @ spans.count

    def profile(self, shape: float) -> float:
        """The log-likelihood at the best α, where all failures are at known ages."""
        log_rate = np.log(self.failures * shape) - self.log_exposure(shape)
        return float(self.failures * (log_rate - 1) + (shape - 1) * self.log_ages)

    def log_likelihood(self, shape: float, scale: float) -> float:
        log_alpha = -shape * np.log(scale)
        return float(
            self.failures * (log_alpha + np.log(shape))
            + (shape - 1) * self.log_ages
            - np.exp(log_alpha + self.log_exposure(shape))
            + self.log_within(shape, np.array([log_alpha]))[0]
        )


def log_span(shape: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Array:
    """log(upper^shape - lower^shape), without overflow or cancellation."""
    with np.errstate(divide="ignore"):
        fall = np.multiply(shape, np.log(np.divide(lower, upper)))
        return np.multiply(shape, np.log(upper)) + np.log(-np.expm1(fall))
