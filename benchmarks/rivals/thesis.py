"""The numeric methods of Rozas (2014, section 3.2.2) in NumPy, one policy at a time.

Both get a head start on the thesis: unreachable states are left out, and the readings and actions
are summed out beforehand, once for each combination of due schedules.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np

from benchmarks.yardstick import LARGE, LEAVES, SMALL, SOUND


@dataclass(frozen=True)
class Step:
    """What happens in each state x, for one combination of due schedules."""

    cost: np.ndarray  # [x]
    acted: np.ndarray  # [x, x']: an action leads to x', with a fresh sojourn
    ended: np.ndarray  # [x, x']: no action, and the sojourn ends
    aged: np.ndarray  # [x, x']: no action, and the sojourn goes on


@dataclass(frozen=True)
class Network:
    """A duration model with two schedules, which starts in its first state."""

    horizon: int
    sojourns: np.ndarray  # [x, steps left]
    steps: list[Step]

    def due(self, periods):
        """Each step's position in `steps`."""
        return ((np.arange(1, self.horizon + 1)[:, None] % periods == 0) @ [2, 1]).tolist()

    def start(self):
        return self.sojourns * (np.arange(len(self.sojourns)) == 0)[:, None]

    @cached_property
    def dense(self):
        """The start, and each step's costs and transition matrix, over the live (x, s)."""
        x, s = np.nonzero(np.cumsum(self.sojourns[:, ::-1], axis=1)[:, ::-1])
        pairs, fresh = np.ix_(x, x), self.sojourns[x, s]
        ends, counts_down = (s == 0)[:, None], s[:, None] == s + 1
        matrices = [
            (step.acted[pairs] + ends * step.ended[pairs]) * fresh + counts_down * step.aged[pairs]
            for step in self.steps
        ]
        return self.start()[x, s], [step.cost[x] for step in self.steps], matrices


def interface_algorithm(network, policies):
    """Algorithm 4 with equation 3.11: the whole transition matrix at each step."""
    start, costs, matrices = network.dense
    totals = np.zeros(len(policies))
    for p, periods in enumerate(policies):
        interface = start
        for due in network.due(periods):
            totals[p] += interface @ costs[due]
            interface = interface @ matrices[due]
    return totals / network.horizon


def reduced_form(network, policies):
    """Donat's equations 3.12 to 3.15: a sojourn counts down, ends, or is cut by an action."""
    totals = np.zeros(len(policies))
    for p, periods in enumerate(policies):
        interface, total = network.start(), 0.0
        for due in network.due(periods):
            step, states = network.steps[due], interface.sum(axis=1)
            total += states @ step.cost
            entries = states @ step.acted + interface[:, 0] @ step.ended
            aged = step.aged.T @ interface[:, 1:]
            interface = entries[:, None] * network.sojourns
            interface[:, :-1] += aged
        totals[p] = total
    return totals / network.horizon


def _padded(laws):
    longest = max(map(len, laws))
    return np.array([np.pad(law, (0, longest - len(law))) for law in laws], float)


def door_network():
    """x is (leaves out of shape, roller high, switch high)."""

    def joint(*tables):
        return reduce(np.kron, map(np.array, tables)).astype(float)

    roller, switch = [[0.949, 0.051], [0, 1]], [[0.929, 0.071], [0, 1]]
    reset, fail, never = [[1, 0], [1, 0]], [[0, 1], [0, 1]], np.zeros((8, 8))
    off, high_roller, high_switch = np.indices((2, 2, 2)).reshape(3, -1)
    risk = 2000 * (0.03 + 0.94 * off) + 6000 * 0.89 * high_roller * high_switch
    idle = Step(risk, never, joint(fail, roller, switch), joint(np.eye(2), roller, switch))
    partial = Step(risk + 500, joint(reset, roller, reset), never, never)
    full = Step(risk + 1500, joint(reset, reset, reset), never, never)
    return Network(600, _padded([LEAVES] * 4 + [[1]] * 4), [idle, full, partial, full])


def rail_network():
    """x is sound, small crack, large crack or broken."""
    wear = np.array([[0, 0.97, 0, 0.03], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 1]])
    by_car, by_patrol = np.array([0.001, 0.05, 0.85, 1]), np.array([0, 0.05, 0.4, 1])
    broken, steps = np.array([0, 0, 0, 1]), []
    for car, patrol in product((0, 1), repeat=2):
        emergency = 0.8 * broken
        planned = (1 - emergency) * (1 - (1 - car * by_car) * (1 - patrol * by_patrol))
        cost = 150 * car + 20 * patrol + 2500 * planned + 9000 * emergency + 20000 * broken
        renewed = emergency + 0.95 * planned
        alone = np.diag(1 - renewed)
        steps.append(Step(cost, np.outer(renewed, [1, 0, 0, 0]), alone @ wear, alone))
    return Network(3650, _padded([SOUND, SMALL, LARGE, [1]]), steps)
