"""The joint distribution of a large group, moved and read one component's axis at a time.

Its records in `layout`:

    stage   first link, end of links, cells, targets, carries out; by chain, then by axis
    link    cell, target, carry in, carry out, coefficient
"""

from typing import NamedTuple

from symbolic_vml.runtime.routines.building import inlined, routine
from symbolic_vml.runtime.routines.pointers import Pointer, clear, five

START, MOVE = 0, 1  # the first two chains
RECORD = 5
UNREACHED, REACHED, USEFUL = 0, 1, 2


class Joint(NamedTuple):
    axes: int
    carries: int  # the most that any stage has
    # Positions in `layout`
    stages: int
    marks: int
    ages: int
    # Positions in `memory`
    coefficients: int
    cells: int
    reading: int
    scratch: int
    spare: int


@inlined
def at(layout: Pointer, index: int) -> Joint:
    header = layout[index]
    return Joint(*five(layout, header), *five(layout, header + RECORD))


@inlined
def stage(layout: Pointer, joint: Joint, chain: int, axis: int) -> tuple[int, int, int, int, int]:
    return five(layout, joint.stages + RECORD * (chain * joint.axes + axis))


@routine
def apply(memory: Pointer, layout: Pointer, joint: Joint, chain: int, result: int) -> None:
    """Each stage takes the first axis and puts its own last, so the axes end in their order."""
    _mark_carries(memory, layout, joint, chain)
    if chain == START:
        memory[joint.cells] = 1.0
    size, carries = 1, 1
    for axis in range(joint.axes):
        size *= stage(layout, joint, chain, axis)[2]
    source, target, spare = joint.cells, joint.scratch, joint.spare
    for axis in range(joint.axes):
        first, end, cells, targets, carries = stage(layout, joint, chain, axis)
        before, after = joint.marks + axis * joint.carries, joint.marks + (axis + 1) * joint.carries
        rest = size // cells
        size = rest * targets
        for carry in range(carries):
            if layout[after + carry] == USEFUL:
                clear(memory, target + carry * size, size)
        for link in range(first, end, RECORD):
            cell, goal, carry_in, carry_out, coefficient = five(layout, link)
            weight = memory[joint.coefficients + coefficient]
            marks = layout[before + carry_in] & layout[after + carry_out]
            if marks == USEFUL and weight != 0:
                origin, into = source + (carry_in * cells + cell) * rest, target + carry_out * size
                for other in range(rest):
                    memory[into + other * targets + goal] += weight * memory[origin + other]
        source, target, spare = target, spare, target
    for position in range(carries * size):
        memory[result + position] = memory[source + position]


@inlined
def _mark_carries(memory: Pointer, layout: Pointer, joint: Joint, chain: int) -> None:
    """A carry is useful if this step's coefficients both reach it and lead on from it."""
    clear(layout, joint.marks, joint.axes * joint.carries)
    layout[joint.marks] = REACHED
    for carry in range(joint.carries):
        layout[joint.marks + joint.axes * joint.carries + carry] = USEFUL
    for turn in range(2 * joint.axes):
        forward = turn < joint.axes
        axis = turn if forward else 2 * joint.axes - 1 - turn
        first, end, _, _, _ = stage(layout, joint, chain, axis)
        for link in range(first, end, RECORD):
            _, _, carry_in, carry_out, coefficient = five(layout, link)
            before = joint.marks + axis * joint.carries + carry_in
            after = joint.marks + (axis + 1) * joint.carries + carry_out
            if layout[before] != UNREACHED and memory[joint.coefficients + coefficient] != 0:
                if layout[after] == USEFUL:
                    layout[before] = USEFUL
                elif forward:
                    layout[after] = REACHED
