"""Drafts as arrays, for kernels.

A sheet is one vector: the number of rows, the shared cells, and then room for every row. Each row ends in a mark,
which is 1 on the rows that moves should favour.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel
from secgym.spaces.columns import DIGITS, Column, Label

DraftArray = Floats
COUNT, SHARED, FIXED = 0, 1, -1
_FLAGS = ("label", "log", "zero", "whole", "worth")
_SCALE = np.dtype([("name", "i8"), ("low", "f8"), ("high", "f8"), *((flag, "?") for flag in _FLAGS)], align=True)
_POWERS = 10.0 ** np.arange(23)
ColumnSpec = Any
"""A column as a record. A label runs from `low`, which is -1 if it is optional, to `high`."""


class ArrayLayout(NamedTuple):
    scales: NDArray[Any]
    """Those of the shared cells come first."""
    kinds: Ints
    """For each kind of row, each cell's place in `scales`, or `FIXED`. If there are several, cell 0 is the kind."""
    conditions: Ints
    """For each cell of a row, the cell whose blank leaves it idle, or `FIXED`."""
    n: int
    first: int
    """Where the rows begin."""
    stride: int
    ordered: bool
    resizable: bool


def lay_out(
    n: int,
    kinds: Sequence[tuple[Column | None, ...]],
    shared: tuple[Column, ...],
    conditions: dict[int, int],
    ordered: bool,
    resizable: bool,
) -> ArrayLayout:
    own = dict.fromkeys(column for kind in kinds for column in kind if column)
    places: dict[Column | None, int] = {column: place for place, column in enumerate(own, len(shared))}
    names: dict[str, int] = {}

    def scale(column: Column) -> tuple[float, ...]:
        name = names.setdefault(column.name, len(names))
        if isinstance(column, Label):
            return name, -column.optional, column.count - 1, True, False, False, True, False
        return name, column.low, column.high, False, column.log, column.zero, column.whole, column.worth

    width = max(map(len, kinds), default=0)
    table = np.full((len(kinds), width), FIXED)
    for row, kind in zip(table, kinds, strict=True):
        row[: len(kind)] = [places.get(column, FIXED) for column in kind]
    idle = np.array([conditions.get(place, FIXED) for place in range(width)], np.int64)
    scales = np.array([scale(column) for column in (*shared, *own)], _SCALE)
    return ArrayLayout(scales, table, idle, n, SHARED + len(shared), width + 1, ordered, resizable)


@lean_kernel
def start_of(layout: ArrayLayout, row: int) -> int:
    return layout.first + row * layout.stride


@lean_kernel
def end_of(layout: ArrayLayout, array: DraftArray) -> int:
    return layout.first + int(array[COUNT]) * layout.stride


@lean_kernel
def row_of(layout: ArrayLayout, cell: int) -> int:
    """Negative for a shared cell."""
    return (cell - layout.first) // layout.stride


@lean_kernel
def scale_place(layout: ArrayLayout, array: DraftArray, cell: int) -> int:
    """The cell's place in `layout.scales`, or `FIXED`."""
    if cell < layout.first:
        return cell - SHARED
    place = (cell - layout.first) % layout.stride
    if place == layout.stride - 1:
        return FIXED
    return int(layout.kinds[int(array[cell - place]) if len(layout.kinds) > 1 else 0, place])


@lean_kernel
def is_live(layout: ArrayLayout, array: DraftArray, cell: int) -> bool:
    """Whether the cell may change, and would change the instance."""
    if scale_place(layout, array, cell) == FIXED:
        return False
    place = (cell - layout.first) % layout.stride
    if cell < layout.first or layout.conditions[place] == FIXED:
        return True
    switch = cell - place + layout.conditions[place]
    return bool(array[switch] != (-1 if layout.scales[scale_place(layout, array, switch)].label else 0))


@lean_kernel
def clamped(scale: ColumnSpec, number: float) -> float:
    """As `Number.clamp`."""
    if scale.zero and number <= 0:
        return 0.0
    if scale.whole:
        number = np.rint(number)
    elif scale.low < number < scale.high and number > 0:
        places = min(22, max(-22, DIGITS - 1 - math.floor(math.log10(number))))
        power = _POWERS[abs(places)]
        number = np.rint(number * power) / power if places >= 0 else np.rint(number / power) * power
    return float(min(scale.high, max(scale.low, number)))


@lean_kernel
def between(scale: ColumnSpec, first: float, last: float, share: float) -> float:
    """As `Number.between`."""
    if scale.log and first > 0 and last > 0:
        return clamped(scale, first * (last / first) ** share)
    return clamped(scale, first + (last - first) * share)


@lean_kernel
def shifted(scale: ColumnSpec, number: float, step: float) -> float:
    """As `Number.shifted`."""
    if scale.log:
        moved = max(number, scale.low) * (scale.high / scale.low) ** step
    else:
        moved = number + (scale.high - scale.low) * step
    if scale.whole and np.rint(moved) == number:
        moved = number + math.copysign(1, step)
    return clamped(scale, moved)
