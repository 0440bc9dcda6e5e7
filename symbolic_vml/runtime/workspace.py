"""The memory that one thread needs to run a kernel: planned first, allocated later."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from types import ModuleType

import numpy as np

from symbolic_vml.runtime.routines.history import History, lay_out
from symbolic_vml.runtime.routines.joint import MOVE, START, Joint

Shapes = Mapping[str, tuple[int, int]]  # each table's positions and columns
Links = Sequence[tuple[int, int, int, int, int]]


def aligned(count: int, lanes: tuple[int, ...], dtype: type) -> np.ndarray:
    """An uninitialised array of numbers that starts on a cache line."""
    size = count * prod(lanes) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(count, *lanes)


class Workspace:
    def __init__(self, kernel: ModuleType, shapes: Shapes) -> None:
        self._rows = 0
        histories = []
        for law, contexts in kernel.HISTORIES:
            ages, fates = shapes[law]
            history, self._rows = lay_out(self._rows, ages, fates - 1, contexts)
            histories.append(history)
        self.layout = np.array(histories, np.int64).reshape(-1, len(History._fields))
        self._joints = [_JointPlan(axes, chains, shapes) for axes, chains in kernel.JOINTS]

    def numbers(self, lanes: tuple[int, ...]) -> int:
        """How many floating-point numbers it holds."""
        return self._rows * prod(lanes) + sum(joint.numbers for joint in self._joints)

    def allocate(self, lanes: tuple[int, ...], dtype: type) -> tuple[np.ndarray, tuple[Joint, ...]]:
        joints = tuple(joint.allocate(dtype) for joint in self._joints)
        return aligned(self._rows, lanes, dtype), joints


@dataclass
class _Axis:
    """One component's places in a joint array: see `routines.ages`."""

    length: int
    places: list[int]
    moves: list[tuple[int, int]]
    clocks: list[tuple[int, int, int]]

    @classmethod
    def of(cls, laws: Sequence[str | None], shapes: Shapes) -> "_Axis":
        axis = cls(0, [], [], [])
        for law in laws:
            first = axis.length
            axis.moves.append((first, -1))
            ages, fates = shapes[law] if law else (0, 1)
            if law:
                axis.moves.append((first + 1, ages - 1))
                axis.clocks.append((first, ages, fates))
            axis.places += range(first + ages, first + ages + fates)
            axis.length += ages + fates
        return axis


class _JointPlan:
    def __init__(
        self,
        axes: Sequence[Sequence[str | None]],
        chains: Sequence[Sequence[Links]],
        shapes: Shapes,
    ) -> None:
        self._axes = [_Axis.of(laws, shapes) for laws in axes]
        self._chains = chains
        self._keeps_ages = any(axis.clocks for axis in self._axes)
        self._cells = prod(len(axis.places) for axis in self._axes)
        self._masses = prod(axis.length for axis in self._axes) * self._keeps_ages
        self._stages: list[list[tuple[int, ...]]] = []
        self._scratch = first = 0
        for index, chain in enumerate(chains):
            self._stages.append([])
            size = 1 if index == START else self._cells
            for axis, links in zip(self._axes, chain, strict=True):
                cells = 1 if index == START else len(axis.places)
                targets = len(axis.moves) if index <= MOVE else 1
                carries = 1 + max(link[3] for link in links)
                self._stages[-1].append((first, first + len(links), cells, targets, carries))
                first, size = first + len(links), size // cells * targets
                if index > MOVE or not self._keeps_ages:
                    self._scratch = max(self._scratch, carries * size)
        self.numbers = self._cells + 2 * self._masses + 2 * self._scratch

    @cached_property
    def _links(self) -> np.ndarray:
        return np.array([k for chain in self._chains for links in chain for k in links], np.int64)

    def allocate(self, dtype: type) -> Joint:
        stages, count = np.array(self._stages, np.int64), len(self._axes)
        carries, lengths = stages[:, :, 4].max(), [axis.length for axis in self._axes]
        places = np.zeros((count, max(len(axis.places) for axis in self._axes)), np.int64)
        moves = np.zeros((count, max(len(axis.moves) for axis in self._axes), 2), np.int64)
        clocks, weights = [], 0
        for index, axis in enumerate(self._axes):
            places[index, : len(axis.places)] = axis.places
            moves[index, : len(axis.moves)] = axis.moves
            for first, ages, fates in axis.clocks:
                clocks.append((index, first, ages, fates, weights))
                weights += ages * fates
        return Joint(
            links=self._links,
            stages=stages,
            coefficients=np.zeros(self._links[:, 4].max() + 1, dtype),
            cells=np.zeros(self._cells, dtype),
            reading=np.zeros(carries, dtype),
            scratch=np.empty((2, self._scratch), dtype),
            alive=np.zeros((count + 1, carries), np.int64),
            masses=np.empty((2, self._masses), dtype),
            axes=np.array([(n, prod(lengths[i + 1 :])) for i, n in enumerate(lengths)], np.int64),
            places=places,
            moves=moves,
            clocks=np.array(clocks, np.int64).reshape(-1, 5),
            laws=np.zeros(weights, dtype),
            path=np.zeros((count + 1, 5), np.int64),
            carried=np.zeros((count + 1, carries), dtype),
        )
