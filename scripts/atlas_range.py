"""Whether a ratio is only as hard as the range of the search's numbers lets it be: widen the range, and see."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import secgym
from secgym.model.ratio import WORST
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score
from secgym.spaces.columns import Column, Number
from secgym.spaces.neighbourhood import Neighbourhood
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from secgym.validation import settings_for

WIDENING = 1000  # at a million, the small numbers reach the algorithms' tolerances for ties
_FALL = 10  # for each of two steps of about 32 times; a ratio that nears a limit, or falls as a logarithm, does less
_GAPS = 3  # how many of the widest gaps between an instance's numbers are tried
_EFFORT = 0.05

Widened = Callable[[float], secgym.Instance]
"""The instance in a range that is this many times as wide."""


class Edge(NamedTuple):
    ratio: float
    """In a range that is `WIDENING` times as wide."""
    setting: str | None
    """The setting that widens the range, if one does."""


def range_edge(target: SearchTask, instance: secgym.Instance) -> Edge | None:
    """None unless the ratio worsens nearly in proportion as the range is widened, and does so twice over."""

    def ratio(each: secgym.Instance) -> float:
        found = score(each, target.player, effort=_EFFORT).rank  # for a cost, the reciprocal
        return found if found < WORST else math.nan

    here = ratio(instance)
    for setting, widened in (*_wider_gaps(instance), *_wider_settings(target, instance)):
        with suppress(secgym.BadInput):  # it broke a limit of the instance's own, such as its density bounds
            halfway = ratio(widened(math.sqrt(WIDENING)))
            if halfway < here / _FALL and (last := ratio(widened(WIDENING))) < halfway / _FALL:
                return Edge(target.problem.convention.ratio_of(last), setting)
    return None


def _wider_gaps(instance: secgym.Instance) -> Iterator[tuple[None, Widened]]:
    """Among the numbers under one key, or under all keys, those below a gap shrink or those above it grow."""
    space = Neighbourhood(instance, "all", None)
    origin = space.origin()
    rows = [(space.shared, origin.shared), *((space.columns_of(row), row) for row in origin.rows)]
    cells = [
        (column, number)
        for columns, row in rows
        for column, number in zip(columns, row, strict=True)
        if isinstance(column, Number) and not column.whole
    ]

    def widened(keys: frozenset[str], cut: float, grow: bool, factor: float) -> secgym.Instance:
        def moved(column: Column | None, number: float) -> float:
            if not isinstance(column, Number) or column.name not in keys or (number > cut) != grow:
                return number
            return number * factor if grow else number / factor

        shared, *items = (tuple(map(moved, columns, row)) for columns, row in rows)
        return space.build(Draft(tuple(items), shared))

    names = frozenset(column.name for column, _ in cells)
    for keys in sorted({names, *(frozenset({name}) for name in names)}, key=sorted):
        chosen = [(column, number) for column, number in cells if column.name in keys]
        gaps = sorted(pairwise(sorted({number for _, number in chosen})), key=lambda gap: gap[0] / gap[1])
        for cut, _ in gaps[:_GAPS]:
            yield None, partial(widened, keys, cut, False)
            if all(column.worth for column, _ in chosen):  # the largest cost or weight is a setting
                yield None, partial(widened, keys, cut, True)


def _wider_settings(target: SearchTask, instance: secgym.Instance) -> Iterator[tuple[str, Widened]]:
    """A real-valued setting grows, and each number keeps its place on its scale."""
    space = target.space
    if not isinstance(space, TableSpace) or (draft := space.draft_of(instance)) is None:
        return

    def widened(name: str, value: float, factor: float) -> secgym.Instance:
        wider = replace(target, settings=target.settings | {name: value * factor}).space
        assert isinstance(wider, TableSpace)
        if len(wider.columns) != len(space.columns):
            return instance
        places = ([column.place(cell) for column, cell in zip(space.columns, row, strict=True)] for row in draft.rows)
        return wider.build(Draft(tuple(map(wider.row_at, places)), draft.shared))

    for name, value in settings_for(target.problem.settings, target.settings):
        if isinstance(value, float):
            yield name, partial(widened, name, value)
