"""Random changes to the cells of a sheet, in place. They know columns, and nothing of any problem or algorithm."""

from secgym.coins import State, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.sheets import (
    COUNT,
    FIXED,
    SHARED,
    Layout,
    Scale,
    Sheet,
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
def random_row(layout: Layout, sheet: Sheet, focus: float, coins: State) -> int:
    """With the chance `focus` a marked row, if there is one."""
    count, marked = int(sheet[COUNT]), 0
    chosen = pick(coins, count)
    if uniform(coins) < focus:
        for row in range(count):
            if sheet[start_of(layout, row + 1) - 1]:
                marked += 1
                chosen = row if pick(coins, marked) == 0 else chosen
    return chosen


@lean_kernel
def random_cell(layout: Layout, sheet: Sheet, focus: float, coins: State) -> int:
    """A live cell, or `FIXED` if none was met."""
    for _ in range(_ATTEMPTS):
        cell = SHARED + pick(coins, max(1, end_of(layout, sheet) - SHARED))
        if focus and (cell >= layout.first or uniform(coins) < focus):
            cell = start_of(layout, random_row(layout, sheet, focus, coins)) + pick(coins, layout.stride - 1)
        if is_live(layout, sheet, cell):
            return cell
    return FIXED


@lean_kernel
def random_step(finest: float, coins: State) -> float:
    """A share of a scale, as likely to be tiny as large: hard instances sit just short of a threshold."""
    return float((2 * pick(coins, 2) - 1) * 0.4 * (finest / 0.4) ** uniform(coins))


@lean_kernel
def drawn(scale: Scale, coins: State) -> float:
    """As `Number.sample` and `Label.sample`."""
    if scale.label:
        return -1.0 if scale.low < 0 and uniform(coins) < 0.4 else float(pick(coins, int(scale.high) + 1))
    if scale.log and not scale.worth and uniform(coins) < 0.5:
        return clamped(scale, scale.low + (scale.high - scale.low) * uniform(coins))
    return 0.0 if scale.zero and uniform(coins) < 0.125 else between(scale, scale.low, scale.high, uniform(coins))


@lean_kernel
def _is_named(layout: Layout, sheet: Sheet, cell: int, name: int) -> bool:
    place = scale_place(layout, sheet, cell)
    return bool(place != FIXED and layout.scales[place].name == name)


@lean_kernel
def _namesake(layout: Layout, sheet: Sheet, name: int, coins: State) -> int:
    for _ in range(2 * _ATTEMPTS):
        cell = SHARED + pick(coins, end_of(layout, sheet) - SHARED)
        if _is_named(layout, sheet, cell, name) and is_live(layout, sheet, cell):
            return cell
    return FIXED


@lean_kernel
def nudge_near(
    layout: Layout, sheet: Sheet, cell: int, reach: float, first: int, last: int, step: float, focus: bool
) -> None:
    """Move a number with its namesakes from `first` to `last` that are within the factor `reach` of it.

    Blocks and ties survive this. With `focus` it keeps to the rows that are marked as the number's own is.
    """
    name, number = layout.scales[scale_place(layout, sheet, cell)].name, sheet[cell]
    mark = sheet[start_of(layout, row_of(layout, cell) + 1) - 1]
    for other in range(first, last):
        near = sheet[other] and number / reach <= sheet[other] <= number * reach
        if not near or (focus and sheet[start_of(layout, row_of(layout, other) + 1) - 1] != mark):
            continue
        if _is_named(layout, sheet, other, name):
            sheet[other] = shifted(layout.scales[scale_place(layout, sheet, other)], sheet[other], step)


@lean_kernel
def nudge_row(layout: Layout, sheet: Sheet, row: int, factor: float) -> None:
    """Scale all the numbers of an item alike, which keeps its density."""
    for cell in range(start_of(layout, row), start_of(layout, row + 1)):
        place = scale_place(layout, sheet, cell)
        if place != FIXED and not layout.scales[place].label:
            sheet[cell] = clamped(layout.scales[place], sheet[cell] * factor)


@lean_kernel
def tie(layout: Layout, sheet: Sheet, cell: int, coins: State) -> None:
    """Give a cell the number of another: exactly, all but, or roughly."""
    scale = layout.scales[scale_place(layout, sheet, cell)]
    other = _namesake(layout, sheet, scale.name, coins)
    if other != FIXED:
        style = 0 if scale.label else pick(coins, 3)
        gap = 0.0 if style == 0 else 10 ** (4 * uniform(coins) - 6) if style == 1 else 3 * uniform(coins)
        sheet[cell] = clamped(scale, sheet[other] * (1 + gap) ** (2.0 * pick(coins, 2) - 1))


@lean_kernel
def exchange(layout: Layout, sheet: Sheet, cell: int, coins: State) -> None:
    """Swap two cells of the same column, or two shared ones of the same name."""
    place = scale_place(layout, sheet, cell)
    scale, other = layout.scales[place], _namesake(layout, sheet, layout.scales[place].name, coins)
    if other != FIXED and (cell < layout.first) == (other < layout.first):
        partner = layout.scales[scale_place(layout, sheet, other)]
        sheet[cell], sheet[other] = clamped(scale, sheet[other]), clamped(partner, sheet[cell])


@lean_kernel
def spread(layout: Layout, sheet: Sheet, cell: int, number: float) -> None:
    """Set a cell, and the same cell of every row where it is equal."""
    old, place = sheet[cell], scale_place(layout, sheet, cell)
    for other in range(cell - row_of(layout, cell) * layout.stride, end_of(layout, sheet), layout.stride):
        if sheet[other] == old and scale_place(layout, sheet, other) == place:
            sheet[other] = number


@lean_kernel
def straighten(layout: Layout, sheet: Sheet, cell: int, rows: int, even: bool) -> None:
    """Make a ladder of a column, from `cell` to the one `rows` further on: even or geometric."""
    low, high = sheet[cell], sheet[cell + rows * layout.stride]
    for step in range(1, rows):
        rung = cell + step * layout.stride
        place = scale_place(layout, sheet, rung)
        if place != FIXED:
            scale, share = layout.scales[place], step / rows
            sheet[rung] = clamped(scale, low + (high - low) * share) if even else between(scale, low, high, share)
