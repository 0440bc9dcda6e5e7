"""The line of eight machines by hand, over its 6,561 joint states.

The distribution is split by whether the crew is there. In each share the machines move
independently.
"""

from functools import reduce

import numba
import numpy as np

WEARS, FAILS = np.linspace(0.025, 0.06, 8), np.linspace(0.15, 0.08, 8)
FAILED = (np.indices((3,) * 8) == 2).sum(axis=0).ravel()
CALLED = (FAILED >= 2) * 1.0
CREW_COST = 2000 * CALLED + 300 * FAILED


def _halves(after_failure):
    moves = [
        np.array([[1 - wears, wears, 0], [0, 1 - fails, fails], after_failure])
        for wears, fails in zip(WEARS, FAILS, strict=True)
    ]
    return reduce(np.kron, moves[:4]).T, reduce(np.kron, moves[4:])


WITH_CREW, WITHOUT_CREW = _halves([1, 0, 0]), _halves([0, 0, 1])


def line_numpy(policies):
    """The distribution is an 81 by 81 matrix, moved by one product for each half of the line."""
    called, totals = CALLED.reshape(81, 81), np.zeros(len(policies))
    for p, period in enumerate(policies[:, 0].tolist()):
        mass = np.eye(1, 3**8).reshape(81, 81)
        for t in range(1, 61):
            due = t % period == 0
            crewed = mass if due else mass * called
            totals[p] += 100 * due + crewed.ravel() @ CREW_COST
            moved = WITH_CREW[0] @ crewed @ WITH_CREW[1]
            if not due:
                moved += WITHOUT_CREW[0] @ (mass - crewed) @ WITHOUT_CREW[1]
            mass = moved
    return totals / 60


@numba.njit(fastmath=True, inline="always")
def _move(mass, spare, mended):
    """Each pass moves the first axis and makes it the last, so every loop is long."""
    third = 3**7
    for machine in range(8):
        wears, fails = WEARS[machine], FAILS[machine]
        for i in range(third):
            good, worn, failed = mass[i], mass[third + i], mass[2 * third + i]
            spare[3 * i] = (1 - wears) * good + mended * failed
            spare[3 * i + 1] = (1 - fails) * worn + wears * good
            spare[3 * i + 2] = (1 - mended) * failed + fails * worn
        mass, spare = spare, mass


@numba.njit(fastmath=True)
def line_by_hand(policies):
    totals, spare = np.zeros(len(policies)), np.zeros(3**8)
    for p in range(len(policies)):
        crewed, alone, total = np.zeros(3**8), np.zeros(3**8), 0.0
        alone[0] = 1
        for t in range(1, 61):
            due = t % policies[p, 0] == 0
            total += 100 * due
            for i in range(3**8):
                mass = crewed[i] + alone[i]
                present = mass * max(CALLED[i], 1.0 * due)
                crewed[i], alone[i] = present, mass - present
                total += present * CREW_COST[i]
            _move(crewed, spare, 1.0)
            if not due:
                _move(alone, spare, 0.0)
        totals[p] = total / 60
    return totals
