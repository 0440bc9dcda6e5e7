"""Masked records: simulated ones, and Dinse's mice."""

import numpy as np
import pandas as pd

# Dinse (1986), as printed in table 5.1 of Michaud (2005): the day of death of 58 mice, by the
# cause given and by whether the disease (NRVD) was present.
MICE = {
    ("other", 0): "231 444 468 473 527 550 593 600 610 650 655 660 715 720 752 785 832 838 859"
    " 891 896 904 931 952 998",
    ("other", 1): "559 595 596 603 765 783 794 811 856 870 883 897 975 978 991 1005 1023 1026 1053",
    ("nrvd|other", 1): "593 735 816 848 850 1046",
    ("nrvd", 1): "500 591 713 751 778 784 786 796",
}


def mice():
    rows = [(int(day), *kind) for kind, days in MICE.items() for day in days.split()]
    return pd.DataFrame(rows, columns=["time", "causes", "present"])


def weibull(shape, scale):
    return lambda exponentials: scale * exponentials ** (1 / shape)


def piecewise(cuts, rates):
    ages = np.array([0, *cuts, 1e9])
    cumulative = np.append(0, np.cumsum(np.diff(ages) * rates))
    return lambda exponentials: np.interp(exponentials, cumulative, ages)


def simulate(laws, masking, units, seed, diagnosed=0.4, watched=1500.0):
    """`laws[cause]` inverts a cumulative hazard; `masking[group][cause]` is P(group | cause), or
    a function of the times. Each unit is watched for between half of `watched` and all of it."""
    random = np.random.default_rng(seed)
    lives = np.array([law(random.exponential(size=units)) for law in laws.values()])
    cause = np.array(list(laws), dtype=object)[lives.argmin(axis=0)]
    time = np.minimum(lives.min(axis=0), watched * random.uniform(0.5, 1, units))
    failed = time == lives.min(axis=0)
    causes, draw = np.where(failed, cause, ""), random.random(units)
    for group, chances in masking.items():
        for name, chance in chances.items():
            width = (chance(time) if callable(chance) else chance) * (failed & (cause == name))
            causes[(draw >= 0) & (draw < width)] = group
            draw -= width
    second_look = failed & (causes != cause) & (random.random(units) < diagnosed)
    resolved = np.where(second_look, cause, "")
    return pd.DataFrame({"time": time, "causes": causes, "resolved": resolved})
