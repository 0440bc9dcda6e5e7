"""The descent from the fleet to its families, sites and machines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from symbolic_vml.errors import LimitError, RecordsError
from symbolic_vml.learning.likelihood import Array
from symbolic_vml.learning.recurrent.histories import Histories
from symbolic_vml.learning.recurrent.process import Process, fit_process, log_age_moments

MOST_GROUPS = 20_000

Labels = tuple[np.ndarray, list[str]]  # each row's code, and the codes' names


@dataclass(frozen=True)
class Group:
    where: dict[str, str]
    histories: Histories
    process: Process | None
    fault: str | None = None  # why there is no process

    def as_json(self, confidence: float) -> dict[str, Any]:
        process = self.process
        return {
            "where": self.where,
            "units": self.histories.units,
            "failures": round(self.histories.failures.sum()),
            "parameters": process and process.parameters,
            "intervals": process and process.intervals(confidence),
            "log_likelihood": process and process.log_likelihood,
            "ageing": process and process.ageing(confidence),
            "fault": self.fault,
        }


def group_of(where: dict[str, str], histories: Histories) -> Group:
    try:
        return Group(where, histories, fit_process(histories.evidence()))
    except RecordsError as error:
        return Group(where, histories, None, str(error))


def descend(histories: Histories, levels: dict[str, Labels]) -> list[Group]:
    """Each group, followed by its own subgroups."""
    codes = [level[0] for level in levels.values()]
    if codes and (count := len(np.unique(np.column_stack(codes), axis=0))) > MOST_GROUPS:
        raise LimitError(f"--by makes {count:,} groups, and the limit is {MOST_GROUPS:,}")

    def below(where: dict[str, str], rows: np.ndarray) -> Iterator[Group]:
        if len(where) == len(levels):
            return
        column, (codes, names) = list(levels.items())[len(where)]
        rows = rows[np.argsort(codes[rows], kind="stable")]
        for part in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1):
            inner = {**where, column: names[codes[part[0]]]}
            yield group_of(inner, histories[part])
            yield from below(inner, part)

    return list(below({}, np.arange(len(histories.age))))


def homogeneity(fleet: Group, groups: list[Group], columns: list[str]) -> list[dict[str, Any]]:
    """For each level, a score test that every group follows its parent's process.

    The likelihood ratio misleads when groups have few failures each. This statistic's mean and
    variance are known however sparse they are, and a scaled chi-squared law is matched to them.
    """
    children = defaultdict(list)
    for group in groups:
        children[tuple(group.where.values())[:-1]].append(group)
    totals = np.zeros((len(columns), 3))
    for parent in (fleet, *groups):
        if parent.process and len(own := children[tuple(parent.where.values())]) > 1:
            totals[len(parent.where)] += _scatter(parent.process.shape, own)
    return [
        {
            "by": column,
            "statistic": statistic,
            "degrees": round(mean),
            "p_value": float(special.gammaincc(mean**2 / variance, statistic * mean / variance))
            if variance > 0
            else None,
        }
        for column, (statistic, mean, variance) in zip(columns, totals.tolist(), strict=True)
    ]


def _scatter(shape: float, groups: list[Group]) -> Array:
    """How far the groups' counts and mean log ages stray, with that sum's mean and variance."""
    seen = [e for group in groups if len((e := group.histories.evidence()).watched.count)]
    counts = np.array([each.failures for each in seen])
    total = counts.sum()
    expected = (total * special.softmax([e.log_exposure(shape) for e in seen])).clip(min=1e-300)
    statistic = np.sum((counts - expected) ** 2 / expected)
    variance = np.sum(1 / expected) - len(seen) ** 2 / total  # Haldane's, beyond chi-squared's
    failing = [each for each in seen if each.failures]
    for each in failing:
        mean, spread = log_age_moments(each.watched, shape)
        statistic += (each.log_ages - each.failures * mean) ** 2 / (each.failures * spread)
    if len(failing) > 1:  # a log age is at most as skewed and long-tailed as an exponential
        variance += 6 * np.sum(1 / counts[counts > 0]) - 4 * len(failing) ** 2 / total
    degrees = len(seen) + len(failing) - 2
    return np.array([statistic, degrees, 2 * degrees + variance])
