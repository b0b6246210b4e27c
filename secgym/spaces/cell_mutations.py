"""Random changes to the cells of a sheet, in place. They know columns, and nothing of any problem or algorithm."""

from secgym.coins import State, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.draft_arrays import (
    COUNT,
    FIXED,
    SHARED,
    ArrayLayout,
    ColumnSpec,
    DraftArray,
    between,
    clamped,
    end_of,
    is_live,
    row_of,
    scale_place,
    shifted,
    start_of,
)

_ATTEMPTS = 12


@lean_kernel
def random_row(layout: ArrayLayout, array: DraftArray, focus: float, coins: State) -> int:
    """With the chance `focus` a marked row, if there is one."""
    count, marked = int(array[COUNT]), 0
    chosen = pick(coins, count)
    if uniform(coins) < focus:
        for row in range(count):
            if array[start_of(layout, row + 1) - 1]:
                marked += 1
                chosen = row if pick(coins, marked) == 0 else chosen
    return chosen


@lean_kernel
def random_cell(layout: ArrayLayout, array: DraftArray, focus: float, coins: State) -> int:
    """A live cell, or `FIXED` if none was met."""
    for _ in range(_ATTEMPTS):
        cell = SHARED + pick(coins, max(1, end_of(layout, array) - SHARED))
        if focus and (cell >= layout.first or uniform(coins) < focus):
            cell = start_of(layout, random_row(layout, array, focus, coins)) + pick(coins, layout.stride - 1)
        if is_live(layout, array, cell):
            return cell
    return FIXED


@lean_kernel
def random_step(finest: float, coins: State) -> float:
    """A share of a scale, as likely to be tiny as large: hard instances sit just short of a threshold."""
    return float((2 * pick(coins, 2) - 1) * 0.4 * (finest / 0.4) ** uniform(coins))


@lean_kernel
def drawn(scale: ColumnSpec, coins: State) -> float:
    """As `Number.sample` and `Label.sample`."""
    if scale.label:
        return -1.0 if scale.low < 0 and uniform(coins) < 0.4 else float(pick(coins, int(scale.high) + 1))
    if scale.log and not scale.worth and uniform(coins) < 0.5:
        return clamped(scale, scale.low + (scale.high - scale.low) * uniform(coins))
    return 0.0 if scale.zero and uniform(coins) < 0.125 else between(scale, scale.low, scale.high, uniform(coins))


@lean_kernel
def _is_named(layout: ArrayLayout, array: DraftArray, cell: int, name: int) -> bool:
    place = scale_place(layout, array, cell)
    return bool(place != FIXED and layout.scales[place].name == name)


@lean_kernel
def _namesake(layout: ArrayLayout, array: DraftArray, name: int, coins: State) -> int:
    for _ in range(2 * _ATTEMPTS):
        cell = SHARED + pick(coins, end_of(layout, array) - SHARED)
        if _is_named(layout, array, cell, name) and is_live(layout, array, cell):
            return cell
    return FIXED


@lean_kernel
def nudge_near(
    layout: ArrayLayout, array: DraftArray, cell: int, reach: float, first: int, last: int, step: float, focus: bool
) -> None:
    """Move a number with its namesakes from `first` to `last` that are within the factor `reach` of it.

    Blocks and ties survive this. With `focus` it keeps to the rows that are marked as the number's own is.
    """
    name, number = layout.scales[scale_place(layout, array, cell)].name, array[cell]
    mark = array[start_of(layout, row_of(layout, cell) + 1) - 1]
    for other in range(first, last):
        near = array[other] and number / reach <= array[other] <= number * reach
        if not near or (focus and array[start_of(layout, row_of(layout, other) + 1) - 1] != mark):
            continue
        if _is_named(layout, array, other, name):
            array[other] = shifted(layout.scales[scale_place(layout, array, other)], array[other], step)


@lean_kernel
def nudge_row(layout: ArrayLayout, array: DraftArray, row: int, factor: float) -> None:
    """Scale all the numbers of an item alike, which keeps its density."""
    for cell in range(start_of(layout, row), start_of(layout, row + 1)):
        place = scale_place(layout, array, cell)
        if place != FIXED and not layout.scales[place].label:
            array[cell] = clamped(layout.scales[place], array[cell] * factor)


@lean_kernel
def tie(layout: ArrayLayout, array: DraftArray, cell: int, coins: State) -> None:
    """Give a cell the number of another: exactly, all but, or roughly."""
    scale = layout.scales[scale_place(layout, array, cell)]
    other = _namesake(layout, array, scale.name, coins)
    if other != FIXED:
        style = 0 if scale.label else pick(coins, 3)
        gap = 0.0 if style == 0 else 10 ** (4 * uniform(coins) - 6) if style == 1 else 3 * uniform(coins)
        array[cell] = clamped(scale, array[other] * (1 + gap) ** (2.0 * pick(coins, 2) - 1))


@lean_kernel
def exchange(layout: ArrayLayout, array: DraftArray, cell: int, coins: State) -> None:
    """Swap two cells of the same column, or two shared ones of the same name."""
    place = scale_place(layout, array, cell)
    scale, other = layout.scales[place], _namesake(layout, array, layout.scales[place].name, coins)
    if other != FIXED and (cell < layout.first) == (other < layout.first):
        partner = layout.scales[scale_place(layout, array, other)]
        array[cell], array[other] = clamped(scale, array[other]), clamped(partner, array[cell])


@lean_kernel
def spread(layout: ArrayLayout, array: DraftArray, cell: int, number: float) -> None:
    """Set a cell, and the same cell of every row where it is equal."""
    old, place = array[cell], scale_place(layout, array, cell)
    for other in range(cell - row_of(layout, cell) * layout.stride, end_of(layout, array), layout.stride):
        if array[other] == old and scale_place(layout, array, other) == place:
            array[other] = number


@lean_kernel
def straighten(layout: ArrayLayout, array: DraftArray, cell: int, rows: int, even: bool) -> None:
    """Make a ladder of a column, from `cell` to the one `rows` further on: even or geometric."""
    low, high = array[cell], array[cell + rows * layout.stride]
    for step in range(1, rows):
        rung = cell + step * layout.stride
        place = scale_place(layout, array, rung)
        if place != FIXED:
            scale, share = layout.scales[place], step / rows
            array[rung] = clamped(scale, low + (high - low) * share) if even else between(scale, low, high, share)
