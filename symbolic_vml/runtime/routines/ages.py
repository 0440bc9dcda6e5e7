"""The joint distribution of a group in which several components keep ages.

Along a component's axis, a phase with a clock has one place for each age and then one for each
fate. An age's place holds its probability divided by the law's survival to that age, so growing
older is a plain shift. A step first sums the ages into the fates, then moves whole blocks: one
for each way in which the components can stay, or enter a phase afresh, together.

    masses   [2, size]: even steps write the second, and odd steps the first
    axes     [axis]: length, stride
    places   [axis, cell]: its place on the axis
    moves    [axis, target]: its first place, and how many ages it shifts (-1 for an entry)
    clocks   [clock]: axis, first place, ages, fates, position in `laws`
    laws     for each clock and fate, the weight of each age
"""

from symbolic_vml.runtime.routines.joint import MOVE, START, Joint
from symbolic_vml.runtime.routines.lanes import Array, Number, gather, inlined, routine

# The columns of `path`, which has a row for each axis of the block being put together
LINK, SOURCE, TARGET, RUN, INDEX = range(5)


@routine
def set_law(joint: Joint, clock: int, tables: Array, hazards: Number) -> None:
    ages, fates, first = joint.clocks[clock, 2], joint.clocks[clock, 3], joint.clocks[clock, 4]
    for age in range(ages):
        survival = joint.laws[first + age - 1] if age else 1.0
        for fate in range(fates):
            hazard = gather(tables, hazards, age * fates + fate)
            joint.laws[first + fate * ages + age] = survival * hazard


@routine
def start(joint: Joint) -> None:
    for position in range(joint.masses.shape[1]):
        joint.masses[1, position] = 0.0
    origin = 0
    for axis in range(len(joint.axes)):
        origin += joint.places[axis, 0] * joint.axes[axis, 1]
    joint.masses[1, origin] = 1.0
    _move_blocks(joint, joint.stages[START], origin - origin)


@routine
def move(joint: Joint, step: int) -> None:
    _move_blocks(joint, joint.stages[MOVE], step)


@routine
def summarise(joint: Joint, step: int) -> None:
    """Fill the fates' places, and `cells`."""
    masses = joint.masses[(step - 1) % 2]
    for axis in range(len(joint.axes)):
        length, stride = joint.axes[axis, 0], joint.axes[axis, 1]
        for clock in range(len(joint.clocks)):
            if joint.clocks[clock, 0] == axis:
                first, ages = joint.clocks[clock, 1], joint.clocks[clock, 2]
                for line in range(first * stride, len(masses), length * stride):
                    for fate in range(joint.clocks[clock, 3]):
                        law = joint.laws[joint.clocks[clock, 4] + fate * ages :]
                        out = masses[line + (ages + fate) * stride :]
                        _weigh(masses[line:], law, min(ages, step), stride, out)
    for cell in range(len(joint.cells)):
        rest, place = cell, 0
        for axis in range(len(joint.axes) - 1, -1, -1):
            rest, index = divmod(rest, joint.stages[MOVE, axis, 2])
            place += joint.places[axis, index] * joint.axes[axis, 1]
        joint.cells[cell] = masses[place]


@inlined
def _weigh(masses: Array, law: Array, ages: int, stride: int, out: Array) -> None:
    if stride == 1:
        total = masses[0] * 0.0
        for age in range(ages):
            total += law[age] * masses[age]
        out[0] = total
        return
    for position in range(stride):
        out[position] = 0.0
    for age in range(ages):
        _add(masses[age * stride :], law[age], out, stride)


@inlined
def _add(source: Array, weight: Number, target: Array, count: int) -> None:
    for position in range(count):
        target[position] += weight * source[position]


@routine
def _move_blocks(joint: Joint, stages: Array, step: int) -> None:
    """Walk the chain depth first, through each (cell, target) that has any weight."""
    links, path, carried, last = joint.links, joint.path, joint.carried, len(stages) - 1
    source, target = joint.masses[(step + 1) % 2], joint.masses[step % 2]
    for position in range(len(target)):
        target[position] = 0.0
    axis, path[0, LINK], carried[0, 0] = 0, stages[0, 0], 1.0
    while axis >= 0:
        k = path[axis, LINK]
        if k == stages[axis, 1]:
            axis -= 1
            continue
        cell, goal, reached = links[k, 0], links[k, 1], False
        for carry in range(stages[axis, 4]):
            carried[axis + 1, carry] = 0.0
        while k < stages[axis, 1] and links[k, 0] == cell and links[k, 1] == goal:
            weight = carried[axis, links[k, 2]] * joint.coefficients[links[k, 4]]
            carried[axis + 1, links[k, 3]] += weight
            reached |= weight != 0
            k += 1
        path[axis, LINK] = k
        place, shifted = joint.moves[axis, goal, 0], joint.moves[axis, goal, 1]
        if not reached or shifted == 0:
            continue
        origin, stride = place - 1 if shifted > 0 else joint.places[axis, cell], joint.axes[axis, 1]
        path[axis + 1, SOURCE] = path[axis, SOURCE] + origin * stride
        path[axis + 1, TARGET] = path[axis, TARGET] + place * stride
        path[axis, RUN] = min(shifted, step) if shifted > 0 else 1
        if axis == last:
            block, into = source[path[last + 1, SOURCE] :], target[path[last + 1, TARGET] :]
            _add_block(joint, block, carried[last + 1, 0], into)
        else:
            axis += 1
            path[axis, LINK] = stages[axis, 0]


@inlined
def _add_block(joint: Joint, source: Array, weight: Number, target: Array) -> None:
    path, last, offset = joint.path, len(joint.axes) - 1, 0
    while True:
        _add(source[offset:], weight, target[offset:], path[last, RUN])
        axis = last - 1
        while axis >= 0 and path[axis, INDEX] + 1 == path[axis, RUN]:
            offset -= path[axis, INDEX] * joint.axes[axis, 1]
            path[axis, INDEX] = 0
            axis -= 1
        if axis < 0:
            return
        path[axis, INDEX] += 1
        offset += joint.axes[axis, 1]
