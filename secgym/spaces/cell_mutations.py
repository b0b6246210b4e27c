"""Mutation operators that change numbers (cells) of an instance, in place, in the array form of `draft_arrays`.

They know each column's range, and nothing of any problem or algorithm. `coins` is the random generator, and `focus` the
chance of preferring a marked row: one that the search has added.
"""

from secgym.coins import State, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.columns import BLANK_LABEL_CHANCE, ZERO_SHARE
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
    shifted,
    spec_index,
    start_of,
)

_ATTEMPTS = 12
"""Of rejection sampling, for a cell of the wanted kind."""
_MAX_STEP = 0.4
"""As a share of a column's range."""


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
    """A cell whose change would change the instance, or `FIXED` if none was met."""
    for _ in range(_ATTEMPTS):
        cell = SHARED + pick(coins, max(1, end_of(layout, array) - SHARED))
        if focus and (cell >= layout.first or uniform(coins) < focus):
            cell = start_of(layout, random_row(layout, array, focus, coins)) + pick(coins, layout.stride - 1)
        if is_live(layout, array, cell):
            return cell
    return FIXED


@lean_kernel
def random_step(min_step: float, coins: State) -> float:
    """A signed, log-uniform share of a column's range: hard instances sit just short of a threshold."""
    return float((2 * pick(coins, 2) - 1) * _MAX_STEP * (min_step / _MAX_STEP) ** uniform(coins))


@lean_kernel
def drawn(spec: ColumnSpec, coins: State) -> float:
    """As `Number.sample` and `Label.sample`."""
    if spec.label:
        return -1.0 if spec.low < 0 and uniform(coins) < BLANK_LABEL_CHANCE else float(pick(coins, int(spec.high) + 1))
    if spec.log and not spec.worth and uniform(coins) < 0.5:
        return clamped(spec, spec.low + (spec.high - spec.low) * uniform(coins))
    return 0.0 if spec.zero and uniform(coins) < ZERO_SHARE else between(spec, spec.low, spec.high, uniform(coins))


@lean_kernel
def _has_name(layout: ArrayLayout, array: DraftArray, cell: int, name: int) -> bool:
    place = spec_index(layout, array, cell)
    return bool(place != FIXED and layout.specs[place].name == name)


@lean_kernel
def _random_cell_named(layout: ArrayLayout, array: DraftArray, name: int, coins: State) -> int:
    for _ in range(2 * _ATTEMPTS):
        cell = SHARED + pick(coins, end_of(layout, array) - SHARED)
        if _has_name(layout, array, cell, name) and is_live(layout, array, cell):
            return cell
    return FIXED


@lean_kernel
def nudge_near(
    layout: ArrayLayout, array: DraftArray, cell: int, reach: float, first: int, last: int, step: float, focus: bool
) -> None:
    """Shift the numbers from `first` to `last` that have `cell`'s column name and are within a factor `reach` of it.

    Ties survive this. With `focus` it keeps to the rows that are marked as the number's own is.
    """
    name, number = layout.specs[spec_index(layout, array, cell)].name, array[cell]
    mark = array[start_of(layout, row_of(layout, cell) + 1) - 1]
    for other in range(first, last):
        near = array[other] and number / reach <= array[other] <= number * reach
        if not near or (focus and array[start_of(layout, row_of(layout, other) + 1) - 1] != mark):
            continue
        if _has_name(layout, array, other, name):
            array[other] = shifted(layout.specs[spec_index(layout, array, other)], array[other], step)


@lean_kernel
def scale_row(layout: ArrayLayout, array: DraftArray, row: int, factor: float) -> None:
    """Scale all the numbers of an item alike, which keeps its density."""
    for cell in range(start_of(layout, row), start_of(layout, row + 1)):
        place = spec_index(layout, array, cell)
        if place != FIXED and not layout.specs[place].label:
            array[cell] = clamped(layout.specs[place], array[cell] * factor)


@lean_kernel
def tie(layout: ArrayLayout, array: DraftArray, cell: int, coins: State) -> None:
    """Give a cell the number of another: exactly, nearly, or roughly."""
    spec = layout.specs[spec_index(layout, array, cell)]
    other = _random_cell_named(layout, array, spec.name, coins)
    if other != FIXED:
        style = 0 if spec.label else pick(coins, 3)
        gap = 0.0 if style == 0 else 10 ** (4 * uniform(coins) - 6) if style == 1 else 3 * uniform(coins)
        array[cell] = clamped(spec, array[other] * (1 + gap) ** (2.0 * pick(coins, 2) - 1))


@lean_kernel
def exchange(layout: ArrayLayout, array: DraftArray, cell: int, coins: State) -> None:
    """Swap two cells of the same column, or two shared ones of the same name."""
    place = spec_index(layout, array, cell)
    spec, other = layout.specs[place], _random_cell_named(layout, array, layout.specs[place].name, coins)
    if other != FIXED and (cell < layout.first) == (other < layout.first):
        partner = layout.specs[spec_index(layout, array, other)]
        array[cell], array[other] = clamped(spec, array[other]), clamped(partner, array[cell])


@lean_kernel
def set_equal_cells(layout: ArrayLayout, array: DraftArray, cell: int, number: float) -> None:
    """Set a cell, and the same cell of every row where it is equal."""
    old, place = array[cell], spec_index(layout, array, cell)
    for other in range(cell - row_of(layout, cell) * layout.stride, end_of(layout, array), layout.stride):
        if array[other] == old and spec_index(layout, array, other) == place:
            array[other] = number


@lean_kernel
def interpolate(layout: ArrayLayout, array: DraftArray, cell: int, rows: int, linear: bool) -> None:
    """Make a column a linear or geometric progression, from `cell` to the one `rows` further on."""
    low, high = array[cell], array[cell + rows * layout.stride]
    for step in range(1, rows):
        inner = cell + step * layout.stride
        place = spec_index(layout, array, inner)
        if place != FIXED:
            spec, share = layout.specs[place], step / rows
            array[inner] = clamped(spec, low + (high - low) * share) if linear else between(spec, low, high, share)
