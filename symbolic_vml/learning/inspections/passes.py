"""The forward-backward pass over every unit's visits, for states that are not seen for sure."""

import numpy as np
from numba import njit


@njit(nogil=True, error_model="numpy")
def forward_backward(
    initial: np.ndarray, moves: np.ndarray, move: np.ndarray, fits: np.ndarray, fit: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The log-likelihood, and its derivatives by `initial`, `moves` and `fits`.

    Visit v follows the one before by the matrix `moves[move[v]]`, or starts a history if
    `move[v]` is negative. `fits[fit[v], i]` is the chance of what it noted, in state i.
    """
    count, size = len(move), len(initial)
    by_initial, by_moves, by_fits = np.zeros(size), np.zeros(moves.shape), np.zeros(fits.shape)
    prior, chance = np.zeros((count, size)), np.zeros(count)  # given the visits before
    log_likelihood = 0.0
    for v in range(count):
        for i in range(size):
            if move[v] < 0:
                prior[v, i] = initial[i]
                continue
            belief = prior[v - 1, i] * fits[fit[v - 1], i] / chance[v - 1]
            for j in range(size):
                prior[v, j] += belief * moves[move[v], i, j]
        for i in range(size):
            chance[v] += prior[v, i] * fits[fit[v], i]
        log_likelihood += np.log(chance[v])

    later, here = np.ones(size), np.ones(size)
    for v in range(count - 1, -1, -1):
        for i in range(size):
            by_fits[fit[v], i] += prior[v, i] * later[i] / chance[v]
            here[i] = fits[fit[v], i] * later[i] / chance[v]
        for i in range(size):
            if move[v] < 0:
                by_initial[i] += here[i]
                later[i] = 1.0
                continue
            belief = prior[v - 1, i] * fits[fit[v - 1], i] / chance[v - 1]
            total = 0.0
            for j in range(size):
                by_moves[move[v], i, j] += belief * here[j]
                total += moves[move[v], i, j] * here[j]
            # A state that cannot be the case may explain the rest ever better, and overflow.
            later[i] = min(total, 1e250)
    return log_likelihood, by_initial, by_moves, by_fits
