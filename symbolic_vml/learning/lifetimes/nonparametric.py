"""The estimate with no assumed shape: Turnbull's, which is Kaplan and Meier's for exact failures.

Failures can lie only in certain cells. EM shares each failure among the cells of its interval,
then divides by the units at risk. Working with hazards makes truncation a matter of who is at risk.
"""

from dataclasses import dataclass

import numpy as np

from symbolic_vml.learning.lifetimes.sample import Sample
from symbolic_vml.learning.likelihood import Array, Maximum, accelerated_em

CERTAIN = 30.0  # the jump in cumulative hazard that stands for "no unit outlasts this cell"
MOST_LINKED_CELLS = 1500


@dataclass(frozen=True)
class Staircase:
    """The cumulative hazard rises by `jumps` over the cells (`left`, `right`], in order."""

    left: Array
    right: Array
    jumps: Array
    fit: Maximum

    @property
    def fatal(self) -> np.ndarray:
        return self.jumps > CERTAIN / 2


class Cells:
    """Where failures can lie, and which cells each record covers."""

    def __init__(self, sample: Sample):
        exact, between = sample.exact, sample.between
        lower = np.r_[np.nextafter(exact.age, 0), between.lower]
        upper = np.r_[exact.age, between.upper]
        # A cell runs from an age at which a unit was last seen sound to the next at which one was
        # found failed or came under observation.
        lefts = np.unique(np.r_[lower, sample.running.age])
        rights = np.unique(np.r_[upper, sample.entered.age, np.inf])
        right = rights[np.searchsorted(rights, lefts, side="right")]
        covered = np.searchsorted(np.sort(lower), lefts, "right") > np.searchsorted(
            np.sort(upper), lefts, "right"
        )
        kept = covered & (right <= np.r_[lefts[1:], np.inf])
        self.left, self.right, self.size = lefts[kept], right[kept], int(kept.sum())

        first, stop = self._after(lower), self._after(upper)
        count = np.r_[exact.units, between.units]
        wide = stop - first > 1
        self.first, self.stop, self.count = first[wide], stop[wide], count[wide]
        self.known = self._tally(first[~wide], count[~wide])
        arrived = self._tally(self._after(sample.entered.age), sample.entered.units)
        left = self._tally(self._after(sample.running.age), sample.running.units)
        self.present = np.cumsum(arrived - left)  # had none failed
        self.outlasted = self.present - np.cumsum(self._tally(first, count))

    def _after(self, ages: Array) -> np.ndarray:
        return np.searchsorted(self.left, ages)

    def _tally(self, cells: np.ndarray, count: Array) -> Array:
        return np.bincount(cells, count, self.size + 1)[:-1].astype(float)

    def _spanned(self, jumps: Array) -> tuple[Array, Array]:
        """The cumulative hazard before each cell, and its rise over each wide record."""
        before = np.r_[0, np.cumsum(jumps)]
        return before, before[self.stop] - before[self.first]

    def log_likelihood(self, jumps: Array) -> float:
        seen = self.known > 0
        return float(
            self.known[seen] @ np.log(-np.expm1(-jumps[seen]))
            + self.count @ np.log(-np.expm1(-self._spanned(jumps)[1]))
            - self.outlasted @ jumps
        )

    def em_step(self, jumps: Array) -> Array:
        before, rise = self._spanned(jumps)
        # Only differences of `before` matter; the cap keeps its exponential finite.
        weight = self.count * np.exp(before[self.first].clip(max=600)) / -np.expm1(-rise)
        covering = np.cumsum(self._tally(self.first, weight) - self._tally(self.stop, weight))
        mass = np.exp(-before[:-1].clip(max=600)) * -np.expm1(-jumps)
        failed = self.known + covering.clip(min=0) * mass
        at_risk = np.maximum(self.present - np.cumsum(failed) + failed, failed)
        hazard = np.where(self.outlasted > 0, failed / at_risk.clip(min=1e-300), 1.0)
        with np.errstate(divide="ignore"):
            return (-np.log1p(-hazard)).clip(1e-100, CERTAIN)

    def covariance(self, stairs: Staircase, loadings: Array) -> Array | None:
        """Of `loadings @ jumps`, from the observed information; Greenwood's for exact failures."""
        free = np.flatnonzero((stairs.jumps > 0) & ~stairs.fatal)
        loadings = loadings[:, free]
        own = self.known[free] / (2 * np.sinh(stairs.jumps[free] / 2)) ** 2
        if not len(self.count):
            return loadings / own @ loadings.T
        if len(free) > MOST_LINKED_CELLS:
            return None
        # A wide record adds the same amount to every pair of cells that it covers.
        amounts = np.zeros((len(free) + 1, len(free) + 1))
        bend = self.count / (2 * np.sinh(self._spanned(stairs.jumps)[1].clip(max=600) / 2)) ** 2
        np.add.at(amounts, (free.searchsorted(self.first), free.searchsorted(self.stop)), bend)
        upper = np.triu(amounts.cumsum(axis=0)[:-1, :0:-1].cumsum(axis=1)[:, ::-1])
        information = upper + np.triu(upper, 1).T + np.diag(own)
        return loadings @ np.linalg.pinv(information, hermitian=True) @ loadings.T


def estimate(cells: Cells, effort: float = 1e7) -> Staircase:
    """`effort` limits the cycles of EM times the records that span several cells."""
    start = cells.em_step(np.full(cells.size, 1 / cells.size))
    fit = accelerated_em(
        lambda logs: np.log(cells.em_step(np.exp(logs))),
        lambda logs: cells.log_likelihood(np.exp(logs.clip(max=np.log(CERTAIN)))),
        np.log(start),
        tolerance=1e-10 * cells.present.max() ** 0.5,
        cycles=int(np.clip(effort / (len(cells.count) + cells.size), 10, 3000)),
    )
    jumps = np.exp(fit.point)
    # EM only approaches 0: drop the cells that hold under a thousandth of a failure.
    empty = (jumps * cells.present < 1e-3) & (cells.known == 0)
    return Staircase(cells.left, cells.right, np.where(empty, 0, jumps), fit)
