"""A Python file that builds the model's unrolled network in pyAgrum: `unrolling`, and its data."""

from __future__ import annotations

import inspect
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from symbolic_vml.errors import LimitError
from symbolic_vml.model.definition import KEEP, Calendar, Definition, Periodic, Rule, Rules
from symbolic_vml.model.dependencies import conditions_in, evaluation_order
from symbolic_vml.model.expressions import Expression, value_of
from symbolic_vml.reporting.exports import unrolling
from symbolic_vml.reporting.exports.cases import Sojourn, effect_draw, sojourns, value_draws
from symbolic_vml.reporting.exports.tables import Tables

MOST_NODES = 100_000  # of the unrolled network
MOST_CELLS = 100_000_000  # of all its tables

Node = dict[str, Any]


def as_pyagrum(model: Definition) -> str:
    data = _Network(model).data()
    _check_size(model, data)
    return (
        f"{inspect.getsource(unrolling)}\n\n"
        "# A node's `cells` has a list for each parent and one for itself. Read across them, they\n"
        "# give positions among the labels, and `chances` gives that cell's probability.\n"
        "# `amounts` has what each value of a node adds to each metric.\n"
        f"MODEL = {_literal(data)}\n\n"
        'if __name__ == "__main__":\n    main()\n'
    )


class _Network:
    def __init__(self, model: Definition) -> None:
        self.model, self.tables = model, Tables(model)
        self.nodes: dict[str, Node] = {}

    def data(self) -> dict[str, Any]:
        model, values = self.model, self.model.parameters
        for name in model.components:
            self.add_component(name)
        flags = {
            n: Rules((Rule(a.when, "yes"), Rule(None, "no"))) for n, a in model.actions.items()
        }
        draws = value_draws(model) | flags
        for name in evaluation_order(model):
            parents, labels = (
                self.tables.reads(conditions_in(draws[name])),
                self.tables.labels[name],
            )
            rows = self.tables.rows(name, parents, len(labels))
            given = dict(zip(parents, rows, strict=True))
            table = self.tables.chances(draws[name], labels, given, rows.shape[1])
            row, own = table.nonzero()
            self.nodes[name] = _node(labels, parents, [*rows[:, row], own], table[row, own])
        amounts = dict(self.add_amounts())
        _check_nodes(model, len(self.nodes) * model.horizon)
        return {
            "name": model.name,
            "horizon": model.horizon,
            "metrics": {
                name: (m.over_steps, float(value_of(m.discount, values)) if m.discount else 0.0)
                for name, m in model.metrics.items()
            },
            "schedules": {name: self.steps(due) for name, due in model.schedules.items()},
            "amounts": amounts,
            "nodes": self.nodes,
        }

    def unused(self, name: str) -> str:
        return self.unused(name + "'") if name in self.nodes or name in self.tables.labels else name

    def steps(self, schedule: Periodic | Calendar) -> list[int]:
        values = self.model.parameters
        if isinstance(schedule, Calendar):
            return sorted({round(float(value_of(step, values))) for step in schedule.at})
        every = round(float(value_of(schedule.every, values)))
        first = round(float(value_of(schedule.first or schedule.every, values)))
        return list(range(first, self.model.horizon + 1, every)) if every else []

    def add_component(self, name: str) -> None:
        """One node carries the state and its age together; another shows the state alone."""
        component, tables = self.model.components[name], self.tables
        states, stays = component.states, sojourns(self.model, component)
        pairs = [(state, age) for state in states for age in stays[state].rows]
        position = {pair: index for index, pair in enumerate(pairs)}
        clocked = any(stay.clocked for stay in stays.values())
        carrier = self.unused(f"{name} with age") if clocked else name
        effect = effect_draw(self.model, name)
        others = tables.reads(conditions_in(effect, *component.next.values()))
        others = [other for other in others if other != name]
        rows = tables.rows(name, others, len(pairs) * (len(states) + 1))
        cells, chances = [], []
        for level, (state, stay) in enumerate(stays.items()):
            given, count = dict(zip(others, rows, strict=True)) | {name: level}, rows.shape[1]
            effects = tables.chances(effect, [KEEP, *states], given, count)
            nexts = tables.chances(component.next.get(state, state), states, given, count)
            table = _moves(stay, states, effects, nexts)
            row, age, outcome = table.nonzero()
            here = np.array([position[state, a] for a in stay.rows])[age]
            # An age with no successor is memoryless, or is reached only at the horizon.
            older = [position.get((state, a + 1), position[state, a]) for a in stay.rows]
            fresh = np.array([0, *(position[entered, 0] for entered in states)])
            cells.append(
                [here, *rows[:, row], np.where(outcome, fresh[outcome], np.take(older, age))]
            )
            chances.append(table[row, age, outcome])
        labels = [f"{state}, age {age}" for state, age in pairs] if clocked else list(states)
        node = _node(labels, [carrier, *others], np.hstack(cells), np.concatenate(chances))
        initial = zip(states, tables.chances(component.initial, states, {}, 1)[0], strict=True)
        node["initial"] = {position[s, stays[s].first_age]: float(p) for s, p in initial if p}
        self.nodes[carrier] = node
        if clocked:
            shown = [np.arange(len(pairs)), [states.index(state) for state, _ in pairs]]
            self.nodes[name] = _node(states, [carrier], shown, np.ones(len(pairs)))

    def add_amounts(self) -> Iterator[tuple[str, list[list[float | None]]]]:
        """A node for each set of names that a term of a metric reads, and its values' amounts."""
        metrics, tables = self.model.metrics, self.tables
        groups: dict[tuple[str, ...], list[tuple[int, float, Expression]]] = defaultdict(list)
        for column, metric in enumerate(metrics.values()):
            for weight, term in tables.terms(metric.expression, 1.0):
                groups[tuple(tables.reads([term]))].append((column, weight, term))
        for parents, terms in groups.items():
            rows = tables.rows("a metric's term", parents, len(metrics))
            given = dict(zip(parents, rows, strict=True))
            amounts = np.zeros((rows.shape[1], len(metrics)))
            with np.errstate(invalid="ignore"):
                for column, weight, term in terms:
                    amounts[:, column] += weight * tables.value(term, given)
            if len(parents) == 1 and parents[0] in self.nodes:
                name = parents[0]
            else:
                amounts, own = np.unique(amounts, axis=0, return_inverse=True)
                name = self.unused(f"amount({', '.join(parents)})")
                labels = [f"case {number}" for number in range(len(amounts))]
                self.nodes[name] = _node(labels, parents, [*rows, own.ravel()], np.ones(own.size))
            yield name, np.where(np.isfinite(amounts), amounts, np.array(None)).tolist()


