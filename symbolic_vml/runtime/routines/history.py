"""A sojourn clock in renewal form: keep the past entries into a state, and take the exits from
their convolution with the law.

The convolution is done once for every `BLOCK` steps, which reads the history once for `BLOCK`
multiply-adds. In between, steps touch only a short count-down of what ends within the block.
Everything is a sum of non-negative terms, so nothing cancels.

A history starts with what its kernel reads and writes: for each context its entries, then the
chances to be kept from context to context, then for each context the mass that meets each fate
at this step. Further on, each context has these rows:

    ends     BLOCK for each cause: the mass that ends at each step of the block. Once a step is
             past, its first row holds what entered after it.
    beyond   the mass that outlasts the block
    carried  one for each context: the share of its old entries that is now in this one
    entries  by their age at the start of the block
"""

from typing import NamedTuple

from symbolic_vml.runtime.routines.building import Number, inlined, routine
from symbolic_vml.runtime.routines.lanes import gather
from symbolic_vml.runtime.routines.pointers import Pointer, clear, five, shifted

BLOCK = 16
PADDING = 2 * BLOCK  # zeros past the last age, so that no loop needs a remainder


class History(NamedTuple):
    """Sizes, and positions from the history's start."""

    ages: int
    causes: int
    contexts: int
    kept: int
    fates: int
    scratch: int
    law: int  # P(sojourn > age), then P(it ends at age + 1) for each cause
    rows: int
    span: int  # of one context's rows
    end: int


def lay_out(ages: int, causes: int, contexts: int) -> History:
    fates = contexts + contexts**2
    scratch = fates + contexts * (1 + causes)
    law = scratch + contexts
    rows = law + (1 + causes) * (ages + PADDING)
    span = causes * BLOCK + 1 + contexts + ages + PADDING
    end = rows + contexts * span
    return History(ages, causes, contexts, contexts, fates, scratch, law, rows, span, end)


@inlined
def _history(layout: Pointer, index: int) -> History:
    header = layout[index] + 1  # after the history's place in `memory`
    return History(*five(layout, header), *five(layout, header + 5))


@routine
def at(memory: Pointer, layout: Pointer, index: int) -> Pointer:
    return shifted(memory, layout[layout[index]])


@routine
def start(memory: Pointer, layout: Pointer, index: int, tables: Pointer, hazards: Number) -> None:
    """Take up each lane's law. `advance` at step 0 then takes the first entries."""
    h = _history(layout, index)
    length = h.ages + PADDING
    clear(memory, h.law, h.end - h.law)
    memory[h.law] = 1.0
    for age in range(h.ages):
        survival, column = memory[h.law + age], age * (1 + h.causes)
        memory[h.law + age + 1] = survival * gather(tables, hazards, column)
        for cause in range(1, 1 + h.causes):
            ending = survival * gather(tables, hazards, column + cause)
            memory[h.law + cause * length + age] = ending
    for age in range(h.ages, length):  # a law cut at the horizon ends no more
        memory[h.law + age] = memory[h.law + h.ages]


@routine
def advance(memory: Pointer, layout: Pointer, index: int, step: int) -> None:
    """From `step` to the next, given the entries and the chances to be kept."""
    h = _history(layout, index)
    now, beyond, length = (step - 1) & (BLOCK - 1), h.causes * BLOCK, h.ages + PADDING
    if step:
        _mix(memory, h, h.kept, h.contexts, 0, beyond + 1 + h.contexts, 0)
    for context in range(h.contexts):
        memory[h.rows + context * h.span + now] = memory[context]
    if now == BLOCK - 1:
        _next_block(memory, h, step)
    for context in range(h.contexts):
        rows = h.rows + context * h.span
        if now < BLOCK - 1:
            entered = memory[rows + now]
            memory[rows + beyond] += entered * memory[h.law + BLOCK - 1 - now]
            for cause in range(h.causes):
                ending = h.law + (1 + cause) * length - now - 1
                for later in range(now + 1, BLOCK):
                    memory[rows + cause * BLOCK + later] += entered * memory[ending + later]
        fates, lasting = h.fates + context * (1 + h.causes), memory[rows + beyond]
        for cause in range(h.causes):
            memory[fates + 1 + cause] = memory[rows + cause * BLOCK + (step & (BLOCK - 1))]
            for later in range((step & (BLOCK - 1)) + 1, BLOCK):
                lasting += memory[rows + cause * BLOCK + later]
        memory[fates] = lasting


