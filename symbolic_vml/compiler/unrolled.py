"""A small group: one variable for each joint state, and a polynomial for its next value."""

from collections.abc import Iterable, Sequence
from itertools import product

from symbolic_vml.compiler.circuit import ONE, ZERO, Pace
from symbolic_vml.compiler.eliminate import eliminate
from symbolic_vml.compiler.groups import Group
from symbolic_vml.compiler.network import Factor, Node, any_value, factors_behind
from symbolic_vml.compiler.phases import GOES_ON, Cell, Phase, Target
from symbolic_vml.compiler.program import History, Mass
from symbolic_vml.compiler.slice import Slice


class UnrolledGroup:
    def __init__(self, step: Slice, group: Group) -> None:
        self._step = step
        self._group = group
        self._cells = [step.subject(name) for name in group.components]
        self._targets = [step.target(name) for name in group.components]
        self._initial = [step.initial(name) for name in group.components]
        self._atoms = {
            cells: step.algebra.circuit.atom(" and ".join(map(_label, cells)), Pace.STATE)
            for cells in product(*(node.values for node in self._cells))
        }
        positions = product(*(range(len(node.values)) for node in self._cells))
        entries = dict(zip(positions, self._atoms.values(), strict=True))
        self._belief = Factor(tuple(self._cells), entries)
        self._next = self._table([self._belief], self._targets)

    def read(self, factors: Sequence[Factor]) -> list[Factor]:
        """The factors, with this group's distribution among them."""
        return [*factors, self._belief]

    def masses(self) -> list[Mass]:
        return [
            Mass(atom, *self._start_and_inflow([cell.phase for cell in cells]))
            for cells, atom in self._atoms.items()
            if cells[-1].fate is None
        ]

    def histories(self) -> list[History]:
        return [self._history(phase) for phase in self._group.histories]

    def _history(self, phase: Phase) -> History:
        *others, holder = self._cells
        contexts = list(product(*(node.values for node in others)))
        goes_on = Factor((holder,), {(holder.values.index(Cell(phase, GOES_ON)),): ONE})
        moves = self._table([goes_on, *map(any_value, others)], [*others, *self._targets])
        stays = [(*(Target(c.phase) for c in context), Target(phase, True)) for context in contexts]
        flows = [self._start_and_inflow([*(c.phase for c in ctx), phase]) for ctx in contexts]
        return History(
            phase,
            law=self._step.algebra.circuit.input(str(phase.hazards)),
            masses=[[self._atoms[*c, Cell(phase, fate)] for fate in phase.fates] for c in contexts],
            initial=[start for start, _ in flows],
            entries=[inflow for _, inflow in flows],
            kept=[[moves.get(context + stay, ZERO) for stay in stays] for context in contexts],
        )

    def _start_and_inflow(self, phases: Sequence[Phase]) -> tuple[int, int]:
        chances = [start.get(p, ZERO) for start, p in zip(self._initial, phases, strict=True)]
        return self._step.algebra.combine([chances]), self._next.get(
            tuple(map(Target, phases)), ZERO
        )

    def _table(self, given: Iterable[Factor], keep: Sequence[Node]) -> dict[tuple, int]:
        """The group's move from `given`, by the values of the kept nodes."""
        table = eliminate([*factors_behind(self._targets), *given], keep, self._step.algebra)
        return {
            tuple(node.values[i] for node, i in zip(keep, key, strict=True)): gate
            for key, gate in table.entries.items()
        }


def _label(cell: Cell) -> str:
    return str(cell.phase) if cell.fate is None else cell.phase.fate_name(cell.fate)
