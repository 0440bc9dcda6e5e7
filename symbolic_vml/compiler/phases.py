"""A component's states as a kernel tells them apart."""

from collections.abc import Iterator
from dataclasses import dataclass

from symbolic_vml.compiler.options import Options
from symbolic_vml.compiler.outline import Structure
from symbolic_vml.model.definition import KEEP, Chances, Draw, Rules

GOES_ON = 0  # the first fate of a sojourn at a step; the others end it, one for each destination


@dataclass(frozen=True)
class Phase:
    """A state. The sojourn already under way at step 1 is a phase of its own, as its age is known
    at every step: so an initial age costs one cell, however great it is."""

    component: str
    state: str
    aged: bool = False
    hazards: str | None = None  # the slot of its law's table, if it has a sojourn
    destinations: tuple[str | None, ...] = (None,)
    memoryless: bool = True

    @property
    def fates(self) -> range:
        return range(1 + len(self.destinations))

    def fate_name(self, fate: int) -> str:
        if fate == GOES_ON:
            return f"{self} goes on"
        destination = self.destinations[fate - 1]
        return f"{self} ends" if destination is None else f"{self} ends in {destination}"

    def __str__(self) -> str:
        return f"{self.component} {'aged ' * self.aged}{self.state}"


@dataclass(frozen=True)
class Cell:
    """A phase now. Where many ages are alive, their store has already split it by fate."""

    phase: Phase
    fate: int | None = None


@dataclass(frozen=True)
class Target:
    """A phase at the next step, reached by a fresh entry or by staying in it."""

    phase: Phase
    stays: bool = False


def phase_of(
    structure: Structure, component: str, state: str, options: Options, initial: bool = False
) -> Phase:
    clock = structure.components[component].clocks.get(state)
    if clock is None:
        return Phase(component, state)
    memoryless = clock.memoryless and options.memoryless
    aged = initial and clock.aged_hazards is not None and not memoryless
    hazards = clock.aged_hazards if aged else clock.hazards
    return Phase(component, state, aged, hazards, clock.destinations, memoryless)


def reachable_phases(structure: Structure, component: str, options: Options) -> list[Phase]:
    part = structure.components[component]
    effects = [a.effects[component] for a in structure.actions.values() if component in a.effects]
    pending = [phase_of(structure, component, s, options, True) for s in outcomes(part.initial)]
    entered = [state for effect in effects for state in outcomes(effect) if state != KEEP]
    found = set()
    while pending or entered:
        phase = pending.pop() if pending else phase_of(structure, component, entered.pop(), options)
        if phase not in found:
            found.add(phase)
            for destination in phase.destinations:
                entered += outcomes(destination or part.next.get(phase.state, phase.state))
    return sorted(found, key=lambda phase: (part.states.index(phase.state), phase.aged))


def leaves(draw: Draw) -> list[str | Chances]:
    """The plain draws that the rules choose among."""
    if isinstance(draw, Rules):
        return [leaf for rule in draw.rules for leaf in leaves(rule.then)]
    return [draw]


def outcomes(draw: Draw) -> Iterator[str]:
    for leaf in leaves(draw):
        yield from leaf.of if isinstance(leaf, Chances) else [leaf]
