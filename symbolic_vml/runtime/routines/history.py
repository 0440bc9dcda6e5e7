"""A sojourn clock in renewal form: keep the past entries into a state, and take the exits from
their convolution with the law.

The convolution is done once for every `BLOCK` steps, which reads the history once for `BLOCK`
multiply-adds. In between, steps touch only a short count-down of what ends within the block.
Everything is a sum of non-negative terms, so nothing cancels.

Each context has these rows in `work`:

    ends     BLOCK for each cause: the mass that ends at each step of the block. Once a step is
             past, its first row holds what entered after it.
    beyond   the mass that outlasts the block
    carried  one for each context: the share of its old entries that is now in this one
    goes on  the mass that outlasts this step
    entries  by their age at the start of the block
"""

from typing import NamedTuple

from symbolic_vml.runtime.routines.building import Array, Number, inlined, routine
from symbolic_vml.runtime.routines.lanes import add, clear, five, gather, get, put

BLOCK = 16
PADDING = 2 * BLOCK  # zeros past the last age, so that no loop needs a remainder


class History(NamedTuple):
    """Sizes, and positions in `work`."""

    ages: int
    causes: int
    contexts: int
    inflow: int
    kept: int
    scratch: int
    law: int  # P(sojourn > age), then P(it ends at age + 1) for each cause
    rows: int
    span: int  # of one context's rows
    end: int


def lay_out(start: int, ages: int, causes: int, contexts: int) -> History:
    kept = start + contexts
    scratch = kept + contexts**2
    law = scratch + contexts
    rows = law + (1 + causes) * (ages + PADDING)
    span = causes * BLOCK + contexts + 2 + ages + PADDING
    end = rows + contexts * span
    return History(ages, causes, contexts, start, kept, scratch, law, rows, span, end)


@inlined
def at(layout: Array, index: int) -> History:
    header = get(layout, index)
    return History(*five(layout, header), *five(layout, header + 5))


@inlined
def enter(work: Array, h: History, context: int, mass: Number) -> None:
    put(work, h.inflow + context, mass)


@inlined
def keep(work: Array, h: History, context: int, later: int, chance: Number) -> None:
    put(work, h.kept + later * h.contexts + context, chance)


@inlined
def ends(work: Array, h: History, context: int, cause: int, step: int) -> Number:
    return get(work, h.rows + context * h.span + cause * BLOCK + ((step - 1) & (BLOCK - 1)))


@inlined
def goes_on(work: Array, h: History, context: int) -> Number:
    return get(work, h.rows + context * h.span + h.causes * BLOCK + 1 + h.contexts)


@routine
def start(work: Array, h: History, tables: Array, hazards: Number) -> None:
    """Take up each lane's law. `advance` at step 0 then takes the first entries."""
    length = h.ages + PADDING
    clear(work, h.law, h.end - h.law)
    put(work, h.law, 1.0)
    for age in range(h.ages):
        survival, column = get(work, h.law + age), age * (1 + h.causes)
        put(work, h.law + age + 1, survival * gather(tables, hazards, column))
        for cause in range(1, 1 + h.causes):
            ending = survival * gather(tables, hazards, column + cause)
            put(work, h.law + cause * length + age, ending)
    for age in range(h.ages, length):  # a law cut at the horizon ends no more
        put(work, h.law + age, get(work, h.law + h.ages))


@routine
def advance(work: Array, h: History, step: int) -> None:
    """From `step` to the next, given `keep` and `enter`."""
    now, beyond, length = (step - 1) & (BLOCK - 1), h.causes * BLOCK, h.ages + PADDING
    if step:
        _mix(work, h, h.kept, h.contexts, 0, beyond + 1 + h.contexts, 0)
    for context in range(h.contexts):
        put(work, h.rows + context * h.span + now, get(work, h.inflow + context))
    if now == BLOCK - 1:
        _next_block(work, h, step)
    for context in range(h.contexts):
        rows = h.rows + context * h.span
        if now < BLOCK - 1:
            entered = get(work, rows + now)
            add(work, rows + beyond, entered * get(work, h.law + BLOCK - 1 - now))
            for cause in range(h.causes):
                ending = h.law + (1 + cause) * length - now - 1
                for later in range(now + 1, BLOCK):
                    add(work, rows + cause * BLOCK + later, entered * get(work, ending + later))
        lasting = get(work, rows + beyond)
        for cause in range(h.causes):
            for later in range((step & (BLOCK - 1)) + 1, BLOCK):
                lasting = lasting + get(work, rows + cause * BLOCK + later)
        put(work, rows + beyond + 1 + h.contexts, lasting)


