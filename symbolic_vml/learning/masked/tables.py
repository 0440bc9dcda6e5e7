"""Each cause's curves, and the likely cause of each masked failure."""

import numpy as np
import pandas as pd

from symbolic_vml.learning.likelihood import Array
from symbolic_vml.learning.masked.estimates import by_reported_cause
from symbolic_vml.learning.masked.sample import NONE, ratio
from symbolic_vml.learning.masked.search import Solution


def curves(solution: Solution, non_parametric: bool) -> pd.DataFrame:
    """By time and cause: the chance of failing of it since the time before (`hazard`), of having
    failed of it by then (`incidence`), and of surviving were it the only cause (`survival`)."""
    sample = solution.model.sample
    times, falls, weights = (_kaplan_meier if non_parametric else _on_a_grid)(solution)
    shares = by_reported_cause(sample, ratio(weights, weights.sum(axis=1, keepdims=True)))
    hazard = falls[:, None] * shares
    running = np.cumprod(np.append(1.0, 1 - falls[:-1]))
    return pd.DataFrame(
        {
            "time": np.repeat(times * sample.unit, len(sample.causes)),
            "cause": np.tile(sample.causes, len(times)),
            "hazard": hazard.ravel(),
            "incidence": np.cumsum(running[:, None] * hazard, axis=0).ravel(),
            "survival": np.cumprod((1 - falls[:, None]) ** shares, axis=0).ravel(),
        }
    )


def _kaplan_meier(solution: Solution) -> tuple[Array, Array, Array]:
    sample, (rates, _) = solution.model.sample, solution.model.split(solution.point)
    times, failures, at_risk = sample.kaplan_meier()
    return times, failures / at_risk, rates.T[sample.period_of(times)]


def _on_a_grid(solution: Solution) -> tuple[Array, Array, Array]:
    model = solution.model
    times = np.union1d(np.linspace(0, 1, 401) ** 2, model.sample.cuts)
    rises = np.diff(model.hazards.cumulative(model.split(solution.point)[0], times), axis=0)
    return times[1:], -np.expm1(-rises.sum(axis=1)), rises


def diagnoses(solution: Solution, row_numbers: np.ndarray) -> pd.DataFrame:
    """P(cause | group, time) for each possible cause of each masked, undiagnosed failure."""
    sample = solution.model.sample
    masked = sample.failed & (sample.group >= sample.masked_groups.start)
    rows = np.flatnonzero(masked & (sample.resolved == NONE))
    failures = sample.failures(rows)
    item, cause = np.nonzero(failures.possible)
    labels = np.array([sample.label(g) for g in sample.masked_groups], dtype=object)
    return pd.DataFrame(
        {
            "row": row_numbers[rows][item],
            "time": sample.in_records_unit(failures.time)[item],
            "causes": labels[failures.group[item] - sample.masked_groups.start],
            "cause": np.array(sample.causes, dtype=object)[cause],
            "probability": solution.model.diagnose(solution.point, failures)[item, cause],
        }
    )
