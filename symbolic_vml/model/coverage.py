"""Whether rules with no catch-all leave a case out. Cases are enumerated, as arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from symbolic_vml.errors import LimitError
from symbolic_vml.model import limits
from symbolic_vml.model.definition import NONE, Chances, Definition, Draw, Rules
from symbolic_vml.model.dependencies import (
    parameters_in,
    reached_from,
    step_expressions,
    step_inputs,
    step_names,
    step_order,
)
from symbolic_vml.model.expressions import (
    OPERATORS,
    Due,
    Expression,
    InState,
    Level,
    Number,
    Operation,
    Taken,
    Utility,
    Value,
    Values,
    value_of,
)

_CELLS = 2**21  # cases times points, at once


@dataclass(frozen=True)
class OpenRules:
    """Rules with no catch-all, and the conditions under which they are consulted."""

    rules: Rules
    context: tuple[Expression, ...]


def open_rules(definition: Definition) -> Iterator[OpenRules]:
    earlier: dict[str, list[Expression]] = {name: [] for name in definition.components}
    for name, action in definition.actions.items():
        for target, effect in action.effects.items():
            yield from _open_in(effect, (Taken(name), *earlier[target]))
            earlier[target].append(_not(Taken(name)))
    for name, component in definition.components.items():
        yield from _open_in(component.initial, ())
        for state, draw in component.next.items():
            yield from _open_in(draw, (InState(name, (state,)),))
    for diagnostic in definition.diagnostics.values():
        for state, draw in diagnostic.reads.items():
            yield from _open_in(draw, (diagnostic.when, InState(diagnostic.observes, (state,))))
    for variable in definition.variables.values():
        yield from _open_in(variable.value, ())


def _open_in(draw: Draw, context: tuple[Expression, ...]) -> Iterator[OpenRules]:
    if not isinstance(draw, Rules):
        return
    if draw.rules[-1].when is not None:
        yield OpenRules(draw, context)
    for rule in draw.rules:
        yield from _open_in(rule.then, (*context, rule.when) if rule.when else context)
        context = (*context, _not(rule.when)) if rule.when else context


def _not(condition: Expression) -> Expression:
    return Operation("not", (condition,))


class Coverage:
    """Any state of a component, and any mix of due schedules, counts as possible."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.inputs = step_inputs(definition)
        self.expressions = step_expressions(definition)
        self.order = step_order(definition)
        self.outcomes: dict[str, tuple[str, ...]] = {
            **dict.fromkeys(definition.schedules, ("not due", "due")),
            **{name: node.states for name, node in definition.components.items()},
            **{name: (*node.states, NONE) for name, node in definition.diagnostics.items()},
            **{name: node.states for name, node in definition.variables.items()},
        }

    def parameters(self, rules: OpenRules) -> frozenset[str]:
        conditions = [*_conditions(rules), *rules.context]
        for name in reached_from(step_names(conditions), self.inputs):
            conditions += self.expressions.get(name, [])
        return parameters_in(conditions)

    def gap(self, rules: OpenRules, points: Mapping[str, np.ndarray]) -> tuple[int, str] | None:
        """The first of the points at which a case is left out, and that case."""
        uncovered = [_not(condition) for condition in _conditions(rules)]
        # First as if nothing tied the subjects together: that is cheap, and often enough.
        derived = {name: reads for name, reads in self.inputs.items() if name not in self.outcomes}
        direct = reached_from(step_names(uncovered), derived)
        if self.count(direct) <= limits.RULE_CASES and not self.find(uncovered, direct, points):
            return None
        uncovered += rules.context
        names = reached_from(step_names(uncovered), self.inputs)
        if self.count(names) > limits.RULE_CASES:
            raise LimitError(
                f"{rules.rules.place}: these rules may leave a case out, and there are "
                f"{self.count(names):,} to try, past the limit of {limits.RULE_CASES:,}; "
                "end with a rule that has no 'when'"
            )
        if not (found := self.find(uncovered, names, points, tied=True)):
            return None
        point, case = found
        return point, " and ".join(f"{n} is {state}" for n, state in case.items() if n in direct)

    def count(self, names: set[str]) -> int:
        return math.prod(len(self.outcomes[name]) for name in names & self.outcomes.keys())

    def find(
        self,
        conditions: Sequence[Expression],
        names: set[str],
        points: Mapping[str, np.ndarray],
        tied: bool = False,
    ) -> tuple[int, dict[str, str]] | None:
        """A point and a case of `names` at which all the conditions hold."""
        count, levels = self.count(names), {}
        stride = 1
        for name in filter(names.__contains__, self.outcomes):
            levels[name] = (np.arange(count) // stride % len(self.outcomes[name])).astype(np.int16)
            stride *= len(self.outcomes[name])
        batch = max(1, _CELLS // count)
        for start in range(0, max(map(len, points.values()), default=1), batch):
            values = {name: column[start : start + batch, None] for name, column in points.items()}
            cases = _Cases(self, levels, values)
            holds = np.ones((1, count), bool)
            for name in filter(names.__contains__, self.order):
                holds = holds & cases.settle(name, tied)
            for condition in conditions:
                holds = holds & cases.holds(condition)
            if holds.any():
                point, case = np.unravel_index(holds.argmax(), holds.shape)
                return start + int(point), {n: self.outcomes[n][levels[n][case]] for n in levels}
        return None


def _conditions(rules: OpenRules) -> list[Expression]:
    return [rule.when for rule in rules.rules.rules if rule.when is not None]


class _Cases:
    """Values with one row for each point of the parameters, and one column for each case."""

    def __init__(self, coverage: Coverage, levels: Values, values: Values) -> None:
        self.definition, self.outcomes = coverage.definition, coverage.outcomes
        self.known, self.values = dict(levels), values

    def settle(self, name: str, tied: bool) -> Value:
        """Work out an action or a utility. Tell where a drawn state can occur."""
        definition = self.definition
        if name in definition.actions:
            self.known[name] = self.holds(definition.actions[name].when) * 1.0
        elif name in definition.utilities:
            self.known[name] = self.value(definition.utilities[name])
        elif tied and name in definition.variables:
            return self.allows(definition.variables[name].value, name)
        elif tied:
            diagnostic = definition.diagnostics[name]
            read = np.False_
            for state, draw in diagnostic.reads.items():
                read = read | self.among(diagnostic.observes, [state]) & self.allows(draw, name)
            return np.where(self.holds(diagnostic.when), read, self.among(name, [NONE]))
        return True

    def allows(self, draw: Draw, subject: str) -> Value:
        if isinstance(draw, str):
            return self.among(subject, [draw])
        if isinstance(draw, Chances):
            return self.among(subject, [state for state, p in draw.of.items() if p != Number(0.0)])
        allowed: Value = False
        for rule in reversed(draw.rules):
            applies = rule.when is None or self.holds(rule.when)
            allowed = np.where(applies, self.allows(rule.then, subject), allowed)
        return allowed

    def among(self, subject: str, states: Sequence[str]) -> Value:
        return np.array([state in states for state in self.outcomes[subject]])[self.known[subject]]

    def holds(self, condition: Expression) -> Value:
        return np.not_equal(self.value(condition), 0)

    def value(self, expression: Expression) -> Value:
        match expression:
            case Due(name) | Taken(name) | Utility(name):
                return self.known[name] * 1.0
            case InState(subject, states):
                return self.among(subject, states) * 1.0
            case Level(subject):
                return np.where(self.among(subject, [NONE]), -1.0, self.known[subject])
            case Operation(operator, operands):
                with np.errstate(all="ignore"):
                    return OPERATORS[operator](*map(self.value, operands))
        return value_of(expression, self.values)
