"""How one component moves. Each sojourn is drawn whole on entry, so that few runs need work."""

from dataclasses import dataclass

import numpy as np

from symbolic_vml.analysis.montecarlo.choices import NO_STATE, Choices, Distribution, distributions
from symbolic_vml.analysis.montecarlo.sampler import Sampler, codes
from symbolic_vml.model.definition import KEEP, Definition, Law
from symbolic_vml.model.expressions import Values, value_of
from symbolic_vml.model.laws import destinations, hazards

_MARKOV_STEPS = 512  # a longer stay is drawn in several stretches

# The chance of each outcome, its steps, and its destination.
Sojourns = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass
class Clocks:
    """A component in each run."""

    state: np.ndarray
    last_step: np.ndarray  # of the sojourn
    outcome: np.ndarray  # of the sojourn's draw; kept only where some have a destination


class Mover:
    def __init__(self, definition: Definition, name: str) -> None:
        component, values = definition.components[name], definition.parameters
        states, horizon = component.states, definition.horizon
        self.age = int(value_of(component.age, values)) if component.age else 0
        self.has_law = np.array([state in component.sojourn for state in states])
        self.initial = Choices.of([component.initial], states, values)
        acting = {n: a.effects[name] for n, a in definition.actions.items() if name in a.effects}
        self.actions = list(acting)
        self.effects = Choices.of([KEEP, *acting.values()], states, values)

        nexts, fresh, aged = [], [], []
        for code, state in enumerate(states):
            draw = component.next.get(state, state)
            rows = distributions(draw, states, values)
            if law := component.sojourn.get(state):
                fresh.append(_by_law(law, states, values, horizon, 0))
            else:
                chance, rows = _thinned(rows, code)
                fresh.append(_geometric(chance, code, horizon))
            if self.age:
                aged.append(_by_law(law, states, values, horizon, self.age) if law else fresh[-1])
            nexts.append((draw, rows))
        self.nexts = Choices(nexts)

        chances, steps, targets = zip(*fresh, *aged, strict=True)
        self._sojourns = Sampler(chances)
        self._steps = np.concatenate(steps).astype(np.int16 if horizon < 2**14 else np.int32)
        self._targets = codes(np.concatenate(targets))
        self._has_targets = bool(((self._targets != NO_STATE) & (self._steps < horizon)).any())

    def start(self, row: float, rng: np.random.Generator, count: int) -> Clocks:
        kind = codes([len(self.has_law)]).dtype
        state = self.initial.draw_all(row, rng, count).astype(kind)
        outcome = self._sojourns.draw(state + np.intp(len(self.has_law) if self.age else 0), rng)
        return Clocks(state, self._steps.take(outcome), outcome)

    def effects_on(
        self, rows: np.ndarray | float, rng: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The runs that an action moves, and their new states."""
        if isinstance(rows, np.ndarray):
            runs = (rows != 0).nonzero()[0]
            states = self.effects.draw(rows[runs], rng)
        else:
            runs, states = np.arange(count), self.effects.draw_all(rows, rng, count)
        moved = states != NO_STATE
        return runs[moved], states[moved]

    def next_states(
        self, clocks: Clocks, runs: np.ndarray, rows: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        states = self.nexts.draw(rows[runs], rng)
        if not self._has_targets:
            return states
        targets = self._targets.take(clocks.outcome[runs])
        return np.where(targets == NO_STATE, states, targets)

    def enter(
        self,
        clocks: Clocks,
        runs: np.ndarray,
        states: np.ndarray,
        step: int,
        rng: np.random.Generator,
    ) -> None:
        """Start fresh sojourns at the step after `step`."""
        outcome = self._sojourns.draw(states, rng)
        clocks.state[runs] = states
        clocks.last_step[runs] = self._steps.take(outcome) + step
        if self._has_targets:
            clocks.outcome[runs] = outcome


def _by_law(law: Law, states: tuple[str, ...], values: Values, horizon: int, age: int) -> Sojourns:
    table = hazards(law, values, horizon, age)[0]
    alive = np.cumprod(np.append(1.0, table[:, 0]))
    chances = alive[:-1, None] * table[:, 1:]
    ages, causes = chances.nonzero()
    targets = np.array([NO_STATE if to is None else states.index(to) for to in destinations(law)])
    return (
        np.append(chances[ages, causes], alive[-1]),
        np.append(ages + 1, horizon),
        np.append(targets[causes], NO_STATE),
    )


def _thinned(rows: list[Distribution], own: int) -> tuple[float, list[Distribution]]:
    """A Markov state's greatest chance of being left in a step, and its draws scaled by that.

    Steps on which it may be left then come at geometric intervals, whichever rule holds.
    """
    exits = [{code: p for code, p in row.items() if code != own} for row in rows]
    totals = [sum(row.values()) for row in exits]
    greatest = max(totals)
    if not greatest:
        return 0.0, rows
    return min(greatest, 1.0), [
        row | ({own: greatest - total} if total < greatest else {})
        for row, total in zip(exits, totals, strict=True)
    ]


def _geometric(chance: float, own: int, horizon: int) -> Sojourns:
    if not chance:
        return np.ones(1), np.array([horizon]), np.array([NO_STATE])
    longest = min(horizon, _MARKOV_STEPS) if chance < 1 else 1
    alive = (1 - chance) ** np.arange(longest + 1)
    return (
        np.append(alive[:-1] * chance, alive[-1]),
        np.append(np.arange(longest) + 1, longest),
        np.append(np.full(longest, NO_STATE), own if alive[-1] > 1e-18 else NO_STATE),
    )
