"""Celeux's delayed ageing: accidents at a constant rate, and Weibull wear after an onset.

The likelihood is unbounded for a shape under 1, and as the onset nears the last failure or the
shape grows. So the shape stays inside `SHAPES`, and several failures must follow the onset. The
likelihood also bends at every failure as the onset passes it, so its curvature misleads: the
intervals and the covariance come from the profile over the onset.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from symbolic_vml.errors import RecordsError
from symbolic_vml.learning.durations import Lifetimes
from symbolic_vml.learning.lifetimes.families import Family
from symbolic_vml.learning.lifetimes.law import FittedLaw, quantities, slopes_of, summarise
from symbolic_vml.learning.lifetimes.peak import Peak, newton
from symbolic_vml.learning.lifetimes.sample import Sample
from symbolic_vml.learning.likelihood import Array, maximise

SHAPES = (1.0, 20.0)
FEWEST_AFTER_ONSET = 5
GRID = 13
TOOTH = 0.5  # about the height of the small humps that single failures leave in the profile


class DelayedWeibull(Family):
    """The coordinates are log mean, onset, log shape and log scale."""

    name = "delayed_weibull"
    scales = {"mean": "log", "onset": "linear", "shape": "log", "scale": "log"}

    def values(self, point: Array, unit: float) -> Array:
        mean, _, shape, scale = np.exp(point)
        return np.array([mean * unit, point[1] * unit, shape, scale * unit])

    def log_survival(self, age: Array, point: Array) -> Array:
        mean, onset, shape, scale = self.values(point, 1)
        return -age / mean - (np.maximum(age - onset, 0) / scale) ** shape

    def log_density(self, age: Array, point: Array) -> Array:
        mean, *wear = self.values(point, 1)
        return np.log(1 / mean + _wear_rate(age, *wear)) + self.log_survival(age, point)


FAMILY = DelayedWeibull()


@dataclass(frozen=True)
class _Slice:
    """The best law with a given onset. Only an interior maximum has axes."""

    point: Array
    height: float
    axes: Array | None


def fit_delayed(sample: Sample, confidence: float) -> FittedLaw:
    sample.check(4, FAMILY.name)
    if sample.failures <= FEWEST_AFTER_ONSET:
        raise RecordsError(
            f"delayed ageing needs more than {FEWEST_AFTER_ONSET} failures, and there are"
            f" {sample.failures:g}; use --law weibull"
        )
    coarse, limit = sample.coarse(), special.ndtri((1 + confidence) / 2) ** 2 / 2
    profile = _profile(coarse, limit + 2)
    rough = _best_interior(coarse, profile)
    if rough and coarse is not sample:  # merged failures put false bends in the profile
        coarse = sample.coarse(focus=rough.point[1])
        profile = _profile(coarse, limit + 2)
        rough = _best_interior(coarse, profile)
    peak = rough if rough is None or coarse is sample else _finished(sample, rough)
    if rough is None or peak is None:
        raise RecordsError(
            f"the likelihood of delayed ageing has no maximum with a shape between {SHAPES[0]:g}"
            f" and {SHAPES[1]:g}, some accidents, and {FEWEST_AFTER_ONSET} failures after the"
            " onset: the records do not show both phases. Use --law weibull or piecewise"
        )
    law = summarise(FAMILY, sample, peak, confidence)
    return _with_profile(law, coarse, rough, profile, limit)


def chance_of_ageing(law: FittedLaw, lives: Lifetimes) -> Array:
    """For each failure, the probability that wear caused it; NaN for a unit still running."""
    mean, onset, shape, scale = law.values.values()
    chance = np.full(len(lives.lower), np.nan)
    exact = lives.lower == lives.upper
    wear = _wear_rate(lives.lower[exact], onset, shape, scale)
    chance[exact] = wear / (wear + 1 / mean)

    # Over an interval, accidents take 1 / mean of the time that the unit was expected to last.
    between = np.isfinite(lives.upper) & ~exact
    lower, upper = lives.lower[between], lives.upper[between]
    start = np.clip(onset, lower, upper)
    end = np.minimum(upper, start + scale * 40 ** (1 / shape))
    before = law.cumulative_hazard(lower)
    accidents = -np.expm1((lower - start) / mean)
    for node, weight in zip(*special.roots_sh_legendre(48), strict=True):
        lasting = np.exp(before - law.cumulative_hazard(start + node * (end - start)))
        accidents += weight * (end - start) * lasting / mean
    share = accidents / -np.expm1(before - law.cumulative_hazard(upper))
    chance[between] = np.where(upper > onset, 1 - share.clip(0, 1), 0)
    return chance


def _wear_rate(age: Array, onset: float, shape: float, scale: float) -> Array:
    worn = np.maximum(age - onset, 0) / scale
    return np.where(worn > 0, shape / scale * worn ** (shape - 1), 0)


def _bounds(earliest: float, latest: float) -> list[tuple[float, float]]:
    return [(-20, 25), (earliest, latest), (np.log(SHAPES[0]), np.log(SHAPES[1])), (-20, 20)]


def _slice(sample: Sample, onset: float, near: _Slice | None = None) -> _Slice:
    def at(free: Array) -> Array:
        return np.array([free[0], onset, free[1], free[2]])

    def objective(free: Array) -> float:
        return sample.log_likelihood(FAMILY, at(free))

    def interior(peak: Peak | None) -> _Slice | None:
        if peak is None or not SHAPES[0] < np.exp(peak.point[1]) < SHAPES[1]:
            return None
        return _Slice(at(peak.point), peak.height, np.insert(peak.axes, 1, 0, axis=0))

    if near and near.axes is not None:
        start, axes = np.delete(near.point, 1), np.delete(near.axes, 1, axis=0)
        if found := interior(newton(objective, start, axes)):
            return found
    ages, count = sample.failure_ages
    lasting = sample.exposure(onset) / max(count[ages > onset].sum(), 1)
    start = np.log([4 * sample.exposure() / sample.failures, 2, max(lasting, 1e-6)])
    bounds = np.delete(_bounds(0, 0), 1, axis=0)
    top = maximise(objective, start, bounds.tolist())
    inside = (bounds[:, 0] < top.point).all() and (top.point < bounds[:, 1]).all()
    found = interior(newton(objective, top.point)) if inside else None
    return found or _Slice(at(top.point), top.log_likelihood, None)


def _profile(sample: Sample, depth: float) -> list[_Slice]:
    """Slices over all onsets, then closer ones where the height is within `depth` of the top."""
    last_share = 1 - FEWEST_AFTER_ONSET / sample.failures
    marks = sample.failure_quantiles(np.linspace(0, last_share, GRID // 2))
    onsets = np.unique(np.r_[np.linspace(0, marks[-1], GRID // 2 + 1), marks])
    slices = [_slice(sample, onset) for onset in onsets]
    return _closer(sample, _closer(sample, slices, depth), TOOTH)


def _closer(sample: Sample, slices: list[_Slice], depth: float) -> list[_Slice]:
    for _ in range(6):
        top = max((s.height for s in slices if s.axes is not None), default=np.inf)
        high = [k for k, s in enumerate(slices) if s.height > top - depth]
        if not high or len(high) >= GRID:
            break
        first, last = slices[max(high[0] - 1, 0)], slices[min(high[-1] + 1, len(slices) - 1)]
        onsets, gap = np.linspace(first.point[1], last.point[1], GRID + 1, retstep=True)
        for onset in onsets[1:-1]:
            near = min(slices, key=lambda s: abs(s.point[1] - onset))
            if abs(near.point[1] - onset) > gap / 100:  # between twins, rounding picks the hump
                slices.append(_slice(sample, onset, near))
        slices.sort(key=lambda s: s.point[1])
    return slices


def _best_interior(sample: Sample, profile: list[_Slice]) -> Peak | None:
    """Free the onset at each hump of the profile, and keep the best that stays inside."""
    found, latest = [], profile[-1].point[1]
    for k, here in enumerate(profile):
        around = profile[max(k - 1, 0) : k + 2]
        rivals = [s.height for s in around if s.axes is not None]
        if here.axes is None or here.height < max(rivals):
            continue
        bounds = _bounds(around[0].point[1], around[-1].point[1])
        top = maximise(lambda point: sample.log_likelihood(FAMILY, point), here.point, bounds)
        best = _slice(sample, top.point[1], replace(here, point=top.point))
        if best.axes is not None and best.point[1] < latest:
            found.append(Peak(best.point, best.height, best.axes))
    return max(found, key=lambda peak: peak.height, default=None)


def _finished(sample: Sample, rough: Peak) -> Peak | None:
    """The coarse sample's peak, moved to the whole sample's."""
    peak = newton(lambda point: sample.log_likelihood(FAMILY, point), rough.point)
    if peak and peak.point[1] >= 0 and SHAPES[0] < np.exp(peak.point[2]) < SHAPES[1]:
        return peak
    best = _slice(sample, rough.point[1], _Slice(rough.point, rough.height, rough.axes))
    return None if best.axes is None else Peak(best.point, best.height, best.axes)


def _without_accidents(sample: Sample, peak: Peak) -> float:
    """The log-likelihood as the mean time between accidents grows without end."""
    bounds = [(25.0, 25.0), *_bounds(0, peak.point[1])[1:]]
    start = peak.point * [1, 0, 1, 1]
    return maximise(lambda at: sample.log_likelihood(FAMILY, at), start, bounds).log_likelihood


def _with_profile(
    law: FittedLaw, sample: Sample, peak: Peak, profile: list[_Slice], limit: float
) -> FittedLaw:
    """Each interval spans the laws whose log-likelihood is within `limit` of the maximum."""
    slices = sorted(
        [*profile, _Slice(peak.point, peak.height, peak.axes)], key=lambda s: s.point[1]
    )
    onsets = np.array([s.point[1] for s in slices])
    logged = np.array([True, False, True, True, True])

    def on_scale(values: Array) -> Array:
        return np.where(logged, np.log(np.where(logged, values, 1)), values)

    values = np.array([quantities(FAMILY, sample, s.point) for s in slices])
    slopes = np.zeros((len(slices), 5, 3))
    for k, s in enumerate(slices):
        if s.axes is not None:
            slopes[k] = slopes_of(FAMILY, sample, Peak(s.point, s.height, s.axes))
            slopes[k, logged] /= values[k, logged, None]
    offsets = on_scale(values) - on_scale(quantities(FAMILY, sample, peak.point))

    def smooth(rows: Array) -> Array:
        fine = np.interp(np.arange(0, len(onsets) - 0.99, 0.05), np.arange(len(onsets)), onsets)
        return np.array([np.interp(fine, onsets, column) for column in rows.T]).T

    # The root of the fall is nearly straight on each side of the peak, so it interpolates well.
    falls = np.maximum(peak.height - np.array([s.height for s in slices]), 0)
    room = limit - smooth(np.sqrt(falls)[:, None])[:, 0] ** 2
    reach = smooth(np.linalg.norm(slopes, axis=2))[room >= 0] * np.sqrt(2 * room[room >= 0, None])
    centre = np.array([*law.values.values(), law.b10])
    middles = on_scale(centre) + smooth(offsets)[room >= 0]
    with np.errstate(over="ignore"):
        ends = np.array([(middles - reach).min(axis=0), (middles + reach).max(axis=0)])
        ends = np.where(logged, np.exp(ends), ends.clip(min=0))
    ends[:, 2] = ends[:, 2].clip(*SHAPES)
    if _without_accidents(sample, peak) > peak.height - limit:
        ends[1, 0] = np.inf
    *ranges, b10_range = ((low, high) for low, high in ends.T.tolist())

    weights = np.exp(-falls) * np.gradient(onsets) * [s.axes is not None for s in slices]
    moments = slopes @ slopes.transpose(0, 2, 1) + offsets[:, :, None] * offsets[:, None, :]
    sizes = np.where(logged, centre, 1)
    covariance = np.average(moments, axis=0, weights=weights) * np.outer(sizes, sizes)
    notices = ("ageing starts at once: the onset is at its limit, 0",) if centre[1] == 0 else ()
    return replace(
        law,
        intervals=dict(zip(law.values, ranges, strict=True)),
        b10_interval=b10_range,
        covariance=covariance[:4, :4],
        notices=notices,
    )
