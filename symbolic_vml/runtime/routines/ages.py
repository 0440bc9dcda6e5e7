"""The joint distribution of a group in which several components keep ages.

Along a component's axis, a phase with a clock has a ring with a place for each step of entry.
A place holds its probability divided by the law's survival to its age, so growing older changes
nothing. Each cell has one more place. A step sums the rings into their cells' places, then moves
whole boxes: one for each way in which the components can stay, or enter a phase, together.

Its records in `layout`:

    axis    length, stride, where its cells' places are listed, where its targets are, 0
    target  first place, places in its ring (0 for an entry), 0, 0, 0
    clock   axis, the ring's first place, its length, fates, where its law is in `memory`;
            then the first fate's place, and the law's own length
    path    for each axis of the box being put together: link, source, target, which, run
"""

from typing import NamedTuple

from symbolic_vml.runtime.routines.building import Number, inlined, routine
from symbolic_vml.runtime.routines.chunks import chunk_size, load, store, total
from symbolic_vml.runtime.routines.joint import MOVE, RECORD, START, Joint, stage
from symbolic_vml.runtime.routines.lanes import gather
from symbolic_vml.runtime.routines.pointers import Pointer, clear, five

CLOCK = RECORD + 2
LINK, SOURCE, TARGET, WHICH, RUN = range(RECORD)


class Ages(NamedTuple):
    size: int
    boxes: int  # joint targets
    clock_count: int
    # Positions in `layout`
    axes: int
    clocks: int
    path: int
    written: int  # the last step that wrote each box
    # Positions in `memory`
    masses: int  # two arrays: odd steps read the first
    carried: int
    weights: int


@inlined
def _ages(layout: Pointer, joint: Joint) -> Ages:
    return Ages(*five(layout, joint.ages), *five(layout, joint.ages + RECORD))


@routine
def set_law(
    memory: Pointer, layout: Pointer, joint: Joint, clock: int, tables: Pointer, row: Number
) -> None:
    """For each fate, the chance to reach each age and meet that fate there."""
    record = _ages(layout, joint).clocks + clock * CLOCK
    _, _, ring, fates, law = five(layout, record)
    clear(memory, law, fates * ring)
    for age in range(layout[record + RECORD + 1]):
        survival = memory[law + age - 1] if age else 1.0
        for fate in range(fates):
            memory[law + fate * ring + age] = survival * gather(tables, row, age * fates + fate)


@routine
def start(memory: Pointer, layout: Pointer, joint: Joint) -> None:
    """Make ready for `move` at step 0, which spreads a mass of 1 over the initial states."""
    ages = _ages(layout, joint)
    clear(memory, ages.masses, 2 * ages.size)
    clear(layout, ages.written, ages.boxes)
    memory[ages.masses + ages.size + _place_of(layout, joint, ages, 0)] = 1.0


@inlined
def _place_of(layout: Pointer, joint: Joint, ages: Ages, cell: int) -> int:
    place = 0
    for axis in range(joint.axes - 1, -1, -1):
        _, stride, places, _, _ = five(layout, ages.axes + axis * RECORD)
        cells = stage(layout, joint, MOVE, axis)[2]
        place += stride * layout[places + cell % cells]
        cell //= cells
    return place


@routine
def summarise(memory: Pointer, layout: Pointer, joint: Joint, step: int) -> None:
    """Take the last step's entries into the rings, then fill the cells."""
    ages = _ages(layout, joint)
    masses, cells = ages.masses + (step - 1) % 2 * ages.size, 1
    for turn in range(2 * ages.clock_count):
        record = ages.clocks + turn % ages.clock_count * CLOCK
        axis, first, ring, fates, law = five(layout, record)
        length, stride, _, _, _ = five(layout, ages.axes + axis * RECORD)
        lines = range(masses + first * stride, masses + ages.size, length * stride)
        cell, newest = (layout[record + RECORD] - first) * stride, (step - 1) % ring
        if turn < ages.clock_count:
            for line in lines:
                for position in range(line, line + stride):
                    memory[position + newest * stride] = memory[position + cell]
            continue
        for fate in range(0, fates, 2):
            pair = min(fate, fates - 2)
            for place in range(ring):
                age = newest - place + ring * (place > newest)
                memory[ages.weights + place] = memory[law + pair * ring + age]
                memory[ages.weights + ring + place] = memory[law + (pair + 1) * ring + age]
            _weigh(memory, lines, stride, ages.weights, ring, min(ring, step), cell + pair * stride)
    for axis in range(joint.axes):
        cells *= stage(layout, joint, MOVE, axis)[2]
    for cell in range(cells):
        memory[joint.cells + cell] = memory[masses + _place_of(layout, joint, ages, cell)]


