"""Where a kernel's stores lie in one thread's memory. Planning allocates none of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from types import ModuleType

import numpy as np

from symbolic_vml.runtime.routines.ages import Ages
from symbolic_vml.runtime.routines.history import lay_out
from symbolic_vml.runtime.routines.joint import MOVE, RECORD, START, Joint
from symbolic_vml.runtime.routines.vectors import WIDTH

Shapes = Mapping[str, tuple[int, int]]  # each table's positions and columns
Chain = Sequence[Sequence[tuple[int, int, int, int, int]]]


def aligned(count: int, lanes: tuple[int, ...], dtype: type) -> np.ndarray:
    """An uninitialised array of numbers that starts on a cache line."""
    size = count * prod(lanes) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(count, *lanes)


def _whole_chunks(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


@dataclass
class _Axis:
    """One component's places in a joint array: its rings, then its cells."""

    length: int = 0
    cells: list[int] = field(default_factory=list)
    targets: list[tuple[int, int]] = field(default_factory=list)  # first place, ring
    clocks: list[tuple[int, int, int, int, int]] = field(default_factory=list)

    @classmethod
    def of(cls, laws: Sequence[str | None], shapes: Shapes, last: bool) -> "_Axis":
        padded = _whole_chunks if last else int
        axis = cls(length=sum(padded(shapes[law][0]) for law in laws if law))
        first = 0
        for law in laws:
            ages, fates = shapes[law] if law else (0, 1)
            axis.cells += range(axis.length, axis.length + fates)
            axis.targets.append((axis.length, 0))
            if law:
                axis.targets.append((first, padded(ages)))
                axis.clocks.append((first, padded(ages), fates, axis.length, ages))
            first, axis.length = first + padded(ages), axis.length + fates
        axis.length = padded(axis.length)
        return axis


class Workspace:
    """`size` numbers of `memory`, and the whole numbers of `layout` that describe them."""

    def __init__(self, kernel: ModuleType, shapes: Shapes) -> None:
        self.size = len(kernel.INPUTS)  # one block's inputs come first
        self._records = [0] * (len(kernel.HISTORIES) + len(kernel.JOINTS))
        self._late_zeros: list[tuple[int, int]] = []  # too many to list before the size is checked
        headers = [self._history(*shapes[law], contexts) for law, contexts in kernel.HISTORIES]
        for phases, chains in kernel.JOINTS:
            axes = [_Axis.of(p, shapes, i == len(phases) - 1) for i, p in enumerate(phases)]
            headers.append(self._joint(axes, chains))
        self._records[: len(headers)] = headers

    @cached_property
    def layout(self) -> np.ndarray:
        records, end = list(self._records), len(self._records)
        for pointer, count in self._late_zeros:
            records[pointer], end = end, end + count
        return np.concatenate([np.array(records, np.int64), np.zeros(end - len(records), np.int64)])

    def _reserve(self, count: int) -> int:
        start = _whole_chunks(self.size)
        self.size = start + count
        return start

    def _record(self, *rows: Iterable[int]) -> int:
        start = len(self._records)
        self._records += [number for row in rows for number in row]
        return start

    def _history(self, ages: int, fates: int, contexts: int) -> int:
        history = lay_out(ages, fates - 1, contexts)
        return self._record([self._reserve(history.end)], history)

    def _joint(self, axes: Sequence[_Axis], chains: Sequence[Chain]) -> int:
        keeps_ages = any(axis.clocks for axis in axes)
        joint_cells = prod(len(axis.cells) for axis in axes)
        stages, scratch = [], 0
        for index, chain in enumerate(chains):
            size = 1 if index == START else joint_cells
            for axis, links in zip(axes, chain, strict=True):
                cells = 1 if index == START else len(axis.cells)
                targets = len(axis.targets) if index <= MOVE else 1
                carries = 1 + max(link[3] for link in links)
                stages.append((self._record(*links), len(self._records), cells, targets, carries))
                size = size // cells * targets
                if index > MOVE or not keeps_ages:
                    scratch = max(scratch, carries * size)
        carries = max(stage[4] for stage in stages)
        coefficients = 1 + max(link[4] for chain in chains for links in chain for link in links)
        joint = Joint(
            axes=len(axes),
            carries=carries,
            stages=self._record(*stages),
            marks=self._record([0] * (len(axes) + 1) * carries),
            ages=self._ages(axes, carries) if keeps_ages else 0,
            coefficients=self._reserve(coefficients),
            cells=self._reserve(joint_cells),
            reading=self._reserve(carries),
            scratch=self._reserve(scratch),
            spare=self._reserve(scratch),
        )
        return self._record(joint)

    def _ages(self, axes: Sequence[_Axis], carries: int) -> int:
        lengths = [axis.length for axis in axes]
        records, clocks = [], []
        for index, axis in enumerate(axes):
            targets = self._record(*((*target, 0, 0, 0) for target in axis.targets))
            stride = prod(lengths[index + 1 :])
            records.append((axis.length, stride, self._record(axis.cells), targets, 0))
            for first, ring, fates, cell, span in axis.clocks:
                clocks.append((index, first, ring, fates, self._reserve(fates * ring), cell, span))
        ages = Ages(
            size=prod(lengths),
            boxes=prod(len(axis.targets) for axis in axes),
            clock_count=len(clocks),
            axes=self._record(*records),
            clocks=self._record(*clocks),
            path=self._record([0] * (len(axes) + 1) * RECORD),
            written=0,
            masses=self._reserve(2 * prod(lengths)),
            carried=self._reserve((len(axes) + 1) * carries),
            weights=self._reserve(2 * max(clock[2] for clock in clocks) + WIDTH),
        )
        header = self._record(ages)
        self._late_zeros.append((header + Ages._fields.index("written"), ages.boxes))
        return header
