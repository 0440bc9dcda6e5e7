"""The yardstick's ratios beside their targets."""

from benchmarks import yardstick
from benchmarks.suite.page import figure, table

TARGETS = {  # meaning, floor, aim
    "door": ("hand-written Numba's time over ours", 2, 5),
    "rail": ("hand-written Numba's time over ours", 2, 5),
    "door_two_threads": ("one thread's time over two threads'", 1.7, 1.9),
    "rail_two_threads": ("one thread's time over two threads'", 1.7, 1.9),
    "pumps_vs_copy": ("copying the joint distribution once a step, over our time", 0.1, 0.33),
}
RUNS = 7  # on a shared machine, one run's ratio for two threads can be far off


def measure():
    runs, rows = [yardstick.measure() for _ in range(RUNS)], []
    for name, (meaning, floor, aim) in TARGETS.items():
        ratios = sorted(run[name] for run in runs)
        spread = f"{figure(ratios[0])} to {figure(ratios[-1])}"
        rows.append([f"`{name}`", meaning, figure(ratios[RUNS // 2]), spread, floor, aim])
    heads = ["Ratio", "Meaning", f"Median of {RUNS}", "Range", "Floor", "Aim"]
    return [table(heads, rows, labels=2)]
