"""Random changes to which rows a sheet has, and to their order, in place. A new row is marked."""

from secgym.coins import State, mix, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.cell_mutations import drawn, random_row
from secgym.spaces.draft_arrays import COUNT, ArrayLayout, DraftArray, between, clamped, start_of


@lean_kernel
def swap(layout: ArrayLayout, array: DraftArray, one: int, other: int) -> None:
    here, there = start_of(layout, one), start_of(layout, other)
    for place in range(layout.stride):
        array[here + place], array[there + place] = array[there + place], array[here + place]


@lean_kernel
def carry(layout: ArrayLayout, array: DraftArray, row: int, goal: int) -> None:
    """Move a row, and keep the others in order."""
    way = 1 if goal > row else -1
    for place in range(row, goal, way):
        swap(layout, array, place, place + way)


@lean_kernel
def drop(layout: ArrayLayout, array: DraftArray, row: int) -> None:
    array[COUNT] -= 1
    carry(layout, array, row, int(array[COUNT]))


@lean_kernel
def _append(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, row: int, most: int, focus: float, coins: State
) -> int:
    """Copy a row of `source` to the end, at the expense of a random one if there are `most`. Returns its start."""
    if array[COUNT] >= most:
        drop(layout, array, random_row(layout, array, focus, coins))
    new, old = start_of(layout, int(array[COUNT])), start_of(layout, row)
    for place in range(layout.stride - 1):
        array[new + place] = source[old + place]
    array[new + layout.stride - 1] = 1.0
    array[COUNT] += 1
    return new


@lean_kernel
def _settle(layout: ArrayLayout, array: DraftArray, goal: int) -> None:
    last = int(array[COUNT]) - 1
    carry(layout, array, last, min(goal, last))


@lean_kernel
def _relabel(layout: ArrayLayout, array: DraftArray, new: int, source: DraftArray, old: int, key: int) -> None:
    """Shift or scramble a copied row's labels, as `key` says. Without labels, rotate its like columns instead."""
    kind, labelled = layout.kinds[0], False
    for place in range(len(kind)):
        scale = layout.scales[kind[place]]
        labelled |= scale.label
        if scale.label and array[new + place] >= 0:
            label = int(array[new + place])
            array[new + place] = (label + key // 2 if key % 2 else mix(key, label)) % (int(scale.high) + 1)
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
def add(layout: ArrayLayout, array: DraftArray, source: DraftArray, most: int, focus: float, coins: State) -> None:
    """Insert a copy of a row: as it is, with some cells drawn anew, or on other labels."""
    count = int(source[COUNT])
    row, style, share = pick(coins, count), uniform(coins), uniform(coins)
    new = _append(layout, array, source, row, most, focus, coins)
    if style < 0.5:
        for place in range(layout.stride - 1):
            if uniform(coins) < share:
                array[new + place] = drawn(layout.scales[layout.kinds[0, place]], coins)
    elif style < 0.75:
        _relabel(layout, array, new, source, start_of(layout, row), pick(coins, 2**30))
    _settle(layout, array, (row + pick(coins, 2), count, pick(coins, count + 1))[pick(coins, 3)])


@lean_kernel
def refine(layout: ArrayLayout, array: DraftArray, source: DraftArray, most: int, focus: float, coins: State) -> None:
    """Insert a row halfway between two neighbours, or one step beyond the last, as the next rung of a ladder."""
    count = int(source[COUNT])
    goal = 1 + pick(coins, count)
    upper, share = (count - 1, 2.0) if goal == count else (goal, 0.5)
    if count >= most and uniform(coins) < 0.5:  # make room at the top of the ladder
        array[COUNT] -= 1
    new, old = _append(layout, array, source, upper, most, focus, coins), start_of(layout, upper - 1)
    for place in range(layout.stride - 1):
        scale = layout.scales[layout.kinds[0, place]]
        if not scale.label and source[old + place] and array[new + place]:
            array[new + place] = between(scale, source[old + place], array[new + place], share)
    _settle(layout, array, goal)


@lean_kernel
def lengthen(layout: ArrayLayout, array: DraftArray, source: DraftArray, most: int, coins: State) -> None:
    """Give a ladder one more rung, and lift the rows after it by as much. Both are jittered, as rungs sit on edges."""
    count = int(source[COUNT])
    top = count - 2 if pick(coins, 2) else 1 + pick(coins, count - 2)
    new, upper = _append(layout, array, source, top, most, 0.0, coins), start_of(layout, top)
    jitter = 10 ** (-1 - 3 * uniform(coins))
    own, others = 1 + jitter * (2 * uniform(coins) - 1), 1 + jitter * (2 * uniform(coins) - 1)
    for place in range(layout.stride - 1):
        scale, below = layout.scales[layout.kinds[0, place]], source[upper - layout.stride + place]
        if not scale.label and below and source[upper + place]:
            rise = source[upper + place] / below
            array[new + place] = clamped(scale, array[new + place] * rise**own)
            for cell in range(upper + layout.stride + place, new, layout.stride):
                array[cell] = clamped(scale, array[cell] * rise**others)
    _settle(layout, array, top + 1)


@lean_kernel
def repeat(layout: ArrayLayout, array: DraftArray, source: DraftArray, most: int, focus: float, coins: State) -> None:
    """Chain a copy of some rows before or after them: on other labels, at another scale of value, and often with a
    cell or two drawn anew, since a link differs from an end.
    """
    first = pick(coins, int(source[COUNT])) if pick(coins, 2) else 0
    span = 1 + pick(coins, min(int(source[COUNT]) - first, most, 32))
    chosen = 1 | (pick(coins, 1 << span) | pick(coins, 1 << span) if pick(coins, 2) else -1)
    length = 0
    for step in range(span):
        length += chosen >> step & 1
    # A power of ten keeps every digit, and so keeps each copied number on its side of a threshold.
    key, factor = pick(coins, 2**30), (1.0, 0.1, 0.1, 10.0, 10 ** (2 * uniform(coins) - 1))[pick(coins, 5)]
    while array[COUNT] > most - length:
        drop(layout, array, random_row(layout, array, focus, coins))
    goal = place = min(int(array[COUNT]), (first, first, first + span, 0)[pick(coins, 4)])
    for row in range(first, first + span):
        if chosen >> (row - first) & 1:
            new = _append(layout, array, source, row, most, focus, coins)
            _relabel(layout, array, new, source, start_of(layout, row), key)
            for cell in range(layout.stride - 1):
                if layout.scales[layout.kinds[0, cell]].worth:
                    array[new + cell] = clamped(layout.scales[layout.kinds[0, cell]], array[new + cell] * factor)
            _settle(layout, array, place)
            place += 1
    for _ in range(pick(coins, 2) * (1 + pick(coins, 2))):
        cell = pick(coins, layout.stride - 1)
        array[start_of(layout, goal + pick(coins, length)) + cell] = drawn(layout.scales[layout.kinds[0, cell]], coins)