@inlined
def _weigh(
    memory: Pointer, lines: range, stride: int, law: int, ring: int, alive: int, out: int
) -> None:
    """Two weighted sums over each line's ring, written `out` places on."""
    zero = load(memory, lines.start) * 0.0  # a short law does not fill a chunk
    for line in lines:
        if stride == 1:
            first = second = zero
            for place in range(0, alive, chunk_size(memory)):
                masses = load(memory, line + place)
                first = first + masses * load(memory, law + place)
                second = second + masses * load(memory, law + ring + place)
            memory[line + out] = total(first)
            memory[line + out + 1] = total(second)
            continue
        for position in range(line, line + stride, chunk_size(memory)):
            first = second = zero
            for place in range(alive):
                masses = load(memory, position + place * stride)
                first = first + masses * memory[law + place]
                second = second + masses * memory[law + ring + place]
            store(memory, position + out, first)
            store(memory, position + out + stride, second)


@routine
def move(memory: Pointer, layout: Pointer, joint: Joint, step: int) -> None:
    """Walk the chain depth first, through each (cell, target) that has any weight."""
    ages, chain = _ages(layout, joint), MOVE if step else START
    layout[ages.path + LINK] = stage(layout, joint, chain, 0)[0]
    layout[ages.path + SOURCE] = ages.masses + (step + 1) % 2 * ages.size
    layout[ages.path + TARGET] = ages.masses + step % 2 * ages.size
    memory[ages.carried] = 1.0
    axis = 0
    while axis >= 0:
        here, carried = ages.path + axis * RECORD, ages.carried + (axis + 1) * joint.carries
        link = layout[here + LINK]
        _, end, _, _, carries = stage(layout, joint, chain, axis)
        if link == end:
            axis -= 1
            continue
        cell, target, reached = layout[link], layout[link + 1], False
        clear(memory, carried, carries)
        while link < end and layout[link] == cell and layout[link + 1] == target:
            _, _, carry_in, carry_out, coefficient = five(layout, link)
            before = memory[carried - joint.carries + carry_in]
            weight = before * memory[joint.coefficients + coefficient]
            memory[carried + carry_out] += weight
            reached |= weight != 0
            link += RECORD
        layout[here + LINK] = link
        if reached:
            _choose(layout, joint, ages, axis, cell, target, step)
            if axis == joint.axes - 1:
                _add_box(memory, layout, joint, ages, memory[carried], step)
            else:
                axis += 1
                layout[here + RECORD + LINK] = stage(layout, joint, chain, axis)[0]
    _clear_unwritten(memory, layout, joint, ages, step)


@inlined
def _clear_unwritten(memory: Pointer, layout: Pointer, joint: Joint, ages: Ages, step: int) -> None:
    for box in range(ages.boxes):
        if layout[ages.written + box] != step + 1:
            later = ages.boxes
            for axis in range(joint.axes):
                targets = stage(layout, joint, MOVE, axis)[3]
                later //= targets
                _choose(layout, joint, ages, axis, 0, box // later % targets, step)
            _add_box(memory, layout, joint, ages, memory[ages.carried] * 0.0, step)


@inlined
def _choose(
    layout: Pointer, joint: Joint, ages: Ages, axis: int, cell: int, target: int, step: int
) -> None:
    """Extend the path by one axis."""
    here = ages.path + axis * RECORD
    _, source, into, which, _ = five(layout, here)
    _, stride, places, targets, _ = five(layout, ages.axes + axis * RECORD)
    place, ring, _, _, _ = five(layout, targets + target * RECORD)
    layout[here + RUN] = max(1, min(ring, step))
    origin = place if ring else layout[places + cell]
    layout[here + RECORD + SOURCE] = source + stride * origin
    layout[here + RECORD + TARGET] = into + stride * place
    layout[here + RECORD + WHICH] = which * stage(layout, joint, MOVE, axis)[3] + target


@routine
def _add_box(
    memory: Pointer, layout: Pointer, joint: Joint, ages: Ages, weight: Number, step: int
) -> None:
    """Add the path's source box to its target box, which a step's first write replaces."""
    _, source, target, which, _ = five(layout, ages.path + joint.axes * RECORD)
    kept = 1.0 * (layout[ages.written + which] == step + 1)
    layout[ages.written + which] = step + 1
    run, rows, pitch, inner, sheets = layout[ages.path + joint.axes * RECORD - 1], 1, 0, 0, 1
    for axis in range(joint.axes - 1):
        if layout[ages.path + axis * RECORD + RUN] > 1:
            sheets, inner = sheets * rows, axis
            rows = layout[ages.path + axis * RECORD + RUN]
            pitch = layout[ages.axes + axis * RECORD + 1]
    for sheet in range(sheets):
        first = 0
        for axis in range(inner):
            count = layout[ages.path + axis * RECORD + RUN]
            first += sheet % count * layout[ages.axes + axis * RECORD + 1]
            sheet //= count
        for row in range(rows):
            origin, into = source + first + row * pitch, target + first + row * pitch
            if run == 1:
                memory[into] = kept * memory[into] + weight * memory[origin]
                continue
            for place in range(0, run, chunk_size(memory)):
                moved = weight * load(memory, origin + place)
                store(memory, into + place, kept * load(memory, into + place) + moved)
