"""Maxima from several starts, and likelihood-ratio tests between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symbolic_vml.learning.likelihood import Array, Maximum, likelihood_ratio
from symbolic_vml.learning.masked.model import Assumptions, MaskedModel
from symbolic_vml.learning.masked.sample import Sample

# Each test's assumption, and its value under the null hypothesis.
TESTS = {
    "symmetric_masking": ("symmetric", True),
    "constant_masking": ("varying", False),
    "proportional_hazards": ("proportional", True),
}


@dataclass(frozen=True)
class Solution:
    """The highest maximum found. `rivals` are the log-likelihoods of the lower ones."""

    model: MaskedModel
    top: Maximum
    rivals: tuple[float, ...]

    @property
    def point(self) -> Array:
        return self.top.point

    @cached_property
    def dimensions(self) -> tuple[int, int]:
        return self.model.dimensions()

    @cached_property
    def covariance(self) -> Array | None:
        """None if the records leave some direction open."""
        free, determined = self.dimensions
        return self.model.covariance(self.point) if determined == free else None


class Search:
    def __init__(self, sample: Sample, starts: int, seed: int) -> None:
        self.sample, self.starts, self.seed = sample, starts, seed
        self._solved: dict[Assumptions, Solution | None] = {}

    def solve(self, assumptions: Assumptions) -> Solution | None:
        """None if every start climbs without end."""
        if assumptions not in self._solved:
            self._solved[assumptions] = self._solve(MaskedModel(self.sample, assumptions))
        return self._solved[assumptions]

    def _solve(self, model: MaskedModel) -> Solution | None:
        random = np.random.default_rng(self.seed)
        starts = [model.start(np.ones(1))]
        if (model.failures.possible.sum(axis=1) > 1).any():
            starts += [model.random_start(random) for _ in range(self.starts - 1)]
        tops = [top for top in map(model.climb, starts) if is_a_maximum(model, top)]
        if not tops:
            return None
        # Among equals the first wins, so that rounding does not choose the point of a ridge.
        floor = max(top.log_likelihood for top in tops) - 1e-6
        best = next(top for top in tops if top.log_likelihood >= floor)
        lower = (top.log_likelihood for top in tops if top.log_likelihood < floor - 1e-3)
        return Solution(model, best, tuple(lower))

    def test(self, name: str, others: Assumptions) -> dict[str, float] | None:
        """One assumption's test, the others being kept. None if the records cannot test it."""
        assumption, held = TESTS[name]
        null, free = (self.solve(_with(others, assumption, value)) for value in (held, not held))
        if null is None or free is None:
            return None
        degrees = free.dimensions[1] - null.dimensions[1]
        if degrees < 1:
            return None
        statistic, p_value = likelihood_ratio(
            free.top.log_likelihood, null.top.log_likelihood, degrees
        )
        return {"statistic": statistic, "degrees": degrees, "p_value": p_value}


def _with(assumptions: Assumptions, name: str, value: bool) -> Assumptions:
    return replace(assumptions, **{name: value})  # type: ignore[arg-type]


def is_a_maximum(model: MaskedModel, top: Maximum) -> bool:
    return bool(np.isfinite(top.log_likelihood)) and not model.is_unbounded(top.point)