@inlined
def _mix(
    memory: Pointer, h: History, matrix: int, pitch: int, first: int, count: int, shift: int
) -> None:
    """Multiply some rows by a matrix over the contexts, and move them `shift` rows on."""
    last = h.rows + first + count - 1
    if h.contexts == 1:
        factor = memory[matrix]
        for back in range(count):
            memory[last - back + shift] = factor * memory[last - back]
        return
    for back in range(count):
        for context in range(h.contexts):
            memory[h.scratch + context] = memory[last - back + context * h.span]
        for later in range(h.contexts):
            shares = matrix + later * pitch
            mixed = memory[shares] * memory[h.scratch]
            for context in range(1, h.contexts):
                mixed = mixed + memory[shares + context] * memory[h.scratch + context]
            memory[last - back + later * h.span + shift] = mixed


@routine
def _next_block(memory: Pointer, h: History, step: int) -> None:
    """Age the history by a block, and convolve it for the next."""
    beyond = h.causes * BLOCK
    entries, alive = beyond + 1 + h.contexts, min(step + 1, h.ages)
    _mix(memory, h, h.rows + beyond + 1, h.span, entries, alive - BLOCK, BLOCK)
    for context in range(h.contexts):
        rows = h.rows + context * h.span
        for age in range(min(BLOCK, h.ages)):
            memory[rows + entries + age] = memory[rows + BLOCK - 1 - age]
        for other in range(h.contexts):
            memory[rows + beyond + 1 + other] = 1.0 * (other == context)
        for cause in range(h.causes):
            ending = h.law + (1 + cause) * (h.ages + PADDING)
            ahead = rows + cause * BLOCK
            lasting = _convolve(memory, rows + entries, alive, ending, h.law + BLOCK, ahead)
            memory[rows + beyond] = lasting


@inlined
def _convolve(
    memory: Pointer, entries: int, alive: int, ending: int, lasting: int, out: int
) -> Number:
    """out[j] = Σ entries[a] ending[a + j] for j < 16. Returns Σ entries[a] lasting[a]."""
    zero = memory[lasting] * 0.0
    first = second = third = fourth = (zero, zero, zero, zero)
    total = zero
    for age in range(0, alive, 4):
        masses = _four(memory, entries + age)
        first = _tile(first, masses, memory, ending + age)
        second = _tile(second, masses, memory, ending + age + 4)
        third = _tile(third, masses, memory, ending + age + 8)
        fourth = _tile(fourth, masses, memory, ending + age + 12)
        total = _dot(total, masses, memory, lasting + age)
    for position, mass in enumerate(first + second + third + fourth):
        memory[out + position] = mass
    return total


Four = tuple[Number, Number, Number, Number]


@inlined
def _four(memory: Pointer, row: int) -> Four:
    return memory[row], memory[row + 1], memory[row + 2], memory[row + 3]


@inlined
def _dot(total: Number, masses: Four, memory: Pointer, row: int) -> Number:
    law = _four(memory, row)
    return total + masses[0] * law[0] + masses[1] * law[1] + masses[2] * law[2] + masses[3] * law[3]


@inlined
def _tile(sums: Four, masses: Four, memory: Pointer, row: int) -> Four:
    return (
        _dot(sums[0], masses, memory, row),
        _dot(sums[1], masses, memory, row + 1),
        _dot(sums[2], masses, memory, row + 2),
        _dot(sums[3], masses, memory, row + 3),
    )
