"""The limits of metrics as the horizon grows.

A `LongRun` stands wherever an engine does:

    limit = LongRun(engine)
    limit.check_goal(swept, pareto)    # before optimising: refuses what has no limit
    job = Job(definition, conditions, limit, grid, long_run=True)
    ...                                # metrics with no limit are NaN
    notices += limit.notices()         # after the work: names them, and any tolerance missed

Use a new one for each command, as it remembers its misses. A worker rebuilds it as
`LongRun(Engine(definition, limit.source), limit.tolerance)`.

The horizon doubles, for the policies that need it, until a smooth average over its second half
agrees with that of the horizon before.
"""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

import numpy as np

from symbolic_vml.errors import ModelError, VmlError
from symbolic_vml.model import limits
from symbolic_vml.model.definition import Definition
from symbolic_vml.model.dependencies import parameters_in, step_names
from symbolic_vml.model.expressions import Expression, Operation, Utility, Value, Values, value_of
from symbolic_vml.model.special import log1p
from symbolic_vml.policy.conditions import names_read
from symbolic_vml.policy.horizons import LONGEST, ROUNDING_DRIFT, SHORTEST, is_affordable, window
from symbolic_vml.policy.timescales import FAINT, faint_chances, timescales
from symbolic_vml.runtime.engine import Engine

TOLERANCE = 1e-6  # relative
TIGHTEST = 1e-12
IN_VAIN = 2**16  # the steps given to a policy that no horizon within reach could confirm
VANISHED = 1e-30  # of its earlier size: a mean that has fallen so far tends to 0
CANCELLED = 1e-11  # of the terms that offset each other: a mean so small is 0


