"""Making a hard instance easy to read: the fewest items and the roundest numbers that keep its ratio.

It works on a draft, which is the instance as rows of numbers. A column marked `worth` holds the items' values.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from secgym.spaces.columns import DIGITS, Number, blank, rounded
from secgym.spaces.edits import Cell, cells, column_at, number_at, with_cells
from secgym.spaces.factors import FACTOR
from secgym.spaces.space import Draft, Space

_MOST_CELLS = 300
"""That a pass tries one by one. An instance with more will not be read item by item."""


def shrink(space: Space, draft: Draft, still_hard: Callable[[Draft], bool]) -> Draft:
    """Apply small passes until none gives a simpler draft that is `still_hard`."""
    passes = (_fewer_rows, _blanks, _truer, _ranks, _rescaled, _rounder_columns, _rounder_cells, _sorted_rows)
    refused: set[Draft] = set()
    improved = True
    while improved:
        improved = False
        for simplify in passes:
            while simpler := _first(simplify(space, draft), _complexity(space, draft), space, still_hard, refused):
                draft, improved = simpler, True
    return draft


def _first(
    candidates: Iterator[Draft],
    complexity: tuple[float, ...],
    space: Space,
    still_hard: Callable[[Draft], bool],
    refused: set[Draft],
) -> Draft | None:
    for candidate in map(space.project, candidates):
        if candidate not in refused and _complexity(space, candidate) < complexity:
            if still_hard(candidate):
                return candidate
            refused.add(candidate)
    return None


def _complexity(space: Space, draft: Draft) -> tuple[float, ...]:
    """Simpler is fewer rows, then fewer cells in use, then fewer digits, then smaller values, then sorted."""
    used = digits = 0
    size = 0.0
    for cell in cells(space, draft):
        column, number = column_at(space, draft, cell), number_at(draft, cell)
        used += number != blank(column)
        if isinstance(column, Number) and number:
            digits += _digits(number)
            size += abs(math.log(abs(number))) if column.worth or column.name == FACTOR else 0.0
    return len(draft.rows), used, digits, round(size, 6), list(draft.rows) != sorted(draft.rows, reverse=True)


def _digits(number: float) -> int:
    return len(f"{abs(number):.{DIGITS + 2}e}".partition("e")[0].replace(".", "").rstrip("0"))


def _fewer_rows(space: Space, draft: Draft) -> Iterator[Draft]:
    rows, length = draft.rows, len(draft.rows) // 2
    while length:
        for start in reversed(range(0, len(rows), length)):
            yield draft._replace(rows=rows[:start] + rows[start + length :])
        length //= 2


def _groups(space: Space, draft: Draft) -> list[list[Cell]]:
    """The cells by the name of their column."""
    groups: dict[str, list[Cell]] = {}
    for cell in cells(space, draft):
        groups.setdefault(column_at(space, draft, cell).name, []).append(cell)
    return list(groups.values())


def _blanks(space: Space, draft: Draft) -> Iterator[Draft]:
    for group in [*_groups(space, draft), *([cell] for cell in cells(space, draft)[:_MOST_CELLS])]:
        empty = blank(column_at(space, draft, group[0]))
        if empty is not None and all(blank(column_at(space, draft, cell)) == empty for cell in group):
            yield with_cells(draft, dict.fromkeys(group, empty))


def _mapped(space: Space, draft: Draft, group: list[Cell], change: Callable[[float], float]) -> Draft:
    changes = {}
    for cell in group:
        column, number = column_at(space, draft, cell), number_at(draft, cell)
        if isinstance(column, Number) and number:
            changes[cell] = column.clamp(change(number))
    return with_cells(draft, changes)


def _truer(space: Space, draft: Draft) -> Iterator[Draft]:
    """Bring the factors by which a prediction is off to 1, or else nearer to it: all at once, then one by one."""
    factors = [cell for cell in cells(space, draft) if column_at(space, draft, cell).name == FACTOR]
    for group in [factors, *([cell] for cell in factors[:_MOST_CELLS])] if factors else []:
        for power in (0.0, 0.25, 0.5, 0.8):
            yield _mapped(space, draft, group, lambda number: rounded(number**power, 1))  # noqa: B023


def _value_cells(space: Space, draft: Draft) -> list[Cell]:
    return [cell for cell in cells(space, draft) if getattr(column_at(space, draft, cell), "worth", False)]


def _ranks(space: Space, draft: Draft) -> Iterator[Draft]:
    """Where only the order of the smaller values matters, make them 1, 2, 3."""
    group = _value_cells(space, draft)
    values = sorted({number_at(draft, cell) for cell in group} - {0.0})
    gaps = sorted(range(1, len(values)), key=lambda place: values[place - 1] / values[place])
    for count in [len(values), *gaps[:3]]:
        rank = {value: float(place) for place, value in enumerate(values[:count], 1)}
        yield _mapped(space, draft, group, lambda number: rank.get(number, number))  # noqa: B023


def _rescaled(space: Space, draft: Draft) -> Iterator[Draft]:
    group = _value_cells(space, draft)
    if least := min((number_at(draft, cell) for cell in group if number_at(draft, cell) > 0), default=0.0):
        for unit in (least, 10.0 ** math.floor(math.log10(least))):
            yield _mapped(space, draft, group, lambda number: number / unit)  # noqa: B023


def _rounder_columns(space: Space, draft: Draft) -> Iterator[Draft]:
    for group in _groups(space, draft):
        for digits in range(1, DIGITS):
            yield _mapped(space, draft, group, lambda number: rounded(number, digits))  # noqa: B023


def _rounder_cells(space: Space, draft: Draft) -> Iterator[Draft]:
    """Equal numbers move together first, since the tie may be the point."""
    for group in _groups(space, draft):
        equal: dict[float, list[Cell]] = {}
        for cell in group:
            equal.setdefault(number_at(draft, cell), []).append(cell)
        for number, tied in islice(equal.items(), _MOST_CELLS):
            for digits in range(1, _digits(number)):
                unit = 10.0 ** (math.floor(math.log10(abs(number))) + 1 - digits)
                for neighbour in sorted(
                    {number // unit * unit, -(-number // unit) * unit}, key=lambda x: abs(x - number)
                ):
                    yield _mapped(space, draft, tied, lambda _: neighbour)  # noqa: B023


def _sorted_rows(space: Space, draft: Draft) -> Iterator[Draft]:
    if not space.ordered:
        yield draft._replace(rows=tuple(sorted(draft.rows, reverse=True)))
