"""Checking that results agree, and measuring what they cost."""

import time
import tracemalloc
from itertools import product

import numpy as np

ROUNDS = 3
TURN = 0.05  # seconds: a quick job repeats for this long in each round


def check_agreement(name, found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, equal_nan=False, err_msg=name)


def best_times(jobs):
    """Each job's shortest run. They take turns, so that a slow spell falls on all of them."""
    best = [np.inf] * len(jobs)
    for _, (j, job) in product(range(ROUNDS), enumerate(jobs)):
        end = time.perf_counter() + TURN
        while (start := time.perf_counter()) < end:
            job()
            best[j] = min(best[j], time.perf_counter() - start)
    return best


def peak_memory(job):
    """The most bytes that Python and NumPy hold for a job. Kernels allocate nothing themselves."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def policies_of(grid):
    """[policy, parameter], in the order of a sweep's rows."""
    return np.array(list(product(*grid.values())))