class LongRun:
    def __init__(self, engine: Engine, tolerance: float = TOLERANCE) -> None:
        if not (isinstance(tolerance, Real) and TIGHTEST <= tolerance < 1):
            raise VmlError(
                f"tolerance: expected a number from {TIGHTEST} to below 1, not {tolerance}"
            )
        self.engine, self.tolerance = engine, float(tolerance)
        self.definition, self.source = engine.definition, engine.source
        self.misses: dict[str, str] = {}  # a notice for each kind, about the first policy
        self._affordable: dict[tuple, bool] = {}

    @property
    def no_limit(self) -> dict[str, str]:
        """The metrics that have no limit under any policy, each with the reason."""
        return {
            name: "a sum with no discount" if m.over_steps == "sum" else f"a `{m.over_steps}`"
            for name, m in self.definition.metrics.items()
            if m.over_steps != "mean" and m.discount is None
        }

    def check_goal(self, swept: Iterable[str] = (), pareto: str | None = None) -> None:
        """Refuse an objective, a constraint or a front that reads a metric with no limit."""
        model, swept, reasons = self.definition, set(swept), self.no_limit
        for name, metric in model.metrics.items():
            if metric.discount and not parameters_in([metric.discount]) & swept:
                if (rate := value_of(metric.discount, model.parameters)) <= 0:
                    reasons[name] = f"a sum with a discount of {rate:g}"
        uses = [(pareto.split(":", 1)[-1], "--pareto", "a side of the front")] if pareto else []
        if model.goal:
            uses.append((model.goal.metric, model.name, "the objective"))
            for limit in model.goal.subject_to:
                role = f"in the constraint {limit.text}"
                uses += [(name, limit.place or model.name, role) for name in names_read(limit)]
        for name, place, role in uses:
            if name in reasons:
                raise ModelError(
                    f"{place}: {name} is {reasons[name]} and has no limit in the long run, so it"
                    f" cannot be {role}; use a mean or a discounted sum, or keep to a horizon"
                )

    def notices(self) -> tuple[str, ...]:
        """The metrics with no limit, and what the runs so far left short of the tolerance."""
        named = [
            f"{n} is {why} and has no limit in the long run" for n, why in self.no_limit.items()
        ]
        return (*named, *self.misses.values())

    def run(self, values: Values, count: int, *, threads: int | None = None) -> np.ndarray:
        """The limits, [metric, policy], as `Engine.run` gives the metrics; NaN for no limit."""
        return self.limits(values, count, threads=threads)[0]

    def limits(
        self, values: Values, count: int, *, threads: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same, and whether each of them is within the tolerance."""
        given = {name: np.asarray(v) if np.ndim(v) else v for name, v in values.items()}
        first = self.engine.run(given, count, threads=threads, horizon=1)  # refuses bad values
        if count == 0:
            return first, np.zeros(first.shape, bool)
        search = _Search(self.definition, given, count, self.tolerance, first.dtype)
        horizon = SHORTEST
        while search.open.any():
            due = np.flatnonzero(search.open & (search.start <= horizon))
            longest = _policy(given, int(np.argmax(search.open * search.scales.delay)))
            is_last = horizon > SHORTEST and not self._can_run(longest, 2 * horizon)
            if is_last:
                due = np.flatnonzero(search.open)
            if len(due):
                some = {name: v[due] if np.ndim(v) else v for name, v in given.items()}
                how = {"threads": threads, "horizon": horizon, "weights": window(horizon)}
                with np.errstate(all="ignore"):
                    search.take(due, horizon, self.engine.run(some, len(due), **how))  # type: ignore[arg-type]
            if is_last:
                break
            horizon *= 2
        for faint, place in faint_chances(self.definition, given):
            doubted = search.settled & search.is_mean & np.broadcast_to(faint, count)
            search.settled &= ~doubted
            search.explained |= doubted
            cause = f"{place} has a chance below {FAINT:g}, too rare for its effect to be seen"
            self._note(place, doubted, given, cause)
        self._note_misses(search, given)
        return np.where(search.exists, search.values, np.nan), search.settled & search.exists

    def _can_run(self, policy: dict[str, float], horizon: int) -> bool:
        key = (horizon, *policy.items())
        if key not in self._affordable:
            self._affordable[key] = is_affordable(self.engine, policy, horizon)
        return self._affordable[key]

    def _note_misses(self, search: _Search, given: Values) -> None:
        names = np.array(list(self.definition.metrics), object)
        for name, rates in zip(names, search.rates.real, strict=True):
            if name not in self.no_limit and (rates <= 0).any():
                policy = _described(given, int(np.argmax(rates <= 0)))
                notice = f"{name} has no limit in the long run with a discount of 0 or less{policy}"
                self.misses.setdefault(f"discount of {name}", notice)
        missed = search.exists & ~search.settled & ~search.explained
        unseen = search.reached < 2 * search.least
        for kind, mask in (("unseen", missed & unseen), ("moving", missed & ~unseen)):
            i = int(np.argmax(mask.any(axis=0)))
            cause = f"it had not settled after {search.reached[i]:,} steps"
            if kind == "unseen":
                span = max(search.scales.delay[i], search.scales.cycle[i])
                cause = (
                    f"its schedules and sojourns take up to {span:,.0f} steps to come round,"
                    f" and {search.reached[i]:,} were run"
                )
            self._note(kind, mask, given, cause)

    def _note(self, kind: str, missed: np.ndarray, given: Values, cause: str) -> None:
        if missed.any():
            i = int(np.argmax(missed.any(axis=0)))
            names = [n for n, no in zip(self.definition.metrics, missed[:, i], strict=True) if no]
            what = "the derivatives of " * any(map(np.iscomplexobj, given.values()))
            self.misses.setdefault(
                kind,
                f"the long-run tolerance of {self.tolerance:g} was not reached for {what}"
                f"{', '.join(names)}{'' if what else _described(given, i)}: {cause}."
                " The figure is only an estimate, and may be far from the limit",
            )


class _Search:
    """The estimates of a batch, [metric, policy], as the horizon doubles."""

    def __init__(
        self, definition: Definition, given: Values, count: int, tolerance: float, kind: np.dtype
    ) -> None:
        known, metrics = {**definition.parameters, **given}, definition.metrics.values()

        def rows(values: Iterable[Value]) -> np.ndarray:
            return np.array([np.broadcast_to(value, count) for value in values])

        self.tolerance = tolerance
        self.is_mean = np.array([[m.over_steps == "mean"] for m in metrics])
        self.rates = rows(value_of(m.discount, known) if m.discount else np.nan for m in metrics)
        self.exists = self.is_mean | (self.rates.real > 0)
        self.offset = rows(np.minimum(*_sides(m.expression, definition, known)) for m in metrics)
        self.nudge = np.max(rows([0.0, *map(_relative_nudge, given.values())]), axis=0)
        self.scales = timescales(definition, given, count)
        self.least = self.scales.least_horizon
        if not self.is_mean.any():  # a discount makes nothing of what comes late enough
            self.least = np.minimum(
                self.least, 70 / np.where(self.exists, self.rates.real, np.inf).min(axis=0)
            )
        self.is_hopeless = 2 * self.least > LONGEST
        self.start = np.where(self.is_hopeless, IN_VAIN // 2, self.least)
        self.open = self.exists.any(axis=0)
        self.reached = np.zeros(count, np.int64)
        self.values = np.full(self.exists.shape, np.nan, kind)
        self.settled, self.explained = np.zeros((2, *self.exists.shape), bool)
        self._last, self._peak = self.values.copy(), np.zeros(self.exists.shape)

    def take(self, due: np.ndarray, horizon: int, found: np.ndarray) -> None:
        change = found - self._last[:, due]
        means, means_settled = self._means(due, horizon, found, change)
        sums, sums_settled = self._sums(due, horizon, found, change)
        settled = self.settled[:, due]
        estimates = np.where(self.is_mean, means, sums)
        self.values[:, due] = np.where(settled, self.values[:, due], estimates)
        self.settled[:, due] = settled = settled | np.where(
            self.is_mean, means_settled, sums_settled
        )
        self._last[:, due], self.reached[due] = found, horizon
        wanted = self.exists[:, due] & ~settled
        if horizon >= IN_VAIN:
            wanted &= ~(self.is_mean & self.is_hopeless[due])
        self.open[due] = wanted.any(axis=0)

    def _means(
        self, due: np.ndarray, horizon: int, found: np.ndarray, change: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        size, moved, offset = self._size(found, due), self._size(change, due), self.offset[:, due]
        self._peak[:, due] = peak = np.fmax(self._peak[:, due], size)
        # A slow leak moves the average little in one doubling. So the movement must be too slow
        # to add up to the tolerance over the longest horizon that a model can have.
        drift = max(self.tolerance / limits.STEPS, ROUNDING_DRIFT) * horizon
        is_still = (moved <= drift * (size + offset)) & (moved <= self.tolerance * size)
        is_zero = (size < VANISHED * peak) | (np.maximum(size, moved) < CANCELLED * offset)
        is_zero &= ~is_still
        seen_all = horizon >= 2 * self.least[due]
        return np.where(is_zero, 0, found), (is_still | is_zero) & seen_all

    def _sums(
        self, due: np.ndarray, horizon: int, found: np.ndarray, change: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each sum with the tail that it has if later steps are like those just added."""
        rates = self.rates[:, due]
        fading = log1p(rates) * (horizon // 2)
        tail = np.nan_to_num(change * np.exp(-fading) / -np.expm1(-fading))
        slack, total = self.tolerance / 100, found + tail
        size = np.maximum(self._size(total, due), CANCELLED * self.offset[:, due] / rates.real)
        is_short = (self._size(tail, due) <= slack * size) & (np.exp(-2 * fading.real) <= slack)
        seen_all = horizon >= np.minimum(2 * self.least[due], 140 / rates.real)
        return total, is_short & seen_all & ~np.isnan(change)

    def _size(self, numbers: np.ndarray, due: np.ndarray) -> np.ndarray:
        """The magnitude, in which a carried derivative counts as much as the value."""
        nudge = self.nudge[due]
        return np.abs(numbers.real) + np.abs(numbers.imag) / np.where(nudge > 0, nudge, 1)


def _relative_nudge(value: Value) -> Value:
    size = np.abs(np.real(value))
    return np.abs(np.imag(value)) / np.where(size > 0, size, 1)


def _sides(expression: Expression, definition: Definition, values: Values) -> tuple[Value, Value]:
    """Roughly the size of the terms that add to an expression, and of those that take away."""
    if isinstance(expression, Utility):
        return _sides(definition.utilities[expression.name], definition, values)
    if not step_names([expression]):
        value = np.real(value_of(expression, values))
        return np.maximum(value, 0.0), np.maximum(-value, 0.0)
    if not isinstance(expression, Operation):
        return 1.0, 0.0
    sides = [_sides(operand, definition, values) for operand in expression.operands]
    (plus, minus), others = sides[0], sides[1:]
    match expression.operator:
        case "neg":
            return minus, plus
        case "-":
            return plus + others[0][1], minus + others[0][0]
        case "+" | "min" | "max":
            return sum(side[0] for side in sides), sum(side[1] for side in sides)
        case "/":
            size = np.maximum(sum(others[0]), np.finfo(float).tiny)
            return plus / size, minus / size
        case "*":
            for up, down in others:
                plus, minus = plus * up + minus * down, plus * down + minus * up
            return plus, minus
    return 1.0, 0.0


def _policy(given: Values, index: int) -> dict[str, float]:
    return {name: float(np.real(v[index] if np.ndim(v) else v)) for name, v in given.items()}


def _described(given: Values, index: int) -> str:
    """The policy, where there are several."""
    varied = _policy({name: v for name, v in given.items() if np.size(v) > 1}, index)
    point = ", ".join(f"{name} = {value:.12g}" for name, value in varied.items())
    return point and f" in some policies, such as {point}"
