"""A model of symbolic-vml as a Bayesian network for pyAgrum.

Run this file to print its metrics, or import it: `network()` is the unrolled network, `series()`
each metric's expectation at each step, and `metrics()` the metrics.

The node of `x` at step 7 is named `x@7`. It has only the values that are possible at that step,
and is left out when there is just one. The model's tables are in `MODEL`, at the end of the file.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

MODEL: dict[str, Any] = {}


class Table(NamedTuple):
    """A node's probabilities, over the values that it and its parents can take at some step."""

    values: tuple[int, ...]
    parents: tuple[str, ...]
    shape: tuple[int, ...]  # the parents' sizes, then its own
    cells: tuple[np.ndarray, ...]
    chances: np.ndarray

    def dense(self) -> np.ndarray:
        table = np.zeros(self.shape)
        np.add.at(table, self.cells, self.chances)
        return table


class Node(NamedTuple):
    name: str
    step: int
    parents_step: int
    table: Table


def unrolled(model: dict[str, Any]) -> Iterator[list[Node]]:
    """The nodes of each step."""
    nodes = model["nodes"]
    columns = {name: np.array(node["cells"]) for name, node in nodes.items()}

    @cache
    def narrowed(name: str, possible: tuple[tuple[int, ...], ...]) -> Table:
        kept = np.ones(columns[name].shape[1], bool)
        for column, values in zip(columns[name], possible, strict=False):
            kept &= np.isin(column, values)
        cells = columns[name][:, kept]
        axes = [*possible, tuple(np.unique(cells[-1]).tolist())]
        varying = [axis for axis, values in enumerate(possible) if len(values) > 1]
        return Table(
            axes[-1],
            tuple(nodes[name]["parents"][axis] for axis in varying),
            tuple(len(axes[axis]) for axis in [*varying, -1]),
            tuple(np.searchsorted(axes[axis], cells[axis]) for axis in [*varying, -1]),
            np.array(nodes[name]["chances"])[kept],
        )

    due = {name: set(steps) for name, steps in model["schedules"].items()}
    now: dict[str, tuple[int, ...]] = {}
    for step in range(1, model["horizon"] + 1):
        before, now = now, {name: (int(step in steps),) for name, steps in due.items()}
        found = []
        for name, node in nodes.items():
            carried = "initial" in node  # its parents are those of the step before
            if carried and step == 1:
                values, chances = zip(*sorted(node["initial"].items()), strict=True)
                cells = (np.arange(len(values)),)
                table = Table(values, (), (len(values),), cells, np.array(chances))
            else:
                known = before if carried else now
                table = narrowed(name, tuple(known[parent] for parent in node["parents"]))
            now[name] = table.values
            found.append(Node(name, step, step - carried, table))
        yield found


def network() -> Any:
    """The `pyagrum.BayesNet` of the whole horizon."""
    return _built([node for nodes in unrolled(MODEL) for node in nodes])[0]


def _built(nodes: list[Node]) -> tuple[Any, dict[tuple[str, int], int]]:
    import pyagrum as gum

    net, ids, flat = gum.BayesNet(), {}, {}
    varying = [node for node in nodes if len(node.table.values) > 1]
    for name, step, _, table in varying:  # adding a variable is slower once there are arcs
        labels = [MODEL["nodes"][name]["labels"][value] for value in table.values]
        ids[name, step] = net.add(gum.LabelizedVariable(f"{name}@{step}", "", labels))
    for name, step, parents_step, table in varying:
        for parent in reversed(table.parents):  # a table's first variable changes fastest
            net.addArc(ids[parent, parents_step], ids[name, step])
        if id(table) not in flat:
            flat[id(table)] = table.dense().ravel().tolist()
        net.cpt(ids[name, step]).fillWith(flat[id(table)])
    return net, ids


def _pieces() -> Iterator[list[Node]]:
    """The network, cut before each step that no arc reaches. Small networks are built faster."""
    piece: list[Node] = []
    for nodes in unrolled(MODEL):
        if piece and not any(n.table.parents and n.parents_step < n.step for n in nodes):
            yield piece
            piece = []
        piece += nodes
    yield piece


def series() -> dict[str, np.ndarray]:
    """Each metric's expectation at steps 1, 2, ..., by exact inference."""
    import pyagrum as gum

    amounts = {name: np.array(rows, float) for name, rows in MODEL["amounts"].items()}
    totals = np.zeros((MODEL["horizon"], len(MODEL["metrics"])))
    for piece in _pieces():
        net, ids = _built(piece)
        inference = gum.ShaferShenoyInference(net)
        inference.setTargets({ids[key] for key in ids if key[0] in amounts})
        for name, step, _, table in (node for node in piece if node.name in amounts):
            chances = inference.posterior(ids[name, step]).tolist() if table.values[1:] else [1.0]
            for value, chance in zip(table.values, chances, strict=True):
                if chance:  # an amount may have no value where it cannot occur
                    totals[step - 1] += chance * amounts[name][value]
    return dict(zip(MODEL["metrics"], totals.T, strict=True))


def metrics() -> dict[str, float]:
    ways: dict[str, Any] = {"mean": np.mean, "sum": np.sum, "max": np.max, "min": np.min}
    found = {}
    for name, values in series().items():
        way, discount = MODEL["metrics"][name]
        values = values * (1 + discount) ** -np.arange(len(values), dtype=float)
        found[name] = float(values[-1] if way == "final" else ways[way](values))
    return found


def main() -> None:
    print(json.dumps(metrics(), indent=2))
