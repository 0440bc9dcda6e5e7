"""A model's document with refitted values and the plan in force written into it."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from ruamel.yaml import YAML, CommentedMap, CommentedSeq

from symbolic_vml.model.definition import Chances, Definition, Draw, Law, Rules
from symbolic_vml.model.expressions import Parameter, Settable

Slot = tuple[Settable, Any, Any]  # a value, the mapping or list that holds it, and its key there

HEADER = "# Written by vml adapt: the model with its refitted wear and the plan in force.\n"
FIRST = ("format", "name", "time_unit", "horizon", "parameters", "schedules", "components")
LAST = ("metrics", "optimise")


def updated_document(definition: Definition) -> dict[str, Any]:
    """A self-contained model whose own values are those of `definition.parameters`."""
    document = deepcopy({**definition.document, "horizon": definition.horizon})
    values, declared = definition.parameters, document.get("parameters", {})
    declared.update({name: values[name] for name in declared})
    text = json.dumps(document, ensure_ascii=False)
    for value, holder, key in _slots(definition, document):
        if value.path not in values:
            continue
        # A parameter that serves only here keeps its meaning, so it takes the new value.
        name = value.default.name if isinstance(value.default, Parameter) else None
        if name and len(re.findall(rf"\b{re.escape(name)}\b", text)) == 2:
            declared[name] = values[value.path]
        else:
            holder[key] = values[value.path]
    if definition.goal and (over := document["optimise"].get("over")):
        document["optimise"]["over"] = {n: r for n, r in over.items() if n in definition.goal.over}
    order = [*FIRST, *(key for key in document if key not in FIRST + LAST), *LAST]
    return {key: _tidy(document[key]) for key in order if key in document}


def as_yaml(document: dict[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 10_000
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(_styled(document), text)
    return HEADER + text.getvalue()


def _styled(node: Any) -> Any:
    """A short mapping or list of plain values goes on one line."""
    styled: Any
    if isinstance(node, dict):
        styled, items = CommentedMap({k: _styled(v) for k, v in node.items()}), [*node.values()]
    elif isinstance(node, list):
        styled, items = CommentedSeq(map(_styled, node)), node
    else:
        return node
    if len(str(node)) < 80 and not any(isinstance(item, dict | list) for item in items):
        styled.fa.set_flow_style()
    return styled


def _slots(definition: Definition, document: dict[str, Any]) -> Iterator[Slot]:
    for name, component in definition.components.items():
        written = document["components"][name]
        for state, law in component.sojourn.items():
            yield from _law_slots(law, written["sojourn"][state])
        for state, draw in component.next.items():
            yield from _draw_slots(draw, written["next"][state])


def _law_slots(law: Law, node: dict[str, Any]) -> Iterator[Slot]:
    for key, value in law.values.items():
        if isinstance(value, tuple):
            yield from ((v, node[key], i) for i, v in enumerate(value) if isinstance(v, Settable))
        elif isinstance(value, Settable):
            yield value, node, key
    for part, written in zip(law.parts, node.get("parts", ()), strict=True):
        yield from _law_slots(part, written)


def _draw_slots(draw: Draw, node: Any) -> Iterator[Slot]:
    if isinstance(draw, Chances):
        yield from ((p, node, to) for to, p in draw.of.items() if isinstance(p, Settable))
    elif isinstance(draw, Rules):
        for rule, written in zip(draw.rules, node, strict=True):
            yield from _draw_slots(rule.then, written["then"])


def _tidy(node: Any) -> Any:
    """Whole numbers without their point, and each rule's `when` before its `then`."""
    if isinstance(node, dict):
        keys = ["when", "then"] if node.keys() == {"when", "then"} else node
        return {key: _tidy(node[key]) for key in keys}
    if isinstance(node, list):
        return [_tidy(item) for item in node]
    return int(node) if isinstance(node, float) and node.is_integer() and abs(node) < 1e15 else node
