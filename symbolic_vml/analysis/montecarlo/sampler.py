"""Drawing from several discrete distributions at once, each run from its own."""

from collections.abc import Sequence

import numpy as np

_GUIDED_FROM = 128  # draws; for fewer, the guide's extra calls cost more than they save
_LARGEST_GUIDE = 2**18


class Sampler:
    """Outcomes are numbered through all the rows in turn.

    Row r's cumulative probabilities lie from 2r to 2r + 1 on one line, so one search serves
    every row. A guide over a fine grid settles most draws with no search.
    """

    def __init__(self, rows: Sequence[np.ndarray]) -> None:
        edges = [np.cumsum(row) / np.sum(row) + 2 * number for number, row in enumerate(rows)]
        for row in edges:
            row[-1] += 0.5  # whatever the rounding, a draw stays in its row
        self._edges = np.concatenate(edges)
        wanted = min(256 * max(map(len, rows)), 4096, _LARGEST_GUIDE // len(rows))
        self._cells = 2 ** max(wanted.bit_length() - 1, 0)  # a power of 2 scales exactly
        self._edges *= self._cells
        ends = np.searchsorted(self._edges, np.arange(2 * len(rows) * self._cells + 1), "right")
        self._guide = np.where(ends[:-1] == ends[1:], ends[:-1], -1)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        points = rng.random(len(rows))
        points += rows * 2.0
        points *= self._cells
        if len(rows) < _GUIDED_FROM:
            return self._edges.searchsorted(points, "right")
        outcomes = self._guide.take(points.astype(np.intp))
        unsure = (outcomes < 0).nonzero()[0]
        outcomes[unsure] = self._edges.searchsorted(points[unsure], "right")
        return outcomes


def codes(numbers: Sequence[int] | np.ndarray) -> np.ndarray:
    """Small whole numbers in as few bytes as will hold them: passes over them are the main cost."""
    array = np.asarray(numbers)
    return array.astype(np.int8 if np.abs(array).max() <= 127 else np.int32)
