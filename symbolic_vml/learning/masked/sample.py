"""Masked records as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symbolic_vml.learning.likelihood import Array

NONE = -1  # the group of a unit still running, and the diagnosis that was never made


@dataclass(frozen=True)
class Failures:
    """Failures that the likelihood cannot tell apart share an item."""

    time: Array
    period: np.ndarray
    group: np.ndarray
    possible: np.ndarray  # [item, cause]
    count: Array


@dataclass(frozen=True)
class Sample:
    """One item a record. Times and cuts are in `unit`s, so that the longest time is 1.

    `members[g, j]` says that group g holds cause j; group j is cause j alone. With `has_absent`
    the causes are Dinse's three: the defect, another with it present, another with it absent.
    """

    causes: tuple[str, ...]
    members: np.ndarray
    time: Array
    entry: Array
    count: Array
    group: np.ndarray
    resolved: np.ndarray
    unit: float = 1.0
    cuts: tuple[float, ...] = ()
    has_absent: bool = False

    @property
    def periods(self) -> int:
        return len(self.cuts) + 1

    @property
    def failed(self) -> np.ndarray:
        return (self.group != NONE) & (self.count > 0)

    @property
    def masked_groups(self) -> range:
        return range(self.members.shape[1], len(self.members))

    @property
    def diagnosed_groups(self) -> np.ndarray:
        return np.unique(self.group[self.failed & (self.resolved != NONE)])

    def label(self, group: int) -> str:
        return "|".join(self.causes[j] for j in np.flatnonzero(self.members[group]))

    def in_records_unit(self, times: Array) -> Array:
        """The times as the records had them, without the last digits that scaling disturbs."""
        return np.array([float(f"{time:.14g}") for time in times * self.unit])

    def period_of(self, time: Array) -> np.ndarray:
        """A period includes the cut that ends it."""
        return np.searchsorted(self.cuts, time)

    def failures(self, rows: np.ndarray) -> Failures:
        """One item for each of these records."""
        time, group, resolved = self.time[rows], self.group[rows], self.resolved[rows]
        possible = self.members[np.where(resolved == NONE, group, resolved)]
        return Failures(time, self.period_of(time), group, possible, self.count[rows])

    def pooled_failures(self, by_period: bool) -> Failures:
        """One item for each group, diagnosis, and time or period."""
        rows = np.flatnonzero(self.failed)
        time, groups = self.time[rows], len(self.members)
        when = self.period_of(time) if by_period else np.unique(time, return_inverse=True)[1]
        keys = (when * groups + self.group[rows]) * (groups + 1) + self.resolved[rows] - NONE
        _, first, item = np.unique(keys, return_index=True, return_inverse=True)
        one = self.failures(rows[first])
        count = sums(item, self.count[rows])
        return Failures(one.time, one.period, one.group, one.possible, count)

    @cached_property
    def at_risk(self) -> tuple[Array, Array]:
        """Ages from 0 up, cuts included, and how many units were watched between each two."""
        everything = np.concatenate([self.entry, self.time, [0.0], self.cuts])
        ages, place = np.unique(everything, return_inverse=True)
        moves = np.concatenate([self.count, -self.count])
        return ages, np.cumsum(sums(place[: len(moves)], moves, len(ages)))[:-1]

    @cached_property
    def exposure(self) -> Array:
        """The time that all units together spent in each period."""
        ages, watched = self.at_risk
        return sums(self.period_of(ages[1:]), watched * np.diff(ages), self.periods)

    def kaplan_meier(self) -> tuple[Array, Array, Array]:
        """Each distinct time of failure, the failures at it, and the units then at risk."""
        times, place = np.unique(self.time[self.failed], return_inverse=True)
        ages, watched = self.at_risk
        failures = sums(place, self.count[self.failed])
        return times, failures, watched[np.searchsorted(ages, times) - 1]


def sums(index: np.ndarray, values: Array, size: int = 0) -> Array:
    return np.asarray(np.bincount(index, values, size), dtype=float)


def totals(index: np.ndarray, values: Array, size: int) -> Array:
    """The sums of the rows of `values` that share an index."""
    return np.column_stack([sums(index, column, size) for column in values.T])


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)
