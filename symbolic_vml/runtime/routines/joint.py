"""The joint distribution of a large group, moved and read one component's axis at a time."""

from typing import NamedTuple

from symbolic_vml.runtime.routines.lanes import Array, routine

START, MOVE = 0, 1  # the first two chains


class Joint(NamedTuple):
    links: Array  # [link]: cell, target, carry in, carry out, coefficient
    stages: Array  # [chain, axis]: first link, end of links, cells, targets, carries out
    coefficients: Array
    cells: Array  # the probability of each joint cell
    reading: Array
    scratch: Array  # [2, largest stage]
    alive: Array  # [axis + 1, carry]
    # The rest serves groups that keep ages: see `ages`.
    masses: Array
    axes: Array
    places: Array
    moves: Array
    clocks: Array
    laws: Array
    path: Array
    carried: Array


@routine
def start(joint: Joint) -> None:
    joint.cells[0] = 1.0
    _apply(joint, joint.stages[START], joint.cells)


@routine
def move(joint: Joint) -> None:
    _apply(joint, joint.stages[MOVE], joint.cells)


@routine
def read(joint: Joint, chain: int) -> None:
    _apply(joint, joint.stages[chain], joint.reading)


@routine
def _apply(joint: Joint, stages: Array, result: Array) -> None:
    """Each stage takes the first axis and puts its own last, so the axes end in their order."""
    links, alive, coefficients = joint.links, joint.alive, joint.coefficients
    _find_useful_carries(joint, stages)
    size = 1
    for axis in range(len(stages)):
        size *= stages[axis, 2]
    source, filled = joint.cells, 0
    for axis in range(len(stages)):
        cells, targets, carries = stages[axis, 2], stages[axis, 3], stages[axis, 4]
        rest, target = size // cells, joint.scratch[axis % 2]
        size = rest * targets
        filled = carries * size
        for carry in range(carries):
            if alive[axis + 1, carry] or axis == len(stages) - 1:
                _clear(target[carry * size : (carry + 1) * size])
        for k in range(stages[axis, 0], stages[axis, 1]):
            weight = coefficients[links[k, 4]]
            if weight != 0 and alive[axis, links[k, 2]] and alive[axis + 1, links[k, 3]]:
                origin = source[(links[k, 2] * cells + links[k, 0]) * rest :]
                _spread(origin, weight, target[links[k, 3] * size + links[k, 1] :], targets, rest)
        source = target
    for position in range(filled):
        result[position] = source[position]


@routine
def _find_useful_carries(joint: Joint, stages: Array) -> None:
    """Mark those that this step's coefficients both reach and lead on from."""
    links, alive = joint.links, joint.alive
    for axis in range(len(stages)):
        for carry in range(stages[axis, 4]):
            alive[axis + 1, carry] = 0
    alive[0, 0] = 1
    for axis in range(len(stages)):
        for k in range(stages[axis, 0], stages[axis, 1]):
            if alive[axis, links[k, 2]] and joint.coefficients[links[k, 4]] != 0:
                alive[axis + 1, links[k, 3]] = 1 + (axis == len(stages) - 1)
    for axis in range(len(stages) - 1, 0, -1):
        for k in range(stages[axis, 0], stages[axis, 1]):
            if alive[axis + 1, links[k, 3]] and joint.coefficients[links[k, 4]] != 0:
                alive[axis, links[k, 2]] *= 2 if alive[axis, links[k, 2]] == 1 else 1
        for carry in range(stages[axis - 1, 4]):
            alive[axis, carry] //= 2


@routine
def _clear(masses: Array) -> None:
    for position in range(len(masses)):
        masses[position] = 0.0


@routine
def _spread(source: Array, weight: float, target: Array, stride: int, count: int) -> None:
    for position in range(count):
        target[position * stride] += weight * source[position]
