"""Drafts (instances as a row of numbers for each item) as flat arrays, for compiled functions (kernels).

An array holds the number of rows, the shared cells, and then room for every row. A cell is an index into it. Each row
ends in a mark, which is 1 on the rows that mutations should favour.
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
COUNT, SHARED = 0, 1
"""Where an array holds its number of rows, and where its shared cells begin."""
FIXED = -1
"""In place of an index: there is none, as for the column of a cell that may not change."""
_FLAGS = ("label", "log", "zero", "whole", "worth")
_SPEC = np.dtype([("name", "i8"), ("low", "f8"), ("high", "f8"), *((flag, "?") for flag in _FLAGS)], align=True)
_POWERS_OF_TEN = 10.0 ** np.arange(23)
ColumnSpec = Any
"""A `Number` or a `Label` as a NumPy record. A label runs from `low`, which is -1 if it is optional, to `high`."""


class ArrayLayout(NamedTuple):
    """Where the cells of a space lie in its arrays, and what each may hold."""

    specs: NDArray[Any]
    """A `ColumnSpec` for each shared cell, and then for each distinct column of the rows."""
    kinds: Ints
    """For each kind of row, each cell's index in `specs`, or `FIXED`. If there are several, cell 0 is the kind."""
    conditions: Ints
    """For each cell of a row, the cell that must not be blank for it to have an effect, or `FIXED`."""
    n: int
    """The most rows."""
    first: int
    """Where the rows begin."""
    stride: int
    """The length of a row with its mark."""
    ordered: bool
    resizable: bool


def array_layout(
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

    def spec(column: Column) -> tuple[float, ...]:
        name = names.setdefault(column.name, len(names))
        if isinstance(column, Label):
            return name, -column.optional, column.count - 1, True, False, False, True, False
        return name, column.low, column.high, False, column.log, column.zero, column.whole, column.worth

    width = max(map(len, kinds), default=0)
    table = np.full((len(kinds), width), FIXED)
    for row, kind in zip(table, kinds, strict=True):
        row[: len(kind)] = [places.get(column, FIXED) for column in kind]
    idle = np.array([conditions.get(place, FIXED) for place in range(width)], np.int64)
    specs = np.array([spec(column) for column in (*shared, *own)], _SPEC)
    return ArrayLayout(specs, table, idle, n, SHARED + len(shared), width + 1, ordered, resizable)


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
def spec_index(layout: ArrayLayout, array: DraftArray, cell: int) -> int:
    """The cell's index in `layout.specs`, or `FIXED`."""
    if cell < layout.first:
        return cell - SHARED
    place = (cell - layout.first) % layout.stride
    if place == layout.stride - 1:
        return FIXED
    return int(layout.kinds[int(array[cell - place]) if len(layout.kinds) > 1 else 0, place])


@lean_kernel
def is_live(layout: ArrayLayout, array: DraftArray, cell: int) -> bool:
    """Whether the cell may change, and would change the instance."""
    if spec_index(layout, array, cell) == FIXED:
        return False
    place = (cell - layout.first) % layout.stride
    if cell < layout.first or layout.conditions[place] == FIXED:
        return True
    condition = cell - place + layout.conditions[place]
    return bool(array[condition] != (-1 if layout.specs[spec_index(layout, array, condition)].label else 0))


@lean_kernel
def clamped(spec: ColumnSpec, number: float) -> float:
    """As `Number.clamp`."""
    if spec.zero and number <= 0:
        return 0.0
    if spec.whole:
        number = np.rint(number)
    elif spec.low < number < spec.high and number > 0:
        places = min(22, max(-22, DIGITS - 1 - math.floor(math.log10(number))))
        power = _POWERS_OF_TEN[abs(places)]
        number = np.rint(number * power) / power if places >= 0 else np.rint(number / power) * power
    return float(min(spec.high, max(spec.low, number)))


@lean_kernel
def between(spec: ColumnSpec, first: float, last: float, share: float) -> float:
    """As `Number.between`."""
    if spec.log and first > 0 and last > 0:
        return clamped(spec, first * (last / first) ** share)
    return clamped(spec, first + (last - first) * share)


@lean_kernel
def shifted(spec: ColumnSpec, number: float, step: float) -> float:
    """As `Number.shifted`."""
    if spec.log:
        moved = max(number, spec.low) * (spec.high / spec.low) ** step
    else:
        moved = number + (spec.high - spec.low) * step
    if spec.whole and np.rint(moved) == number:
        moved = number + math.copysign(1, step)
    return clamped(spec, moved)
