"""Newton's method, to finish a maximum and to tell it from a ridge or a slope with no top."""

from dataclasses import dataclass

import numpy as np

from symbolic_vml.learning.likelihood import Array, Objective


@dataclass(frozen=True)
class Peak:
    """Each column of `axes` is one standard error long: the covariance is `axes @ axes.T`."""

    point: Array
    height: float
    axes: Array


def newton(objective: Objective, start: Array, axes: Array | None = None) -> Peak | None:
    """The strict maximum near `start`, if any. `axes` is a guess at the peak's own.

    Derivatives are differences along the axes, so they suit the peak however narrow it is.
    """
    point = start
    axes = np.eye(len(start)) / 100 if axes is None else axes
    with np.errstate(all="ignore"):
        height = objective(point)
        reach = 1e-3 * max(abs(height), 1.0) ** 0.25  # well above the rounding of the height
        for _ in range(40):
            slope, bend = derivatives(objective, point, height, axes * reach)
            if not np.isfinite(bend).all():
                axes = axes / 30
                continue
            curvatures, directions = np.linalg.eigh(bend / reach**2)
            turn = directions / np.sqrt(np.abs(curvatures).clip(min=1e-3))
            axes, stride = axes @ turn, turn.T @ slope / reach
            move, length = axes @ stride, np.linalg.norm(stride)
            before = height
            point, height = uphill(objective, point, height, move)
            if (abs(curvatures - 1) < 0.1).all() and (length < 1e-4 or height == before):
                settled = length < 0.02 and np.abs(move).max() < 0.1
                peak = Peak(point, height, axes)
                return peak if settled and _is_quadratic(objective, peak, 3 * reach) else None
    return None


def derivatives(
    objective: Objective, point: Array, height: float, shifts: Array
) -> tuple[Array, Array]:
    """The slope and minus the second derivatives, per column of `shifts`."""
    above = np.array([objective(point + shift) for shift in shifts.T])
    below = np.array([objective(point - shift) for shift in shifts.T])
    own = 2 * height - above - below
    bend = np.diag(own)
    for i in range(len(point)):
        for j in range(i):
            shift = shifts[:, i] + shifts[:, j]
            both = 2 * height - objective(point + shift) - objective(point - shift)
            bend[i, j] = bend[j, i] = (both - own[i] - own[j]) / 2
    return (above - below) / 2, bend


def uphill(objective: Objective, point: Array, height: float, move: Array) -> tuple[Array, float]:
    """The move, or as much of it as gains height."""
    for share in (1, 0.3, 0.1, 0.01, 0.001):
        if (reached := objective(point + share * move)) > height:
            return point + share * move, reached
        if reached >= height - 1e-13 * abs(height):
            break
    return point, height


def _is_quadratic(objective: Objective, peak: Peak, reach: float) -> bool:
    """A curved ridge also falls away along a straight axis, but as the fourth power."""
    falls = [
        2 * peak.height - objective(peak.point + shift) - objective(peak.point - shift)
        for shift in peak.axes.T * reach
    ]
    return bool(np.allclose(falls, reach**2, rtol=0.5, atol=0))
