"""The numerical pieces that the estimators share.

Points are 1-D arrays of free coordinates of order one, such as logarithms and logits: the
difference steps are absolute.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from symbolic_vml.errors import VmlError

Array = NDArray[np.float64]
Objective = Callable[[Array], float]
Bounds = Sequence[tuple[float, float]]
Scale = Literal["linear", "log", "logit"]


@dataclass(frozen=True)
class Maximum:
    point: Array
    log_likelihood: float
    converged: bool
    history: tuple[float, ...] = ()  # of EM: the log-likelihood at the start and after each cycle


def maximise(
    log_likelihood: Objective,
    start: ArrayLike,
    bounds: Bounds | None = None,
    score: Callable[[Array], Array] | None = None,
) -> Maximum:
    """The local maximum uphill of `start`. An impossible point may give NaN or -inf."""
    point = np.array(start, dtype=float)
    if bounds is not None:
        point = np.clip(point, *np.transpose(bounds))
    with np.errstate(all="ignore"):
        found = Maximum(point, float(log_likelihood(point)), False)
        if not np.isfinite(found.log_likelihood):
            return Maximum(point, -np.inf, False)
        # Tolerances are relative to the starting height, so a poor start needs another climb.
        for _ in range(8):
            before = found.log_likelihood
            found = _climb(log_likelihood, found, bounds, score)
            if found.log_likelihood - before <= 0.5 * max(abs(before), 1.0):
                break
    return found


def _climb(
    log_likelihood: Objective,
    start: Maximum,
    bounds: Bounds | None,
    score: Callable[[Array], Array] | None,
) -> Maximum:
    size = max(abs(start.log_likelihood), 1.0)

    def loss(x: Array) -> float:
        # Squashing keeps the line search alive where the likelihood underflows.
        drop = (start.log_likelihood - log_likelihood(x)) / size
        return float(np.arcsinh(drop)) if np.isfinite(drop) else 50.0

    def loss_and_slope(x: Array) -> tuple[float, Array]:
        assert score is not None
        value = loss(x)
        return value, np.nan_to_num(-score(x) / size / np.cosh(value), posinf=0, neginf=0)

    found = optimize.minimize(
        loss_and_slope if score else loss,
        start.point,
        jac=True if score else "3-point",
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 1000, "maxfun": 100_000, "maxcor": 30},
    )
    return Maximum(found.x, float(log_likelihood(found.x)), found.status != 1)


def jacobian(function: Callable[[Array], ArrayLike], point: Array, step: float = 1e-5) -> Array:
    """Central differences: the function's own axes, then one axis over the coordinates."""
    shifts = step * np.eye(len(point))
    slopes = [np.subtract(function(point + h), function(point - h)) / (2 * step) for h in shifts]
    return np.stack(slopes, axis=-1)


def observed_information(log_likelihood: Objective, point: Array, step: float = 2e-4) -> Array:
    """Minus the second derivatives, by central differences."""
    shifts, centre = step * np.eye(len(point)), log_likelihood(point)

    def bend(shift: Array) -> float:
        return (
            2 * centre - log_likelihood(point + shift) - log_likelihood(point - shift)
        ) / step**2

    own = [bend(shift) for shift in shifts]
    information = np.diag(own)
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        information[i, j] = information[j, i] = (bend(shifts[i] + shifts[j]) - own[i] - own[j]) / 2
    return information


def covariance_from(information: Array, tolerance: float = 1e-7) -> Array | None:
    """The inverse of an information matrix; None if some direction is flat or not a maximum."""
    diagonal = np.diag(information)
    if not np.isfinite(information).all() or (diagonal <= 0).any():
        return None
    sizes = np.sqrt(np.outer(diagonal, diagonal))
    scaled = (information + information.T) / 2 / sizes
    if (np.linalg.eigvalsh(scaled) <= tolerance).any():
        return None
    inverse = np.linalg.inv(scaled) / sizes
    return (inverse + inverse.T) / 2


def delta_method(function: Callable[[Array], ArrayLike], point: Array, covariance: Array) -> Array:
    """The covariance matrix of `function(point)`, a number or a 1-D array."""
    slopes = np.atleast_2d(jacobian(function, point))
    return slopes @ covariance @ slopes.T


def interval(
    value: ArrayLike, error: ArrayLike, scale: Scale = "log", confidence: float = 0.95
) -> tuple[Any, Any]:
    """Wald's interval for a value with that standard error, symmetric on the given scale."""
    centre = np.asarray(value, dtype=float)
    reach = special.ndtri((1 + confidence) / 2) * np.asarray(error, dtype=float)
    with np.errstate(all="ignore"):
        if scale == "linear":
            return centre - reach, centre + reach
        slope = centre if scale == "log" else centre * (1 - centre)
        there, back = (np.log, np.exp) if scale == "log" else (special.logit, special.expit)
        reach = np.where(slope > 0, reach / slope, 0.0)
        return back(there(centre) - reach), back(there(centre) + reach)


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise VmlError(f"confidence is {confidence:g}; it must lie between 0 and 1, such as 0.95")


def likelihood_ratio(free: float, restricted: float, degrees: int) -> tuple[float, float]:
    """The statistic and the chi-squared p-value, from two log-likelihoods."""
    statistic = max(2 * (free - restricted), 0.0)
    return statistic, float(special.chdtrc(degrees, statistic))


def accelerated_em(
    step: Callable[[Array], Array],
    log_likelihood: Objective,
    start: ArrayLike,
    tolerance: float = 1e-9,
    cycles: int = 2000,
) -> Maximum:
    """EM with Varadhan and Roland's squared extrapolation (SQUAREM), kept monotone.

    A leap is kept only if it beats two plain steps. `log_likelihood` must give NaN or -inf at an
    impossible point; `step` never sees one. It stops when a cycle gains less than `tolerance`.
    """
    point = np.array(start, dtype=float)
    longest = 4.0
    with np.errstate(all="ignore"):
        history = [float(log_likelihood(point))]
        for _ in range(cycles):
            once = step(point)
            best = step(once)
            height = float(log_likelihood(best))
            move, turn = once - point, best - 2 * once + point
            length = min(float(np.linalg.norm(move) / np.linalg.norm(turn)), longest)
            while length > 1:
                leap = point + 2 * length * move + length**2 * turn
                if np.isfinite(log_likelihood(leap)):
                    leap = step(leap)
                    if (reached := float(log_likelihood(leap))) >= height:
                        best, height = leap, reached
                        longest = max(longest, 4 * length)
                        break
                longest = max(4.0, length / 4)
                length /= 4
            gain = height - history[-1]
            if gain >= 0:
                point = best
                history.append(height)
            if not gain >= tolerance:
                # A true EM step falls only by rounding.
                settled = gain > -1e-9 * max(abs(history[-1]), 1.0)
                return Maximum(point, history[-1], bool(settled), tuple(history))
    return Maximum(point, history[-1], False, tuple(history))
