"""Parametric families of instances: few parameters, in the unit cube, describe up to thousands of items.

A member is a draft (a row of numbers for each item) made of a few segments of consecutive rows. A segment is a block of
equal rows, or a ladder: a linear or geometric progression. Where a row repeats its columns, for dimensions, agents or
edges, a segment treats the first repeat on its own and some number of the others alike, and leaves the rest blank.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from secgym.spaces.columns import DIGITS, Column, Label, Number, rounded
from secgym.spaces.space import Decoder, Draft, Row

_MOST_PARTS = 12
_JUST_OVER = 1.001


class _Segment(NamedTuple):
    graded: bool
    """A ladder from one row to another, or else a block of equal rows."""
    longest: int | None = None
    """None for the segment that takes the rows which the others leave."""


def families(n: int, columns: Sequence[Column], shared: Sequence[Column]) -> list[Decoder]:
    few, half = max(1, min(4, n // 2)), max(1, n // 2)
    shapes = {
        "equal items": [_Segment(False)],
        "ladder": [_Segment(True)],
        "two blocks": [_Segment(False, half), _Segment(False)],
        "few before a crowd": [_Segment(False, few), _Segment(True)],
        "few after a crowd": [_Segment(True), _Segment(False, few)],
        "three blocks": [_Segment(False, half), _Segment(False), _Segment(False, half)],
    }
    places: dict[Column, list[int]] = {}
    for place, column in enumerate(columns):
        places.setdefault(column, []).append(place)
    drafts = {name: partial(_draft, n, places, shared, shape) for name, shape in shapes.items()}
    return [Decoder(name, _size(shapes[name], places) + len(shared), draft) for name, draft in drafts.items()]


def fractions(n: int, columns: Sequence[Column], shared: Sequence[Column]) -> list[Decoder]:
    """Blocks of equal items, each at or just over a unit fraction of the largest size, where an item has one size.

    Whether k items fit together changes there, and the other families hit such narrow ranges too rarely.
    """
    sizes = [isinstance(each, Number) and not (each.worth or each.whole) and each.low < each.high for each in columns]

    def cell(column: Column, is_size: bool, place: float, over: bool) -> float:
        if not (is_size and isinstance(column, Number)):
            return column.at(_with_margins(place))
        share = column.high / int((1 + min(n, _MOST_PARTS)) ** min(place, 0.999)) * (_JUST_OVER if over else 1)
        return column.clamp(share if rounded(share) <= share * (1 + 1e-12) else share * (1 - 10.0 ** (1 - DIGITS) / 2))

    def draft(blocks: int, point: Sequence[float]) -> Draft:
        axes = iter(point)
        total, over = max(1, round(n * min(1.0, 3 * next(axes)))), next(axes) > 0.7
        ends = np.cumsum([0.0, *(0.25 + next(axes) for _ in range(blocks))])
        rows: list[Row] = []
        for count in np.diff(np.rint(ends * total / ends[-1])).tolist():
            rows += [tuple(cell(*pair, next(axes), over) for pair in zip(columns, sizes, strict=True))] * int(count)
        return Draft(tuple(rows), tuple(column.at(next(axes)) for column in shared))

    return [
        Decoder(
            f"{blocks} blocks of unit fractions",
            2 + blocks * (1 + len(columns)) + len(shared),
            partial(draft, blocks),
            True,
        )
        for blocks in (2, 3)
        if sum(sizes) == 1
    ]


def _size(shape: list[_Segment], places: dict[Column, list[int]]) -> int:
    """How many axes `_draft` reads for the rows. `places` gives the positions of each distinct column in a row."""

    def parameters(column: Column, graded: bool) -> int:
        return 2 if isinstance(column, Label) else (1 + 2 * graded) * min(2, len(places[column]))

    return sum(2 + sum(parameters(column, segment.graded) for column in places) for segment in shape)


def _draft(
    n: int, places: dict[Column, list[int]], shared: Sequence[Column], shape: list[_Segment], point: Sequence[float]
) -> Draft:
    axes = iter(point)
    # The top third of the range means "as many as there is room for", which is where many hard instances lie.
    shares = [min(1.0, 1.5 * next(axes)) for _ in shape]
    counts = [
        round(each.longest ** (share**2)) if each.longest else 0 for each, share in zip(shape, shares, strict=True)
    ]
    rows: list[Row] = []
    for segment, share, count in zip(shape, shares, counts, strict=True):
        rows += _rows(places, count or max(1, round((n - sum(counts)) * share)), segment.graded, axes)
    return Draft(tuple(rows[:n]), tuple(column.at(next(axes)) for column in shared))


def _rows(places: dict[Column, list[int]], length: int, graded: bool, axes: Iterator[float]) -> Iterator[Row]:
    in_use = min(1.0, max(0.0, 2 * next(axes) - 0.5))
    cells: dict[int, list[float]] = {}
    for column, repeats in places.items():
        used = 1 + round(in_use * (len(repeats) - 1))
        if isinstance(column, Label):
            first, cycling = column.at(next(axes)), next(axes) > 0.5
            for turn, place in enumerate(repeats):
                blank = first < 0 or (column.optional and turn >= used)
                cells[place] = [
                    -1.0 if blank else (first + turn + step * cycling) % column.count for step in range(length)
                ]
        else:
            cells[repeats[0]] = _numbers(column, length, graded, axes)
            others = _numbers(column, length, graded, axes) if repeats[1:] else []
            for turn, place in enumerate(repeats[1:], 1):
                cells[place] = others if turn < used or not column.zero else [0.0] * length
    return zip(*(cells[place] for place in sorted(cells)), strict=True)


def _numbers(column: Number, length: int, graded: bool, axes: Iterator[float]) -> list[float]:
    first = column.at(_with_margins(next(axes)))
    if not graded:
        return [first] * length
    last, geometric = column.at(_with_margins(next(axes))), next(axes) < 0.6
    shares = [step / max(1, length - 1) for step in range(length)]
    if geometric:
        return [column.between(first, last, share) for share in shares]
    return [column.clamp(first + (last - first) * share) for share in shares]


def _with_margins(place: float) -> float:
    """Both ends of a scale take up some of the cube, since hard instances so often use them."""
    return min(1.0, max(0.0, 1.15 * place - 0.05))