def _moves(
    stay: Sojourn, states: Sequence[str], effects: np.ndarray, nexts: np.ndarray
) -> np.ndarray:
    """[row, age, outcome], where outcome 0 is to go on and the others enter a state afresh."""
    hazards = np.array(list(stay.rows.values()))
    table = np.zeros((len(effects), len(hazards), 1 + len(states)))
    table[:, :, 0] = hazards[:, 0]
    for ends, to in zip(hazards.T[1:], stay.destinations, strict=True):
        if to is None:
            table[:, :, 1:] += ends[:, None] * nexts[:, None, :]
        else:
            table[:, :, 1 + states.index(to)] += ends
    table *= effects[:, None, :1]
    table[:, :, 1:] += effects[:, None, 1:]
    return table


def _node(labels: Sequence[str], parents: Sequence[str], cells: Any, chances: np.ndarray) -> Node:
    return {
        "labels": list(labels),
        "parents": list(parents),
        "cells": np.array(cells, int).tolist(),
        "chances": chances.tolist(),
    }


def _check_nodes(model: Definition, count: int) -> None:
    if count > MOST_NODES:
        raise LimitError(
            f"{model.name}: the unrolled network has {count:,} nodes, and an export to pyAgrum"
            f" holds {MOST_NODES:,}; use --horizon {MOST_NODES * model.horizon // count} or less"
        )


def _check_size(model: Definition, data: dict[str, Any]) -> None:
    cells = 0
    for step, nodes in enumerate(unrolling.unrolled(data)):
        cells += sum(math.prod(node.table.shape) for node in nodes)
        if cells > MOST_CELLS:
            raise LimitError(
                f"{model.name}: the unrolled network's tables pass {MOST_CELLS:,} cells, the most"
                f" for an export to pyAgrum; use --horizon {max(step, 1)} or less, or --to prism"
            )


def _literal(value: Any, indent: str = "") -> str:
    """Python's own literal, in lines. `repr` keeps every text a text."""
    inner = indent + "    "
    if not isinstance(value, dict | list) or len(short := repr(value)) < 80 - len(indent):
        return repr(value)
    if isinstance(value, dict):
        lines = [f"{inner}{key!r}: {_literal(item, inner)}," for key, item in value.items()]
    elif isinstance(value[0], int | float):
        lines = textwrap.wrap(short[1:-1], 100, initial_indent=inner, subsequent_indent=inner)
    else:
        lines = [f"{inner}{_literal(item, inner)}," for item in value]
    return "\n".join([short[0], *lines, indent + short[-1]])
