"""Time the sweeps beside hand-written code, in one run, on one thread.

    python -m benchmarks.yardstick

It prints one JSON object of ratios; above 1, the package is the faster. Every policy's result is
compared first.
"""

import itertools
import json
import time

import numba
import numpy as np
from scipy import stats

import symbolic_vml as vml

DOOR_GRID = {"partial_period": range(1, 101), "full_period": range(1, 101)}
RAIL_GRID = {"car_period": range(10, 361, 10), "patrol_period": range(7, 99, 7)}
PUMPS_STATES, PUMPS_STEPS = 56**3, 120


def discrete(survival, longest):
    pmf = -np.diff(survival(np.arange(longest + 1.0)))
    return pmf / pmf.sum()


LEAF_PARTS = [(0.53, 28, 4), (0.27, 45, 4), (0.07, 50, 2), (0.13, 30, 10)]
LEAVES = discrete(lambda t: sum(w * stats.norm.sf(t, m, s) for w, m, s in LEAF_PARTS), 120)
SOUND = discrete(stats.weibull_min(2.5, scale=900).sf, 2000)
SMALL = discrete(stats.gamma(4, scale=45).sf, 600)
LARGE = discrete(stats.lognorm(0.4, scale=np.exp(4)).sf, 200)


@numba.njit(fastmath=True)
def door_by_hand(policies, pmf):
    costs = np.zeros(len(policies))
    normal, high, normal2, high2 = np.zeros(121), np.zeros(121), np.zeros(121), np.zeros(121)
    for p in range(len(policies)):
        normal[:120], high[:] = pmf, 0
        roller, off, switch, cost = 1.0, 0.0, 1.0, 0.0
        for t in range(1, 601):
            full = t % policies[p, 1] == 0
            partial = t % policies[p, 0] == 0 and not full
            cost += 500 * partial + 1500 * full + 2000 * (0.03 + 0.94 * off)
            cost += 6000 * 0.89 * (1 - roller) * (1 - switch)
            roller = 1.0 if full else roller * 0.949
            if full or partial:
                off, switch = 0.0, 1.0
                for s in range(120):
                    normal[s], high[s] = roller * pmf[s], (1 - roller) * pmf[s]
            else:
                off += normal[0] + high[0]
                switch *= 0.929
                for s in range(120):
                    normal2[s], high2[s] = (
                        0.949 * normal[s + 1],
                        high[s + 1] + 0.051 * normal[s + 1],
                    )
                normal, normal2, high, high2 = normal2, normal, high2, high
        costs[p] = cost / 600
    return costs


@numba.njit(fastmath=True, inline="always")
def count_down(old, new, pmf, kept, inflow):
    mass = 0.0
    for s in range(len(pmf)):
        value = old[s + 1] * kept + inflow * pmf[s]
        new[s] = value
        mass += value
    return mass


@numba.njit(fastmath=True)
def rail_by_hand(policies, sound, small, large):
    costs = np.zeros(len(policies))
    for p in range(len(policies)):
        a, b, c = np.zeros(len(sound) + 1), np.zeros(len(small) + 1), np.zeros(len(large) + 1)
        a2, b2, c2 = a.copy(), b.copy(), c.copy()
        a[:-1] = sound
        in_a, in_b, in_c, broken, cost = 1.0, 0.0, 0.0, 0.0, 0.0
        for t in range(1, 3651):
            car, patrol = t % policies[p, 0] == 0, t % policies[p, 1] == 0
            ra = 0.001 * car
            rb = 1 - (1 - 0.05 * car) * (1 - 0.05 * patrol)
            rc = 1 - (1 - 0.85 * car) * (1 - 0.4 * patrol)
            planned = in_a * ra + in_b * rb + in_c * rc + broken * 0.2 * (car or patrol)
            cost += 150 * car + 20 * patrol + 2500 * planned + 27200 * broken
            ka, kb, kc = 1 - 0.95 * ra, 1 - 0.95 * rb, 1 - 0.95 * rc
            renewed = 0.95 * planned + 0.8 * broken
            out_a, out_b, out_c = a[0] * ka, b[0] * kb, c[0] * kc
            broken = broken * 0.2 * (1 - 0.95 * (car or patrol)) + 0.03 * out_a + out_c
            in_a = count_down(a, a2, sound, ka, renewed)
            in_b = count_down(b, b2, small, kb, 0.97 * out_a)
            in_c = count_down(c, c2, large, kc, out_b)
            a, a2, b, b2, c, c2 = a2, a, b2, b, c2, c
        costs[p] = cost / 3650
    return costs


def fastest(*jobs):
    """The best of five interleaved runs of each job."""
    times = np.empty((5, len(jobs)))
    for run, (j, job) in itertools.product(range(5), enumerate(jobs)):
        start = time.perf_counter()
        job()
        times[run, j] = time.perf_counter() - start
    return times.min(axis=0)


def against_hand(model, grid, by_hand):
    table = model.sweep(grid, threads=1)
    policies = np.ascontiguousarray(table[list(grid)].to_numpy(np.int64))
    assert set(map(tuple, policies)) == set(itertools.product(*grid.values()))
    np.testing.assert_allclose(table["cost"], by_hand(policies), rtol=1e-9)
    hand, one, two = fastest(
        lambda: by_hand(policies),
        lambda: model.sweep(grid, threads=1),
        lambda: model.sweep(grid, threads=2),
    )
    return hand / one, one / two


def against_copy(model):
    """The time to copy the joint distribution once a step, over the time to evaluate."""
    source, target = np.ones(PUMPS_STATES), np.ones(PUMPS_STATES)
    grid = {"survey_period": [6]}
    np.testing.assert_allclose(model.sweep(grid, threads=1)["cost"], 667.92473786175, rtol=1e-9)
    copy, ours = fastest(
        lambda: [np.copyto(target, source) for _ in range(PUMPS_STEPS)],
        lambda: model.sweep(grid, threads=1),
    )
    return copy / ours


def measure():
    ratios = {}
    ratios["door"], ratios["door_two_threads"] = against_hand(
        vml.load("door"), DOOR_GRID, lambda p: door_by_hand(p, LEAVES)
    )
    ratios["rail"], ratios["rail_two_threads"] = against_hand(
        vml.load("rail"), RAIL_GRID, lambda p: rail_by_hand(p, SOUND, SMALL, LARGE)
    )
    ratios["pumps_vs_copy"] = against_copy(vml.load("pumps"))
    return ratios


if __name__ == "__main__":
    print(json.dumps({name: round(ratio, 3) for name, ratio in measure().items()}))
