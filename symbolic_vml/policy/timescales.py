"""How long a model must be watched before its calm can be believed.

Averages that agree prove nothing while a date, a period or the end of a sojourn still lies ahead.
These times are read from the model itself, for each policy.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from symbolic_vml.model.definition import Calendar, Chances, Component, Definition, Draw, Law
from symbolic_vml.model.dependencies import conditions_in, reached_from, step_inputs, step_names
from symbolic_vml.model.draws import chances_at, parts_of
from symbolic_vml.model.expressions import Expression, Number, Parameter, Value, Values, value_of
from symbolic_vml.model.laws import destinations, is_memoryless
from symbolic_vml.model.survival import Curve, log_survival

FAINT = 1e-12  # a chance for each step whose effect may hide in rounding
_RESIDUE = 1e-15  # what rounding leaves of 1 - 0.9 - 0.1
_AGES = np.unique(np.floor(2 ** np.arange(0, 50.1, 0.25)))[None]
_BEGUN, _ENDED, _OVER = np.log1p(-1e-6), np.log(1e-6), np.log(1e-18)  # of a survival function
_FOREVER = 2**53


@dataclass(frozen=True)
class Timescales:
    """For each policy, in steps."""

    delay: np.ndarray  # by which all that happens only once, or only late, has had its turn
    cycle: np.ndarray  # after which the schedules and the fixed rounds of states repeat together

    @property
    def least_horizon(self) -> np.ndarray:
        """The shortest horizon whose second half is past the delay and holds two cycles."""
        return 2 * np.maximum(self.delay, 2 * self.cycle)


def timescales(definition: Definition, values: Values, count: int) -> Timescales:
    known = {**definition.parameters, **{name: np.real(v) for name, v in values.items()}}
    relevant = influences(definition, (m.expression for m in definition.metrics.values()))
    start, delay, rounds = np.zeros(count), np.zeros(count), np.ones(count)
    periods = np.ones(count, np.int64)
    for name, schedule in definition.schedules.items():
        if name not in relevant:
            continue
        if isinstance(schedule, Calendar):
            for date in schedule.at:
                start = np.maximum(start, value_of(date, known))
        else:
            every = np.rint(value_of(schedule.every, known)).astype(np.int64)
            start = np.maximum(start, (every > 0) * value_of(schedule.first or Number(0), known))
            periods = _common_multiple(periods, np.maximum(every, 1))
    with np.errstate(all="ignore"):
        for name, component in definition.components.items():
            if name in relevant:
                laws = component.sojourn
                length = sum(_delay(laws[s], known) if s in laws else 1 for s in component.states)
                delay = delay + length
                rounds = rounds * np.where(_keeps_time(definition, name, known), length, 1)
    return Timescales(start + delay, periods * rounds)


def influences(definition: Definition, expressions: Iterable[Expression]) -> set[str]:
    """The names on which the expressions depend, in this step or through earlier ones."""
    inputs = step_inputs(definition)
    for name, component in definition.components.items():
        acting = [key for key, action in definition.actions.items() if name in action.effects]
        inputs[name] = [*acting, *step_names(conditions_in(*_moves(definition, name, component)))]
    return reached_from(step_names(expressions), inputs)


def faint_chances(definition: Definition, values: Values) -> Iterator[tuple[Value, str]]:
    """The policies in which a move is possible but too rare to be seen at work, and its place."""
    known = {**definition.parameters, **{name: np.real(v) for name, v in values.items()}}
    relevant = influences(definition, (m.expression for m in definition.metrics.values()))
    draws = [v.value for name, v in definition.variables.items() if name in relevant]
    for name, diagnostic in definition.diagnostics.items():
        draws += diagnostic.reads.values() if name in relevant else ()
    for name, component in definition.components.items():
        if name in relevant:
            draws += _moves(definition, name, component)
            for law in filter(is_memoryless, component.sojourn.values()):
                for leaf, unit in _leaves(Curve.of(law, known)):
                    with np.errstate(all="ignore"):
                        hazard = -log_survival(leaf, np.ones((1, 1)), unit)[:, 0]
                    yield (hazard > 0) & (hazard < FAINT), law.place
    for part in (part for draw in draws for part in parts_of(draw) if isinstance(part, Chances)):
        for state, chance in chances_at(part, known).items():
            floor = 0 if isinstance(part.of[state], Number | Parameter) else _RESIDUE
            yield (chance > floor) & (chance < FAINT), part.place


def _moves(definition: Definition, name: str, component: Component) -> list[Draw]:
    effects = [a.effects[name] for a in definition.actions.values() if name in a.effects]
    return [*component.next.values(), *effects]


def _common_multiple(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.minimum(a // np.gcd(a, b) * b.astype(float), _FOREVER).astype(np.int64)


def _delay(law: Law, values: Values) -> Value:
    """The age past which the law holds no surprise, or which no sojourn reaches."""
    if is_memoryless(law):
        return 1
    curve = Curve.of(law, values)
    latest = np.max(np.broadcast_arrays(*(_last_turn(*leaf) for leaf in _leaves(curve))), axis=0)
    if law.longest is not None:
        return np.minimum(law.longest, np.maximum(latest, _age_at(curve, 1.0, _OVER)))
    return np.minimum(latest, _age_at(curve, 1.0, _OVER))


def _leaves(curve: Curve, unit: Value = 1.0) -> Iterator[tuple[Curve, Value]]:
    if not curve.parts:
        yield curve, unit
    for part in curve.parts:
        yield from _leaves(part, unit * curve.step)


def _last_turn(leaf: Curve, unit: Value) -> Value:
    """The last age at which a hazard jumps, or else the one at which it begins to show."""
    match leaf.family:
        case "geometric" | "exponential":
            return np.ones(1)
        case "fixed":
            time = leaf.values["steps"]
        case "table":
            time = len(leaf.values["probabilities"])
        case "piecewise":
            time = (0, *leaf.values["cuts"])[-1]
        case "delayed_weibull":
            shape, scale = leaf.values["shape"], leaf.values["scale"]
            time = leaf.values["onset"] + scale * (-_BEGUN) ** (1 / shape)
        case _:
            return _age_at(leaf, unit, _BEGUN)
    return np.ceil(np.ravel(time / (unit * leaf.step)))


def _age_at(curve: Curve, unit: Value, level: float) -> np.ndarray:
    """An age, at most a fifth too high, by which log S has fallen to `level`."""
    logs = log_survival(curve, _AGES, unit) - log_survival(curve, np.zeros((1, 1)), unit)
    fallen = ~(logs > level)
    return np.where(fallen.any(axis=1), _AGES[0, fallen.argmax(axis=1)], _FOREVER)


def _keeps_time(definition: Definition, name: str, values: Values) -> Value:
    """Whether the component can go round its states without chance blurring the round's length."""
    component = definition.components[name]
    forced = {  # a reset that only schedules call for keeps to their cycle, not to its own
        state
        for action in definition.actions.values()
        if name in action.effects
        and influences(definition, [action.when]) & definition.components.keys()
        for state in _targets(action.effects[name])
    }
    sharp, onward = {}, {}
    for state in component.states:
        law, draw = component.sojourn.get(state), component.next.get(state, state)
        onward[state] = _targets(draw) | forced | set(destinations(law) if law else ())
        lingers = any(isinstance(p, Chances) and state in p.of for p in parts_of(draw))
        sharp[state] = _is_sharp(law, values) if law else not lingers
    # Strike out each state that leads to no other sharp one. Those left lie on a round.
    for _ in component.states:
        left = {s: sharp[s] & (sum(sharp.get(t, 0) for t in onward[s] - {s}) > 0) for s in sharp}
        if all(np.array_equal(left[s], sharp[s]) for s in sharp):
            break
        sharp = left
    return sum(sharp.values()) > 0


def _is_sharp(law: Law, values: Values) -> Value:
    """Whether the sojourn's length is all but certain, or may keep to multiples of some length."""
    curve = Curve.of(law, values)
    if law.family == "table":
        possible = np.hstack(np.broadcast_arrays(*curve.values["probabilities"])) > 0
        lengths = possible * np.arange(1, possible.shape[1] + 1)
        return (np.gcd.reduce(lengths, axis=1) > 1) | (np.ravel(curve.step) < 1)
    return _age_at(curve, 1.0, _BEGUN) == _age_at(curve, 1.0, _ENDED)


def _targets(draw: Draw) -> set:
    parts = list(parts_of(draw))
    listed = {state for part in parts if isinstance(part, Chances) for state in part.of}
    return listed | {part for part in parts if isinstance(part, str)}
