"""The covariance of a fitted chain, from the observed information, and its intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from symbolic_vml.learning.inspections.search import Search
from symbolic_vml.learning.likelihood import jacobian

# A direction is flat when the records keep less than this share of what complete ones would tell.
_FLAT = 1e-6


@dataclass(frozen=True)
class Uncertainty:
    """Over the flattened chain."""

    covariance: np.ndarray  # of the `varied` entries
    varied: np.ndarray
    unsettled: np.ndarray  # whether the records leave the entry open
    lower: np.ndarray
    upper: np.ndarray


def uncertainty(search: Search, point: np.ndarray, counted: bool, confidence: float) -> Uncertainty:
    counts = search.counts(point)
    exposure = search.totals(counts)
    varied = np.flatnonzero((point > 0) & (point < 1) & (exposure > 0))
    unsettled = search.fitted & (exposure == 0)
    p, row = point[varied], _row_numbers(search)[varied]
    multinomial = np.diag(p) - np.outer(p, p) * (row[:, None] == row)
    if counted:
        covariance = multinomial / exposure[varied]
    else:
        covariance, unsettled[varied] = _by_information(search, point, varied, row, multinomial)

    # Wilson's interval, for the number of complete records that would tell as much. At 0, that
    # is how fast the log-likelihood falls as the entry leaves 0; at 1, the least such in its row.
    size = np.maximum(np.nan_to_num(exposure - search.weigh(point)[1], neginf=0), 0.0)
    zeros = search.like.reshaped(np.where(point == 0, size, np.inf))
    least = np.concatenate([np.repeat(table.min(-1), table.shape[-1]) for table in zeros])
    size = np.where(point == 1, least, size)
    size[varied] = p * (1 - p) / np.maximum(np.diag(covariance), 1e-300)
    lower, upper = wilson(point, np.where(unsettled, 0.0, size), confidence)
    return Uncertainty(covariance, varied, unsettled, lower, upper)


def _row_numbers(search: Search) -> np.ndarray:
    widths = np.concatenate([np.full(t.size // t.shape[-1], t.shape[-1]) for t in search.like])
    return np.repeat(np.arange(len(widths)), widths)


def _by_information(
    search: Search, point: np.ndarray, varied: np.ndarray, row: np.ndarray, multinomial: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The covariance, and which entries it cannot give, in log-odds against each row's largest."""
    by_size = np.lexsort((-point[varied], row))
    free = np.sort(by_size[np.diff(row[by_size], prepend=-1) == 0])
    if not len(free):
        return np.zeros_like(multinomial), np.zeros(len(varied), bool)

    def score(log_odds: np.ndarray) -> np.ndarray:
        moved = point.copy()
        moved[varied[free]] *= np.exp(log_odds)
        moved = search.rescaled(moved)
        counts = search.counts(moved)
        return (counts - moved * search.totals(counts))[varied[free]]

    observed = -jacobian(score, np.zeros(len(free)), step=1e-4)
    complete = (multinomial * search.totals(search.counts(point))[varied])[np.ix_(free, free)]
    scale = np.sqrt(np.diag(complete))
    sizes = np.outer(scale, scale)
    shares, directions = linalg.eigh((observed + observed.T) / 2 / sizes, complete / sizes)
    effects = multinomial[:, free] @ (directions / scale[:, None])
    flat = shares < _FLAT
    unsettled = (effects[:, flat] ** 2).sum(1) > 1e-4 * (effects**2).sum(1)
    return effects[:, ~flat] / shares[~flat] @ effects[:, ~flat].T, unsettled


def wilson(p: np.ndarray, size: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """The score interval of a proportion `p` of `size` trials; 0 to 1 for none."""
    z2, size = special.ndtri((1 + confidence) / 2) ** 2, np.minimum(size, 1e100)
    centre = (size * p + z2 / 2) / (size + z2)
    reach = np.sqrt(z2 * (size * p * (1 - p) + z2 / 4)) / (size + z2)
    return np.where(p > 0, np.clip(centre - reach, 0, p), 0.0), np.clip(centre + reach, p, 1)
