"""The joint distribution of a group in which several components keep ages.

Along a component's axis, a phase with a clock has a ring with a place for each step of entry.
A place holds its probability divided by the law's survival to its age, so growing older changes
nothing. Each cell has one more place. A step sums the rings into their cells' places, then moves
whole boxes: one for each way in which the components can stay, or enter a phase, together.

Its records in `layout`:

    axis    length, stride, where its cells' places are listed, where its targets are, 0
    target  first place, places in its ring (0 for an entry), 0, 0, 0
    clock   axis, the ring's first place, its length, fates, where its law is in `work`;
            then the first fate's place, and the law's own length
    path    for each axis of the box being put together: link, source, target, which, run
"""

from typing import NamedTuple

from symbolic_vml.runtime.routines.building import Array, Number, inlined, routine
from symbolic_vml.runtime.routines.chunks import chunk_size, load, store, total
from symbolic_vml.runtime.routines.joint import MOVE, RECORD, START, Joint, stage
from symbolic_vml.runtime.routines.lanes import add, clear, five, gather, get, put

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
    # Positions in `work`
    masses: int  # two arrays: odd steps read the first
    carried: int
    weights: int


@inlined
def _ages(layout: Array, joint: Joint) -> Ages:
    return Ages(*five(layout, joint.ages), *five(layout, joint.ages + RECORD))


@routine
def set_law(
    work: Array, layout: Array, joint: Joint, clock: int, tables: Array, row: Number
) -> None:
    """For each fate, the chance to reach each age and meet that fate there."""
    record = _ages(layout, joint).clocks + clock * CLOCK
    _, _, ring, fates, law = five(layout, record)
    clear(work, law, fates * ring)
    for age in range(get(layout, record + RECORD + 1)):
        survival = get(work, law + age - 1) if age else 1.0
        for fate in range(fates):
            put(work, law + fate * ring + age, survival * gather(tables, row, age * fates + fate))


@routine
def start(work: Array, layout: Array, joint: Joint) -> None:
    """Make ready for `move` at step 0, which spreads a mass of 1 over the initial states."""
    ages = _ages(layout, joint)
    clear(work, ages.masses, 2 * ages.size)
    clear(layout, ages.written, ages.boxes)
    put(work, ages.masses + ages.size + _place_of(layout, joint, ages, 0), 1.0)


@inlined
def _place_of(layout: Array, joint: Joint, ages: Ages, cell: int) -> int:
    place = 0
    for axis in range(joint.axes - 1, -1, -1):
        _, stride, places, _, _ = five(layout, ages.axes + axis * RECORD)
        cells = stage(layout, joint, MOVE, axis)[2]
        place += stride * get(layout, places + cell % cells)
        cell //= cells
    return place


@routine
def summarise(work: Array, layout: Array, joint: Joint, step: int) -> None:
    """Take the last step's entries into the rings, then fill the cells."""
    ages = _ages(layout, joint)
    masses, cells = ages.masses + (step - 1) % 2 * ages.size, 1
    for turn in range(2 * ages.clock_count):
        record = ages.clocks + turn % ages.clock_count * CLOCK
        axis, first, ring, fates, law = five(layout, record)
        length, stride, _, _, _ = five(layout, ages.axes + axis * RECORD)
        lines = range(masses + first * stride, masses + ages.size, length * stride)
        cell, newest = (get(layout, record + RECORD) - first) * stride, (step - 1) % ring
        if turn < ages.clock_count:
            for line in lines:
                for position in range(line, line + stride):
                    put(work, position + newest * stride, get(work, position + cell))
            continue
        for fate in range(0, fates, 2):
            pair = min(fate, fates - 2)
            for place in range(ring):
                age = newest - place + ring * (place > newest)
                put(work, ages.weights + place, get(work, law + pair * ring + age))
                put(work, ages.weights + ring + place, get(work, law + (pair + 1) * ring + age))
            _weigh(work, lines, stride, ages.weights, ring, min(ring, step), cell + pair * stride)
    for axis in range(joint.axes):
        cells *= stage(layout, joint, MOVE, axis)[2]
    for cell in range(cells):
        put(work, joint.cells + cell, get(work, masses + _place_of(layout, joint, ages, cell)))


@inlined
def _weigh(
    work: Array, lines: range, stride: int, law: int, ring: int, alive: int, out: int
) -> None:
    """Two weighted sums over each line's ring, written `out` places on."""
    zero = load(work, law) * 0.0
    for line in lines:
        if stride == 1:
            first = second = zero
            for place in range(0, alive, chunk_size(work)):
                masses = load(work, line + place)
                first = first + masses * load(work, law + place)
                second = second + masses * load(work, law + ring + place)
            put(work, line + out, total(first))
            put(work, line + out + 1, total(second))
            continue
        for position in range(line, line + stride, chunk_size(work)):
            first = second = zero
            for place in range(alive):
                masses = load(work, position + place * stride)
                first = first + masses * get(work, law + place)
                second = second + masses * get(work, law + ring + place)
            store(work, position + out, first)
            store(work, position + out + stride, second)


