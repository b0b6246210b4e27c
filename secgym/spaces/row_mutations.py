"""Mutation operators that add, drop and reorder items (rows), in place, in the array form of `draft_arrays`.

`array` is the mutant, `source` its unchanged parent, and `coins` the random generator. A new row is marked, and `focus`
is the chance of preferring a marked row. A ladder is a run of rows whose numbers form a progression.
"""

from secgym.coins import State, mix, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.cell_mutations import drawn, random_row
from secgym.spaces.draft_arrays import COUNT, ArrayLayout, DraftArray, between, clamped, start_of

_MAX_SPAN = 32
"""The most consecutive rows among which `replicate` chooses, by the bits of one integer."""


@lean_kernel
def swap(layout: ArrayLayout, array: DraftArray, one: int, other: int) -> None:
    here, there = start_of(layout, one), start_of(layout, other)
    for place in range(layout.stride):
        array[here + place], array[there + place] = array[there + place], array[here + place]


@lean_kernel
def shift_row(layout: ArrayLayout, array: DraftArray, row: int, position: int) -> None:
    """Take a row to `position`, and keep the others in order."""
    way = 1 if position > row else -1
    for place in range(row, position, way):
        swap(layout, array, place, place + way)


@lean_kernel
def drop(layout: ArrayLayout, array: DraftArray, row: int) -> None:
    array[COUNT] -= 1
    shift_row(layout, array, row, int(array[COUNT]))


@lean_kernel
def _append(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, row: int, max_rows: int, focus: float, coins: State
) -> int:
    """Copy a row of `source` to the end, dropping a random one if there are `max_rows`. Returns its start."""
    if array[COUNT] >= max_rows:
        drop(layout, array, random_row(layout, array, focus, coins))
    new, old = start_of(layout, int(array[COUNT])), start_of(layout, row)
    for place in range(layout.stride - 1):
        array[new + place] = source[old + place]
    array[new + layout.stride - 1] = 1.0
    array[COUNT] += 1
    return new


@lean_kernel
def _place_last(layout: ArrayLayout, array: DraftArray, position: int) -> None:
    last = int(array[COUNT]) - 1
    shift_row(layout, array, last, min(position, last))


