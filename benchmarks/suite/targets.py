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


def measure():
    ratios = yardstick.measure()
    rows = [
        [f"`{name}`", meaning, figure(ratios[name]), floor, aim]
        for name, (meaning, floor, aim) in TARGETS.items()
    ]
    return [table(["Ratio", "Meaning", "Measured", "Floor", "Aim"], rows, labels=2)]
