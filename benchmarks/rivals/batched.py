"""NumPy over all policies at once, with the savings that an expert on each model would find."""

import numpy as np

from benchmarks.yardstick import LARGE, LEAVES, SMALL, SOUND


def door_batched(policies):
    """Every probability is a function of the time since a visit, so it is looked up."""
    ages = np.arange(601)
    off = np.cumsum(np.pad(LEAVES, (1, 600 - len(LEAVES))))
    jamming = 2000 * (0.03 + 0.94 * off)
    high_roller, high_switch = 6000 * 0.89 * (1 - 0.949**ages), 1 - 0.929**ages
    partial_period, full_period = np.ascontiguousarray(policies.T)
    since_any, since_partial, since_full = np.zeros((3, len(policies)), np.intp)
    total = np.zeros(len(policies))
    for _ in range(600):
        total += jamming.take(since_any)
        total += high_roller.take(since_full) * high_switch.take(since_any)
        for since, period in ((since_partial, partial_period), (since_full, full_period)):
            since += 1
            since *= since != period
        np.minimum(since_partial, since_full, out=since_any)
    partials = 600 // partial_period - 600 // np.lcm(partial_period, full_period)
    return (total + 500 * partials + 1500 * (600 // full_period)) / 600


def rail_batched(policies):
    """The renewal form: exits are a matrix of past entries times the law."""
    laws = [np.ascontiguousarray(law[::-1]) for law in (SOUND, SMALL, LARGE)]
    by_car, by_patrol = np.array([[0.001], [0.05], [0.85]]), np.array([[0], [0.05], [0.4]])
    entries = np.zeros((3, len(policies), 3651))
    masses, exits = np.zeros((2, 3, len(policies)))
    broken, total = np.zeros((2, len(policies)))
    entries[0, :, 0] = masses[0] = 1
    for t in range(1, 3651):
        car, patrol = t % policies.T == 0
        visited = car | patrol
        found = 1 - (1 - by_car * car) * (1 - by_patrol * patrol)
        planned = (masses * found).sum(axis=0) + 0.2 * broken * visited
        total += 150 * car + 20 * patrol + 2500 * planned + 27200 * broken
        kept = 1 - 0.95 * found
        for state, law in enumerate(laws):
            recent = entries[state, :, max(t - len(law), 0) : t]
            touched = np.flatnonzero(found[state])
            recent[touched] *= kept[state, touched, None]
            exits[state] = recent @ law[-t:]
        entries[:, :, t] = entered = 0.95 * planned + 0.8 * broken, 0.97 * exits[0], exits[1]
        masses = masses * kept - exits + entered
        broken = 0.2 * broken * (1 - 0.95 * visited) + 0.03 * exits[0] + exits[2]
    return total / 3650