@lean_kernel
def _relabel(layout: ArrayLayout, array: DraftArray, new: int, source: DraftArray, old: int, key: int) -> None:
    """Shift or scramble a copied row's labels, as `key` says. Without labels, rotate its repeated columns."""
    kind, labelled = layout.kinds[0], False
    for place in range(len(kind)):
        spec = layout.specs[kind[place]]
        labelled |= spec.label
        if spec.label and array[new + place] >= 0:
            label = int(array[new + place])
            array[new + place] = (label + key // 2 if key % 2 else mix(key, label)) % (int(spec.high) + 1)
    period = 1
    for place in range(0 if labelled else len(kind)):
        first, repeats = -1, 0
        for other in range(len(kind)):
            if kind[other] == kind[place]:
                first, period = (other, 1) if first < 0 else (first, (other - first) // repeats)
                repeats += 1
        turned = first + ((place - first) // period + key) % repeats * period
        if kind[turned] == kind[place]:
            array[new + place] = source[old + turned]


@lean_kernel
def insert_copy(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, max_rows: int, focus: float, coins: State
) -> None:
    """Insert a copy of a row: as it is, with some cells drawn anew, or on other labels."""
    count = int(source[COUNT])
    row, style, share = pick(coins, count), uniform(coins), uniform(coins)
    new = _append(layout, array, source, row, max_rows, focus, coins)
    if style < 0.5:
        for place in range(layout.stride - 1):
            if uniform(coins) < share:
                array[new + place] = drawn(layout.specs[layout.kinds[0, place]], coins)
    elif style < 0.75:
        _relabel(layout, array, new, source, start_of(layout, row), pick(coins, 2**30))
    _place_last(layout, array, (row + pick(coins, 2), count, pick(coins, count + 1))[pick(coins, 3)])


@lean_kernel
def insert_between(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, max_rows: int, focus: float, coins: State
) -> None:
    """Insert a row halfway between two neighbours, or one step beyond the last, as the next rung of a ladder."""
    count = int(source[COUNT])
    position = 1 + pick(coins, count)
    upper, share = (count - 1, 2.0) if position == count else (position, 0.5)
    if count >= max_rows and uniform(coins) < 0.5:  # make room at the top of the ladder
        array[COUNT] -= 1
    new, old = _append(layout, array, source, upper, max_rows, focus, coins), start_of(layout, upper - 1)
    for place in range(layout.stride - 1):
        spec = layout.specs[layout.kinds[0, place]]
        if not spec.label and source[old + place] and array[new + place]:
            array[new + place] = between(spec, source[old + place], array[new + place], share)
    _place_last(layout, array, position)


@lean_kernel
def extend_ladder(layout: ArrayLayout, array: DraftArray, source: DraftArray, max_rows: int, coins: State) -> None:
    """Give a ladder one more rung, and lift the rows after it by as much. Both are jittered, to cross thresholds."""
    count = int(source[COUNT])
    top = count - 2 if pick(coins, 2) else 1 + pick(coins, count - 2)
    new, upper = _append(layout, array, source, top, max_rows, 0.0, coins), start_of(layout, top)
    jitter = 10 ** (-1 - 3 * uniform(coins))
    own, others = 1 + jitter * (2 * uniform(coins) - 1), 1 + jitter * (2 * uniform(coins) - 1)
    for place in range(layout.stride - 1):
        spec, below = layout.specs[layout.kinds[0, place]], source[upper - layout.stride + place]
        if not spec.label and below and source[upper + place]:
            rise = source[upper + place] / below
            array[new + place] = clamped(spec, array[new + place] * rise**own)
            for cell in range(upper + layout.stride + place, new, layout.stride):
                array[cell] = clamped(spec, array[cell] * rise**others)
    _place_last(layout, array, top + 1)


@lean_kernel
def replicate(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, max_rows: int, focus: float, coins: State
) -> None:
    """Insert a copy of some rows before or after them, with other labels and scaled values.

    A cell or two are often redrawn: in a chain of gadgets, an inner one differs from the last.
    """
    first = pick(coins, int(source[COUNT])) if pick(coins, 2) else 0
    span = 1 + pick(coins, min(int(source[COUNT]) - first, max_rows, _MAX_SPAN))
    chosen = 1 | (pick(coins, 1 << span) | pick(coins, 1 << span) if pick(coins, 2) else -1)
    length = 0
    for step in range(span):
        length += chosen >> step & 1
    # A power of ten keeps every digit, and so keeps each copied number on its side of a threshold.
    key, factor = pick(coins, 2**30), (1.0, 0.1, 0.1, 10.0, 10 ** (2 * uniform(coins) - 1))[pick(coins, 5)]
    while array[COUNT] > max_rows - length:
        drop(layout, array, random_row(layout, array, focus, coins))
    position = place = min(int(array[COUNT]), (first, first, first + span, 0)[pick(coins, 4)])
    for row in range(first, first + span):
        if chosen >> (row - first) & 1:
            new = _append(layout, array, source, row, max_rows, focus, coins)
            _relabel(layout, array, new, source, start_of(layout, row), key)
            for cell in range(layout.stride - 1):
                if layout.specs[layout.kinds[0, cell]].worth:
                    array[new + cell] = clamped(layout.specs[layout.kinds[0, cell]], array[new + cell] * factor)
            _place_last(layout, array, place)
            place += 1
    for _ in range(pick(coins, 2) * (1 + pick(coins, 2))):
        cell = pick(coins, layout.stride - 1)
        array[start_of(layout, position + pick(coins, length)) + cell] = drawn(
            layout.specs[layout.kinds[0, cell]], coins
        )