@routine
def move(work: Array, layout: Array, joint: Joint, step: int) -> None:
    """Walk the chain depth first, through each (cell, target) that has any weight."""
    ages, chain = _ages(layout, joint), MOVE if step else START
    put(layout, ages.path + LINK, stage(layout, joint, chain, 0)[0])
    put(layout, ages.path + SOURCE, ages.masses + (step + 1) % 2 * ages.size)
    put(layout, ages.path + TARGET, ages.masses + step % 2 * ages.size)
    put(work, ages.carried, 1.0)
    axis = 0
    while axis >= 0:
        here, carried = ages.path + axis * RECORD, ages.carried + (axis + 1) * joint.carries
        link = get(layout, here + LINK)
        _, end, _, _, carries = stage(layout, joint, chain, axis)
        if link == end:
            axis -= 1
            continue
        cell, target, reached = get(layout, link), get(layout, link + 1), False
        clear(work, carried, carries)
        while link < end and get(layout, link) == cell and get(layout, link + 1) == target:
            _, _, carry_in, carry_out, coefficient = five(layout, link)
            before = get(work, carried - joint.carries + carry_in)
            weight = before * get(work, joint.coefficients + coefficient)
            add(work, carried + carry_out, weight)
            reached |= weight != 0
            link += RECORD
        put(layout, here + LINK, link)
        if reached:
            _choose(layout, joint, ages, axis, cell, target, step)
            if axis == joint.axes - 1:
                _add_box(work, layout, joint, ages, get(work, carried), step)
            else:
                axis += 1
                put(layout, here + RECORD + LINK, stage(layout, joint, chain, axis)[0])
    _clear_unwritten(work, layout, joint, ages, step)


@inlined
def _clear_unwritten(work: Array, layout: Array, joint: Joint, ages: Ages, step: int) -> None:
    for box in range(ages.boxes):
        if get(layout, ages.written + box) != step + 1:
            later = ages.boxes
            for axis in range(joint.axes):
                targets = stage(layout, joint, MOVE, axis)[3]
                later //= targets
                _choose(layout, joint, ages, axis, 0, box // later % targets, step)
            _add_box(work, layout, joint, ages, get(work, ages.carried) * 0.0, step)


@inlined
def _choose(
    layout: Array, joint: Joint, ages: Ages, axis: int, cell: int, target: int, step: int
) -> None:
    """Extend the path by one axis."""
    here = ages.path + axis * RECORD
    _, source, into, which, _ = five(layout, here)
    _, stride, places, targets, _ = five(layout, ages.axes + axis * RECORD)
    place, ring, _, _, _ = five(layout, targets + target * RECORD)
    put(layout, here + RUN, max(1, min(ring, step)))
    origin = place if ring else get(layout, places + cell)
    put(layout, here + RECORD + SOURCE, source + stride * origin)
    put(layout, here + RECORD + TARGET, into + stride * place)
    put(layout, here + RECORD + WHICH, which * stage(layout, joint, MOVE, axis)[3] + target)


@routine
def _add_box(
    work: Array, layout: Array, joint: Joint, ages: Ages, weight: Number, step: int
) -> None:
    """Add the path's source box to its target box. The step's first write replaces what is there."""
    _, source, target, which, _ = five(layout, ages.path + joint.axes * RECORD)
    kept = 1.0 * (get(layout, ages.written + which) == step + 1)
    put(layout, ages.written + which, step + 1)
    run, rows, pitch, inner, sheets = get(layout, ages.path + joint.axes * RECORD - 1), 1, 0, 0, 1
    for axis in range(joint.axes - 1):
        if get(layout, ages.path + axis * RECORD + RUN) > 1:
            sheets, inner = sheets * rows, axis
            rows = get(layout, ages.path + axis * RECORD + RUN)
            pitch = get(layout, ages.axes + axis * RECORD + 1)
    for sheet in range(sheets):
        first = 0
        for axis in range(inner):
            count = get(layout, ages.path + axis * RECORD + RUN)
            first += sheet % count * get(layout, ages.axes + axis * RECORD + 1)
            sheet //= count
        for row in range(rows):
            origin, into = source + first + row * pitch, target + first + row * pitch
            if run == 1:
                put(work, into, kept * get(work, into) + weight * get(work, origin))
                continue
            for place in range(0, run, chunk_size(work)):
                moved = weight * load(work, origin + place)
                store(work, into + place, kept * load(work, into + place) + moved)