@inlined
def _mix(
    work: Array, h: History, matrix: int, pitch: int, first: int, count: int, shift: int
) -> None:
    """Multiply some rows by a matrix over the contexts, and move them `shift` rows on."""
    last = h.rows + first + count - 1
    if h.contexts == 1:
        factor = get(work, matrix)
        for back in range(count):
            put(work, last - back + shift, factor * get(work, last - back))
        return
    for back in range(count):
        for context in range(h.contexts):
            put(work, h.scratch + context, get(work, last - back + context * h.span))
        for later in range(h.contexts):
            shares = matrix + later * pitch
            mixed = get(work, shares) * get(work, h.scratch)
            for context in range(1, h.contexts):
                mixed = mixed + get(work, shares + context) * get(work, h.scratch + context)
            put(work, last - back + later * h.span + shift, mixed)


@routine
def _next_block(work: Array, h: History, step: int) -> None:
    """Age the history by a block, and convolve it for the next."""
    beyond = h.causes * BLOCK
    entries, alive = beyond + h.contexts + 2, min(step + 1, h.ages)
    _mix(work, h, h.rows + beyond + 1, h.span, entries, alive - BLOCK, BLOCK)
    for context in range(h.contexts):
        rows = h.rows + context * h.span
        for age in range(min(BLOCK, h.ages)):
            put(work, rows + entries + age, get(work, rows + BLOCK - 1 - age))
        for other in range(h.contexts):
            put(work, rows + beyond + 1 + other, 1.0 * (other == context))
        for cause in range(h.causes):
            ending = h.law + (1 + cause) * (h.ages + PADDING)
            ahead = rows + cause * BLOCK
            lasting = _convolve(work, rows + entries, alive, ending, h.law + BLOCK, ahead)
            put(work, rows + beyond, lasting)


@inlined
def _convolve(work: Array, entries: int, alive: int, ending: int, lasting: int, out: int) -> Number:
    """out[j] = Σ entries[a] ending[a + j] for j < 16. Returns Σ entries[a] lasting[a]."""
    zero = get(work, lasting) * 0.0
    first = second = third = fourth = (zero, zero, zero, zero)
    total = zero
    for age in range(0, alive, 4):
        masses = _four(work, entries + age)
        first = _tile(first, masses, work, ending + age)
        second = _tile(second, masses, work, ending + age + 4)
        third = _tile(third, masses, work, ending + age + 8)
        fourth = _tile(fourth, masses, work, ending + age + 12)
        total = _dot(total, masses, work, lasting + age)
    for position, mass in enumerate(first + second + third + fourth):
        put(work, out + position, mass)
    return total


Four = tuple[Number, Number, Number, Number]


@inlined
def _four(work: Array, row: int) -> Four:
    return get(work, row), get(work, row + 1), get(work, row + 2), get(work, row + 3)


@inlined
def _dot(total: Number, masses: Four, work: Array, row: int) -> Number:
    law = _four(work, row)
    return total + masses[0] * law[0] + masses[1] * law[1] + masses[2] * law[2] + masses[3] * law[3]


@inlined
def _tile(sums: Four, masses: Four, work: Array, row: int) -> Four:
    return (
        _dot(sums[0], masses, work, row),
        _dot(sums[1], masses, work, row + 1),
        _dot(sums[2], masses, work, row + 2),
        _dot(sums[3], masses, work, row + 3),
    )
