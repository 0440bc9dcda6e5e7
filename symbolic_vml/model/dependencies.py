"""What reads what within one step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from symbolic_vml.errors import ModelError
from symbolic_vml.model.definition import Definition, Draw, Rules
from symbolic_vml.model.draws import parts_of
from symbolic_vml.model.expressions import (
    Due,
    Expression,
    InState,
    Level,
    Parameter,
    Settable,
    Taken,
    Utility,
    walk,
)


def evaluation_order(definition: Definition) -> tuple[str, ...]:
    """The diagnostics, variables and actions, each after all that it depends on."""
    return tuple(name for name in step_order(definition) if name not in definition.utilities)


def step_order(definition: Definition) -> list[str]:
    """The same, with the utilities."""
    sections = definition.diagnostics, definition.variables, definition.actions
    places = {name: node.place for section in sections for name, node in section.items()}
    return in_order(step_inputs(definition), places)


def in_order(inputs: Mapping[str, Iterable[str]], places: Mapping[str, str]) -> list[str]:
    """The keys of `inputs`, each after its own inputs. A cycle is an error."""
    graph = {name: [read for read in reads if read in inputs] for name, reads in inputs.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][:0:-1]
        start = next(index for index, name in enumerate(cycle) if name in places)
        chain = ", which needs ".join([*cycle[start + 1 :], *cycle[: start + 1]])
        raise ModelError(
            f"{places[cycle[start]]}: a cycle: {cycle[start]} needs {chain}; "
            "only a component carries a value to the next step"
        ) from None


def step_inputs(definition: Definition) -> dict[str, list[str]]:
    """The names of the step that each diagnostic, variable, action and utility reads."""
    inputs = {name: step_names(e) for name, e in step_expressions(definition).items()}
    for name, diagnostic in definition.diagnostics.items():
        inputs[name].append(diagnostic.observes)
    return inputs


def step_expressions(definition: Definition) -> dict[str, list[Expression]]:
    """The expressions that decide each diagnostic, variable, action and utility."""
    return {
        **{
            name: [diagnostic.when, *conditions_in(*diagnostic.reads.values())]
            for name, diagnostic in definition.diagnostics.items()
        },
        **{name: conditions_in(variable.value) for name, variable in definition.variables.items()},
        **{name: [action.when] for name, action in definition.actions.items()},
        **{name: [utility] for name, utility in definition.utilities.items()},
    }


def conditions_in(*draws: Draw) -> list[Expression]:
    nested = (part for draw in draws for part in parts_of(draw) if isinstance(part, Rules))
    return [rule.when for part in nested for rule in part.rules if rule.when is not None]


def all_draws(definition: Definition) -> Iterator[Draw]:
    for component in definition.components.values():
        yield component.initial
        yield from component.next.values()
    for diagnostic in definition.diagnostics.values():
        yield from diagnostic.reads.values()
    for variable in definition.variables.values():
        yield variable.value
    for action in definition.actions.values():
        yield from action.effects.values()


def step_names(expressions: Iterable[Expression]) -> list[str]:
    """The names read that are not parameters, in order. Utilities are not opened."""
    names = []
    for part in (part for expression in expressions for part in walk(expression)):
        match part:
            case Due(name) | Taken(name) | Utility(name) | InState(name) | Level(name):
                names.append(name)
    return list(dict.fromkeys(names))


def parameters_in(expressions: Iterable[Expression | None]) -> frozenset[str]:
    """The parameters and settable paths read. Utilities are not opened."""
    return frozenset(
        part.name if isinstance(part, Parameter) else part.path
        for expression in expressions
        if expression is not None
        for part in walk(expression)
        if isinstance(part, Parameter | Settable)
    )


def reached_from(names: Iterable[str], inputs: Mapping[str, Iterable[str]]) -> set[str]:
    """The names, and all that they depend on."""
    reached, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting.extend(inputs.get(name, ()))
    return reached
