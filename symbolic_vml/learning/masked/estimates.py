"""What is reported of a maximum, with its uncertainty by Louis's method or by bootstrap."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symbolic_vml.learning.likelihood import Array, delta_method, interval
from symbolic_vml.learning.masked.model import MaskedModel
from symbolic_vml.learning.masked.sample import Sample, ratio
from symbolic_vml.learning.masked.search import Solution, is_a_maximum

Key = tuple[Any, ...]  # names, then perhaps a period's index: ("causes", "seal", "rates", 2)


@dataclass(frozen=True)
class Estimates:
    """Arrays over `keys`, with NaN for what the records do not give."""

    keys: list[Key]
    values: Array
    covariance: Array
    limits: Array  # [key, (low, high)]

    @property
    def errors(self) -> Array:
        return np.sqrt(np.abs(np.diag(self.covariance)))

    def nested(self, column: Array) -> dict[str, Any]:
        """A column as dictionaries and lists, with None for NaN."""
        tree: dict[str, Any] = {"causes": {}, "shares": {}, "masking": {}, "diagnostic": {}}
        for key, item in zip(self.keys, column, strict=True):
            in_list = isinstance(key[-1], int)
            *parents, name = key[:-1] if in_list else key
            branch = tree
            for parent in parents:
                branch = branch.setdefault(parent, {})
            value = None if np.isnan(item).any() else item.tolist()
            branch[name] = [*branch.get(name, []), value] if in_list else value
        return tree


def by_reported_cause(sample: Sample, values: Array) -> Array:
    """Add the last axis's `absent` to the cause that it belongs to."""
    return values @ np.eye(2)[[0, 1, 1]] if sample.has_absent else values


def _quantities(model: MaskedModel, point: Array) -> Iterator[tuple[Key, Any]]:
    sample, (hazards, masking) = model.sample, model.split(point)
    yield from _parameters(model, hazards)
    expected = model.hazards.expected(hazards)
    shares = by_reported_cause(sample, expected.sum(axis=0)) / expected.sum()
    yield from ((("shares", name), x) for name, x in zip(sample.causes, shares, strict=True))
    reported = (expected[:, None, :] * masking).sum(axis=0)
    diagnostic = ratio(reported, reported.sum(axis=1, keepdims=True), np.nan)
    masking = np.where(masking.any(axis=1, keepdims=True), masking, np.nan)
    for g in sample.masked_groups:
        for j in np.flatnonzero(sample.members[g]):
            names, chances = (sample.label(g), sample.causes[j]), masking[:, g, j]
            yield ("masking", *names), chances if model.assumptions.varying else chances[0]
            yield ("diagnostic", *names), diagnostic[g, j]
    if sample.has_absent:
        fatal, incidental, absent = hazards
        yield ("defect", "prevalence"), ratio(incidental, incidental + absent, np.nan)
        yield ("defect", "lethality"), ratio(fatal, fatal + incidental, np.nan)


def _parameters(model: MaskedModel, hazards: Array) -> Iterator[tuple[Key, Any]]:
    """The keys of the model format, in the records' own time unit."""
    sample, family = model.sample, model.assumptions.family
    for name, values in zip(sample.causes, by_reported_cause(sample, hazards.T).T, strict=True):
        if family == "piecewise":
            yield ("causes", name, "rates"), values / sample.unit
        elif family == "exponential":
            yield ("causes", name, "mean"), sample.unit / values[1]
        else:
            yield ("causes", name, "shape"), values[0]
            yield ("causes", name, "scale"), sample.unit * values[1] ** (-1 / values[0])


def _keys(quantities: Iterable[tuple[Key, Any]]) -> list[Key]:
    keys: list[Key] = []
    for key, value in quantities:
        keys += [(*key, k) for k in range(len(value))] if np.ndim(value) else [key]
    return keys


def _values(model: MaskedModel, point: Array) -> Array:
    return np.hstack([value for _, value in _quantities(model, point)])


def by_louis(solution: Solution, confidence: float) -> Estimates:
    """Wald's intervals, on the log or logit scale. A value at its bound has none."""
    model, point = solution.model, solution.point
    keys, values = _keys(_quantities(model, point)), _values(model, point)
    if solution.covariance is None:
        unknown = np.full((len(keys), len(keys)), np.nan)
        return Estimates(keys, values, unknown, unknown[:, :2])
    moves = model.directions(point)
    covariance = delta_method(
        lambda x: _values(model, point * np.exp(moves @ x)),
        np.zeros(moves.shape[1]),
        solution.covariance,
    )
    is_chance = np.array([key[0] != "causes" for key in keys])
    at_bound = np.flatnonzero((values == 0) | (is_chance & (values > 1 - 1e-12)))
    covariance[at_bound, at_bound] = np.nan
    errors = np.sqrt(np.abs(np.diag(covariance)))
    of_chances = interval(values, errors, "logit", confidence)
    limits = np.where(is_chance, of_chances, interval(values, errors, "log", confidence)).T
    limits[at_bound] = np.nan
    return Estimates(keys, values, covariance, limits)


def resample(solution: Solution, runs: int, seed: int) -> Array:
    """The estimates [run, key] of the resamples of the units that have a maximum."""
    sample, random = solution.model.sample, np.random.default_rng(seed)
    units, rows = round(sample.count.sum()), []
    for _ in range(runs):
        drawn = replace(sample, count=random.multinomial(units, sample.count / units).astype(float))
        if not (drawn.failed.any() and drawn.exposure.all()):
            continue
        model = MaskedModel(drawn, solution.model.assumptions)
        # Leaning a little to every cause lets a resample leave a bound.
        top = model.climb(
            model.start(solution.model.diagnose(solution.point, model.failures) + 0.1)
        )
        if is_a_maximum(model, top) and not np.isinf(row := _values(model, top.point)).any():
            rows.append(row)
    return np.array(rows)


def by_bootstrap(estimates: Estimates, resamples: Array, confidence: float) -> Estimates:
    """Percentile intervals. A value that no resample moves, or that most lack, has none."""
    known = np.isfinite(resamples)
    centres = ratio(np.where(known, resamples, 0).sum(axis=0), known.sum(axis=0))
    gaps = np.where(known, resamples - centres, 0) / np.sqrt(np.maximum(known.sum(axis=0) - 1, 1))
    covariance, limits = gaps.T @ gaps, np.full((len(centres), 2), np.nan)
    usable = (known.mean(axis=0) > 0.5) & (np.diag(covariance) > (1e-9 * centres) ** 2)
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    if usable.any():
        # The (n + 1) p-th smallest: the default rule would narrow the interval.
        limits[usable] = np.nanquantile(resamples[:, usable], tails, axis=0, method="weibull").T
    covariance[~usable, ~usable] = np.nan
    return replace(estimates, covariance=covariance, limits=limits)
