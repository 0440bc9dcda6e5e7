"""The probability plot: a fitted law against the estimate with no assumed shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from symbolic_vml.learning.lifetimes.law import B10, FittedLaw
from symbolic_vml.learning.lifetimes.nonparametric import Cells, estimate
from symbolic_vml.learning.lifetimes.sample import Sample
from symbolic_vml.learning.likelihood import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 500
PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 50, 70, 90, 99, 99.99)


def observed(law: FittedLaw, sample: Sample) -> tuple[Array, Array]:
    """Ages, and the share failed by each, from the records alone.

    Truncated records say nothing of ages before the first entry, nor of what follows an age that
    no unit then watched outlasted. The estimate starts from the fitted law at such ages.
    """
    if not sample.failures:
        return np.empty(0), np.empty(0)
    stairs = estimate(Cells(sample))
    entries = sample.entered.age
    restarts = np.r_[0, entries.searchsorted(stairs.right[stairs.fatal])].clip(max=len(entries) - 1)
    stretch = np.cumsum(stairs.fatal) - stairs.fatal
    summed = np.cumsum(np.where(stairs.fatal, 0, stairs.jumps))
    start = law.cumulative_hazard(entries[restarts] * sample.unit) - np.r_[0, summed[stairs.fatal]]
    hazard = start[stretch] + summed
    before, after = np.exp(np.where(stairs.fatal, 0, stairs.jumps) - hazard), np.exp(-hazard)
    after[stairs.fatal] = 0
    # An exact failure is drawn halfway up its step, and an interval's at its end.
    exact = np.nextafter(stairs.right, 0) <= stairs.left
    failed = 1 - np.where(exact, (before + after) / 2, after)
    shown = (stairs.jumps > 0) & (failed > 0) & (failed < 1)
    return stairs.right[shown] * sample.unit, failed[shown]


def draw(axes: Axes, laws: list[FittedLaw], sample: Sample, time_unit: str | None) -> None:
    """On Weibull paper, where a Weibull law is straight. Laws after the first are its rivals."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    law = laws[0]
    ages, failed = observed(law, sample)
    heights = _paper(failed)
    if len(ages) > MOST_POINTS:
        kept = np.unique(
            heights.searchsorted(np.linspace(heights.min(), heights.max(), MOST_POINTS))
        )
        ages, heights = (column[kept.clip(max=len(ages) - 1)] for column in (ages, heights))
    span = np.r_[ages, law.b10, sample.oldest_sound * sample.unit]
    span = span[np.isfinite(span) & (span > 0)]
    grid = np.geomspace(span.min() / 1.3, span.max() * 1.3, 400)
    with np.errstate(all="ignore"):
        curves = [np.log(each.cumulative_hazard(grid)) for each in laws]
    for rank, (each, curve) in enumerate(zip(laws, curves, strict=True)):
        axes.plot(grid, curve, "--" if rank else "-", lw=1 if rank else 2, label=each.name)
    if len(ages):
        axes.plot(ages, heights, "o", ms=3, color="black", label="records, with no assumed shape")
    level = _paper(np.array([B10]))
    axes.plot(law.b10_interval, [*level, *level], "|-", color="grey", label="B10 life's interval")

    reach = np.r_[heights, level] if len(ages) else np.r_[curves[0][[0, -1]], level]
    ticks = _paper(np.array(PERCENTS) / 100)
    axes.set_yticks(ticks, [f"{percent:g}%" for percent in PERCENTS])
    axes.set(xscale="log", xlim=grid[[0, -1]], ylim=(reach.min() - 0.5, reach.max() + 0.5))
    decades = np.log10(grid[-1] / grid[0])
    marks = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.9 else range(1, 10)
    axes.xaxis.set_major_locator(LogLocator(subs=tuple(marks)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda age, _: f"{age:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=f"age ({time_unit})" if time_unit else "age", ylabel="share failed")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left")


def _paper(failed: Array) -> Array:
    return np.log(-np.log1p(-failed))
