"""The prior that experts' quantiles give (Chabridon et al., equations 9 to 14), and Jeffreys'."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from symbolic_vml.errors import RecordsError
from symbolic_vml.learning.experts.belief import NODES, Belief
from symbolic_vml.learning.likelihood import Array, maximise
from symbolic_vml.learning.power_law import log_span

SIZES = (1.0, 10.0)  # of a calibrated virtual sample
SHAPES = (0.1, 30.0)
USUAL_SHAPE = 2.0


@dataclass(frozen=True)
class Judgement:
    """A unit aged `age` fails within each time of `expert` with its probability."""

    expert: Mapping[float, float]
    age: float
    virtual_size: float | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        named = [
            ("--virtual-size", self.virtual_size, 0.5, 1e6),
            ("--expert-shape", self.shape, 0.01, 100),
        ]
        for flag, value, least, most in named:
            if value is not None and not least <= value <= most:
                raise RecordsError(
                    f"{flag} is {value:g}; it must lie between {least:g} and {most:g}"
                )
        for time, chance in self.expert.items():
            if not (self.age < self.age + time < np.inf and 0 < chance < 1):
                raise RecordsError(
                    f"--expert {time:g}={chance:g}: expected a time above 0 and a probability"
                    " between 0 and 1, both excluded"
                )
        if (np.diff([self.expert[time] for time in sorted(self.expert)]) <= 0).any():
            raise RecordsError(
                "--expert: each probability is that of failing within its time, so it must grow"
                " with the time"
            )


def judgement(
    expert: Mapping[float, float] | None,
    age: float,
    virtual_size: float | None,
    shape: float | None,
) -> Judgement | None:
    """The checked options; None without experts."""
    if not 0 <= age < np.inf:
        raise RecordsError(f"--age is {age:g}; it must be 0 or more")
    if expert:
        try:
            stated = {float(time): float(chance) for time, chance in dict(expert).items()}
        except (TypeError, ValueError):
            raise RecordsError("expert must map times to probabilities: {500: 0.1}") from None
        return Judgement(stated, age, virtual_size, shape)
    if virtual_size is not None or shape is not None:
        raise RecordsError("--virtual-size and --expert-shape need --expert TIME=PROBABILITY")
    return None


@dataclass(frozen=True)
class Prior:
    """β ~ Gamma(size, size / shape). Given β, α is gamma too, and meets the trusted quantile."""

    size: float
    shape: float
    age: float
    within: float
    chance: float

    @property
    def log_hazard_scale(self) -> float:
        """The hazard summed over the trusted quantile's time is Gamma(size) with this scale."""
        return float(np.log(np.expm1(-np.log1p(-self.chance) / self.size)))

    def log_spans(self, shapes: Array) -> Array:
        return log_span(shapes, self.age, self.age + self.within)

    def kernel(self, shapes: Array) -> tuple[Array, Array, Array]:
        log_rates = self.log_spans(shapes) - self.log_hazard_scale
        density = self.size * (np.log(shapes) - shapes / self.shape + log_rates)
        return density, np.full(len(shapes), self.size), log_rates

    def belief(self) -> Belief:
        ends = special.gammaincinv(self.size, [1e-10, 1 - 1e-10]) * self.shape / self.size
        shapes = np.geomspace(ends[0], ends[1], NODES)
        density, sizes, log_rates = self.kernel(shapes)
        return Belief(shapes, special.softmax(density - sizes * log_rates), sizes, log_rates)


def jeffreys(shapes: Array) -> tuple[Array, Array, Array]:
    """The kernel of 1 / (α β), which is flat in log α and log β."""
    return np.zeros(len(shapes)), np.zeros(len(shapes)), np.full(len(shapes), -np.inf)


def calibrate(said: Judgement) -> Prior:
    """The prior nearest to the quantiles, by Kullback and Leibler. The first is met exactly.

    A second quantile gives the shape, and a third the virtual sample size.
    """
    within, chance = next(iter(said.expert.items()))
    usual = Prior(
        said.virtual_size or SIZES[0], said.shape or USUAL_SHAPE, said.age, within, chance
    )
    wanted = {"shape": SHAPES} if said.shape is None else {}
    wanted |= {"size": SIZES} if said.virtual_size is None else {}
    free = dict(list(wanted.items())[: len(said.expert) - 1])
    if not free:
        return usual
    times = sorted(said.expert)
    stated = np.diff([said.expert[time] for time in times], prepend=0, append=1)

    def prior_at(point: Array) -> Prior:
        return replace(usual, **dict(zip(free, np.exp(point).tolist(), strict=True)))

    def closeness(point: Array) -> float:
        belief = prior_at(point).belief()
        chances = [belief.chance_of_failing(said.age, time) for time in times]
        return float(stated @ np.log(np.diff(chances, prepend=0, append=1) / stated))

    bounds = np.log(list(free.values()))
    return prior_at(maximise(closeness, bounds.mean(axis=1), bounds.tolist()).point)
