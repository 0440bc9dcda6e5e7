"""The likelihood of masked records, its maximum by EM, and Louis's information.

A failure at t that was reported as group g adds log sum_j hazard_j(t) P(g | j), over the causes j
that it may have had; every unit takes away its cumulative hazard. A point is the hazards' values
and then the masking probabilities, flat.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from symbolic_vml.learning.likelihood import Array, Maximum, accelerated_em
from symbolic_vml.learning.masked.hazards import Steps, Weibulls
from symbolic_vml.learning.masked.masking import Masking
from symbolic_vml.learning.masked.sample import NONE, Failures, Sample, ratio, totals

NEGLIGIBLE = 1e-3  # expected failures
FLAT = 1e-6  # the share of the complete records' information that is left in a flat direction


@dataclass(frozen=True)
class Assumptions:
    family: str  # weibull, exponential or piecewise
    proportional: bool = False
    symmetric: bool = False
    varying: bool = False


class MaskedModel:
    def __init__(self, sample: Sample, assumptions: Assumptions) -> None:
        self.sample, self.assumptions = sample, assumptions
        self.hazards = (
            Steps(sample, assumptions.proportional)
            if assumptions.family == "piecewise"
            else Weibulls(sample, assumptions.proportional, assumptions.family == "exponential")
        )
        self.failures = self.hazards.failures
        self.masking = Masking(sample, self.failures, assumptions.symmetric, assumptions.varying)

    def split(self, point: Array) -> tuple[Array, Array]:
        causes, each = self.hazards.shape
        hazards, masking = point[: causes * each], point[causes * each :]
        return hazards.reshape(causes, each), masking.reshape(self.masking.shape)

    def _intensities(self, point: Array, failures: Failures) -> Array:
        hazards, masking = self.split(point)
        reported = self.masking.at(masking, failures) * failures.possible
        return self.hazards.at(hazards, failures) * reported

    def log_likelihood(self, point: Array) -> float:
        if point.min() < 0:
            return -np.inf
        logs = np.log(self._intensities(point, self.failures).sum(axis=1))
        return float(self.failures.count @ logs - self.hazards.total(self.split(point)[0]))

    def diagnose(self, point: Array, failures: Failures) -> Array:
        """P(cause | all that is known of the failure): [item, cause]."""
        intensities = self._intensities(point, failures)
        return ratio(intensities, intensities.sum(axis=1, keepdims=True))

    def blame(self, point: Array) -> Array:
        """The E step."""
        return self.diagnose(point, self.failures) * self.failures.count[:, None]

    def best(self, blame: Array, near: Array | None = None) -> Array:
        """The M step."""
        hazards = self.hazards.best(blame, None if near is None else self.split(near)[0])
        return np.concatenate([hazards.ravel(), self.masking.best(blame).ravel()])

    def step(self, point: Array) -> Array:
        return self.best(self.blame(point), point)

    def start(self, leanings: Array) -> Array:
        """The point that blames each failure's possible causes in proportion to `leanings`."""
        weights = self.failures.possible * (leanings + 1e-9)
        return self.best(weights * (self.failures.count / weights.sum(axis=1))[:, None])

    def random_start(self, random: np.random.Generator) -> Array:
        groups, causes = self.sample.members.shape
        by_group = random.exponential(size=(groups, causes))[self.failures.group]
        by_period = random.exponential(size=(self.sample.periods, causes))[self.failures.period]
        return self.start(by_group * by_period)

    def climb(self, start: Array) -> Maximum:
        """EM from `start`. It only ever nears a zero, so what has all but vanished is set to 0."""
        found = accelerated_em(self.step, self.log_likelihood, start)
        if not np.isfinite(found.log_likelihood):
            return replace(found, log_likelihood=-np.inf)
        groups, blame = len(self.sample.members), self.blame(found.point)
        cell = self.failures.period * groups + self.failures.group
        kept = blame * (totals(cell, blame, self.sample.periods * groups) > NEGLIGIBLE)[cell]
        if (kept == blame).all():
            return found
        edge = accelerated_em(self.step, self.log_likelihood, self.best(kept, found.point))
        return edge if edge.log_likelihood >= found.log_likelihood - 1e-7 else found

    def is_unbounded(self, point: Array) -> bool:
        return self.hazards.is_unbounded(self.split(point)[0])

    def directions(self, point: Array) -> Array:
        """A basis of the free moves of log(point)."""
        hazards, masking = self.split(point)
        return linalg.block_diag(self.hazards.directions(hazards), self.masking.directions(masking))

    def _scores(self, point: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The score of each (item, possible cause), and the matrix that averages them by item."""
        hazards, _ = self.split(point)
        (causes, each), (item, cause) = hazards.shape, np.nonzero(self.failures.possible)
        pair = np.arange(len(item))
        slopes = np.column_stack([self.hazards.slopes(hazards, item, cause), np.ones(len(pair))])
        own = cause[:, None] * each + np.arange(each)
        columns = np.column_stack([own, hazards.size + self.masking.rows[item] * causes + cause])
        places = (np.repeat(pair, each + 1), columns.ravel())
        scores = sparse.csr_array((slopes.ravel(), places), shape=(len(pair), len(point)))
        chances = self.diagnose(point, self.failures)[item, cause]
        return scores, sparse.csr_array((chances, (item, pair)))

    def covariance(self, point: Array) -> Array | None:
        """Louis's covariance of the moves along `directions`; None where the likelihood is flat."""
        blame, moves = self.blame(point), self.directions(point)
        of_hazards = self.hazards.complete_information(self.split(point)[0], blame)
        of_masking = sparse.diags_array(self.masking.counts(blame).ravel())
        complete = moves.T @ (sparse.block_diag([of_hazards, of_masking]) @ moves)
        scores, averaging = self._scores(point)
        means, count = averaging @ scores, self.failures.count
        squares = scores.T @ sparse.diags_array(count @ averaging) @ scores
        missing = moves.T @ ((squares - means.T @ sparse.diags_array(count) @ means) @ moves)
        try:
            left, axes = linalg.eigh(complete - missing, complete)
        except linalg.LinAlgError:
            return None
        return axes / left @ axes.T if left.min() > FLAT else None

    def dimensions(self) -> tuple[int, int]:
        """How many parameters are free, and how many records of this kind could ever determine."""
        model = MaskedModel(_every_outcome(self.sample), self.assumptions)
        point = model.random_start(np.random.default_rng(0))
        scores, averaging = model._scores(point)
        slopes = averaging @ scores @ model.directions(point)
        return slopes.shape[1], int(np.linalg.matrix_rank(slopes, rtol=1e-9))


def _every_outcome(sample: Sample) -> Sample:
    """A failure of every kind that the records could hold, at several times in each period."""
    outcomes: list[tuple[Any, Any]] = [(group, NONE) for group in range(len(sample.members))]
    outcomes += [(g, j) for g in sample.diagnosed_groups for j in np.flatnonzero(sample.members[g])]
    steps = 6 * len(np.unique(sample.period_of(sample.time[sample.failed])))
    time = np.repeat(np.arange(1, steps + 1) / steps, len(outcomes))
    group, resolved = np.tile(np.transpose(outcomes), steps)
    # Unequal counts keep the causes' hazards from being proportional by accident.
    random = np.random.default_rng(0)
    count = time ** np.tile(random.uniform(0, 3, len(outcomes)), steps)
    count *= random.uniform(1, 2, len(time))
    cuts = tuple(np.arange(6, steps, 6) / steps)
    return Sample(sample.causes, sample.members, time, 0 * time, count, group, resolved, 1.0, cuts)
