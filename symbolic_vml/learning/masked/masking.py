"""The masking probabilities P(group | cause), as arrays [period, group, cause].

There is one period unless the masking varies in time.
"""

import numpy as np
from scipy import linalg, special

from symbolic_vml.learning.likelihood import Array, accelerated_em
from symbolic_vml.learning.masked.sample import Failures, Sample, ratio, sums, totals


class Masking:
    def __init__(self, sample: Sample, failures: Failures, symmetric: bool, varying: bool) -> None:
        self.members, self.symmetric, self.varying = sample.members, symmetric, varying
        self.shape = (sample.periods if varying else 1, *sample.members.shape)
        self.rows = self._rows(failures)
        if symmetric:
            # The likelihood then factorises, and the hazards have no say.
            counts = self.counts(failures.count[:, None])[..., 0]
            self._fixed = np.array([symmetric_masking(self.members, n) for n in counts])

    def _rows(self, failures: Failures) -> np.ndarray:
        return failures.period * self.varying * len(self.members) + failures.group

    def at(self, values: Array, failures: Failures) -> Array:
        return values.reshape(-1, self.shape[2])[self._rows(failures)]

    def counts(self, blame: Array) -> Array:
        periods, groups, _ = self.shape
        return totals(self.rows, blame, periods * groups).reshape(periods, groups, -1)

    def best(self, blame: Array) -> Array:
        if self.symmetric:
            return self._fixed
        counts = self.counts(blame)
        return ratio(counts, counts.sum(axis=1, keepdims=True))

    def directions(self, values: Array) -> Array:
        """A basis of the relative moves that keep the constraints, and leave zeros alone."""
        return linalg.block_diag(*(self._directions(table) for table in values))

    def _directions(self, table: Array) -> Array:
        groups, causes = np.nonzero(table)
        owners = groups if self.symmetric else np.arange(len(groups))
        moves = np.zeros((*table.shape, len(np.unique(owners))))
        moves[groups, causes, np.unique(owners, return_inverse=True)[1]] = 1
        sums = np.einsum("gj,gjm->jm", table, moves)
        return moves.reshape(table.size, -1) @ linalg.null_space(sums)


def symmetric_masking(members: np.ndarray, counts: Array) -> Array:
    """The likeliest P(group | cause) that is the same for all the causes of each group.

    It is n(group) / (n F(group)), where the shares F maximise the sum of n(group) log F(group).
    """
    if not counts.any():
        return np.zeros(members.shape)
    seen, causes = counts / counts.sum(), members.shape[1]

    def log_likelihood(shares: Array) -> float:
        return special.xlogy(seen, members @ shares).sum() if shares.min() >= 0 else -np.inf

    def step(shares: Array) -> Array:
        return shares * (ratio(seen, members @ shares) @ members)

    # The likelihood is too flat at its top to stop on, so plain steps add the last digits.
    shares = accelerated_em(step, log_likelihood, np.full(causes, 1 / causes), 1e-15).point
    for _ in range(20):
        shares = step(shares)
    table = ratio(seen, members @ shares)[:, None] * members
    rest = 1 - table[causes:].sum(axis=0)
    table[:causes] = np.diag(np.where((counts[:causes] > 0) | (rest > 1e-6), rest, 0.0))
    return table


def masking_log_likelihood(sample: Sample) -> float:
    """The part of the likelihood that constant, symmetric masking would account for."""
    failed = sample.failed
    counts = sums(sample.group[failed], sample.count[failed], len(sample.members))
    chances = symmetric_masking(sample.members, counts).max(axis=1)
    return float(special.xlogy(counts, chances).sum())
