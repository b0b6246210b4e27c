"""Reading and changing single numbers (cells) of a draft, which is an instance as a row of numbers for each item."""

from collections.abc import Mapping
from typing import cast

from secgym.spaces.columns import Column
from secgym.spaces.space import Draft, Space

Cell = tuple[int, int]
"""(row, place in the row). The shared cells are in row `SHARED`."""
SHARED = -1


def cells(space: Space, draft: Draft) -> list[Cell]:
    """Every cell that may change."""
    own = [(r, c) for r, row in enumerate(draft.rows) for c, column in enumerate(space.columns_of(row)) if column]
    return own + [(SHARED, c) for c in range(len(draft.shared))]


def column_at(space: Space, draft: Draft, cell: Cell) -> Column:
    row, place = cell
    return cast(Column, (space.shared if row == SHARED else space.columns_of(draft.rows[row]))[place])


def number_at(draft: Draft, cell: Cell) -> float:
    row, place = cell
    return (draft.shared if row == SHARED else draft.rows[row])[place]


def with_cells(draft: Draft, changes: Mapping[Cell, float]) -> Draft:
    rows = [*draft.rows, draft.shared]
    for (row, place), number in changes.items():
        rows[row] = (*rows[row][:place], number, *rows[row][place + 1 :])
    return Draft(tuple(rows[:-1]), rows[-1])
