"""Sweeping a cost, a rate or a law's parameter, beside sweeping the periods."""

from functools import partial

import numpy as np

import symbolic_vml as vml
from benchmarks.examples import example
from benchmarks.suite.contestants import GRIDS
from benchmarks.suite.page import duration, figure, table
from benchmarks.suite.timing import best_times, check_agreement

FEW = 4  # values of a law's parameter, when making the law discrete is to cost next to nothing
SWEPT = {
    "door": {
        "A cost": ("extra_cost", 0, 100),
        "A wear rate": ("roller_holds", 0.9, 0.99),
        "A law's parameter": ("leaves.nominal.1.mean", 20, 36),
    },
    "rail": {
        "A cost": ("extra_cost", 0, 100),
        "A detection rate": ("circuit_detection", 0.5, 0.99),
        "A law's parameter": ("life_scale", 600, 1200),
    },
}
CHARGED = {"door": "partial_adjustment", "rail": "planned_repair"}


def measure():
    rows = [row for name in SWEPT for row in compare(name)]
    return [table(["Model", "Swept", "Per policy", "Over the periods'"], rows, labels=2)]


def compare(name):
    document = example(name)
    document["parameters"]["extra_cost"] = 0
    document["metrics"]["cost"]["mean"] += f" + extra_cost * {CHARGED[name]}"
    model = vml.load(document)
    count = len(model.sweep(GRIDS[name]))
    grids = {"The periods": GRIDS[name]}
    for label, (parameter, low, high) in SWEPT[name].items():
        grids[label] = {parameter: np.linspace(low, high, count)}
    law, low, high = SWEPT[name]["A law's parameter"]
    grids[f"{FEW} values of it, each with many costs"] = {
        law: np.linspace(low, high, FEW),
        "extra_cost": np.linspace(0, 100, count // FEW),
    }
    for label, grid in grids.items():
        last = model.sweep(grid).iloc[-1]
        alone = model.evaluate({parameter: float(last[parameter]) for parameter in grid})
        check_agreement(f"{label} on {name}", last["cost"], alone.metrics["cost"])
    times = best_times([partial(model.sweep, grid, threads=1) for grid in grids.values()])
    for label, seconds in zip(grids, times, strict=True):
        yield [name, label, duration(seconds / count), figure(seconds / times[0])]
