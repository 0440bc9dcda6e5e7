"""The intensity and the expected count by age, as a table and as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from symbolic_vml.learning.recurrent.descent import Group

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from symbolic_vml.learning.experts.synthesis import Synthesis

POINTS = 50
MOST_DRAWN = 6
COLUMNS = [name + end for name in ("intensity", "expected") for end in ("", "_low", "_high")]


def of_group(group: Group, confidence: float, synthesis: Synthesis | None = None) -> pd.DataFrame:
    """Over the ages observed. The bands are by the delta method, or else the posterior's."""
    oldest = group.histories.oldest or (synthesis.prior.within if synthesis else 0)
    ages = np.linspace(0, oldest, POINTS + 1)[1:]
    if synthesis:
        belief, shapes = synthesis.posterior, synthesis.posterior.shapes
        counts = np.outer(np.log(ages), shapes)
        rates = counts + np.log(shapes / ages[:, None])
        columns = [
            np.array([belief.quantile(factors, share) for factors in rows])
            for rows in (rates, counts)
            for share in synthesis.shares
        ]
    else:
        assert group.process
        columns = [
            *group.process.intensity(ages, confidence),
            *group.process.expected(ages, confidence),
        ]
    return pd.DataFrame({"age": ages, **dict(zip(COLUMNS, columns, strict=True))})


def draw(figure: Figure, shown: list[tuple[str, Group, pd.DataFrame]], unit: str | None) -> None:
    counts, rates = figure.subplots(1, 2)
    lines = []
    for _, group, table in shown:
        for axes, name in ((counts, "expected"), (rates, "intensity")):
            (line,) = axes.plot(table["age"], table[name])
            band = table[f"{name}_low"], table[f"{name}_high"]
            axes.fill_between(table["age"], *band, color=line.get_color(), alpha=0.15, lw=0)
        lines.append(line)
        ages, seen = group.histories.mean_cumulative()
        if len(ages):
            # Failures before the first entry went unseen; the fit stands in for them.
            entry = group.histories.entry.min()
            before = np.interp(entry, np.r_[0, table["age"]], np.r_[0, table["expected"]])
            every = slice(None, None, len(ages) // 300 + 1)
            counts.plot(ages[every], before + seen[every], ".", ms=3, color=line.get_color())
    for axes, name in ((counts, "expected"), (rates, "intensity")):
        top = max(np.fmin(t[f"{name}_high"], 3 * t[name]).iloc[2:].max() for _, _, t in shown)
        axes.set(xlabel=f"age ({unit})" if unit else "age", xlim=(0, None), ylim=(0, 1.05 * top))
    counts.set_ylabel("failures a unit so far (dots: the records)")
    rates.set_ylabel(f"intensity (failures a unit, per {unit or 'unit of time'})")
    if len(shown) > 1:
        counts.legend(lines, [name for name, _, _ in shown], loc="upper left")
