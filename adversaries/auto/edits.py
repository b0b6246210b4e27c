"""Readying a draft for the next venture, at the cost of a few scores."""

import math
from random import Random

from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.columns import Number, blank
from secgym.spaces.edits import Cell, cells, column_at, number_at, with_cells
from secgym.spaces.space import Draft

_MOST_CELLS, _MOST_CROWDS, _MOST_LOST = 200, 8, 0.15


def prune(arena: Arena, start: ScoredDraft, leeway: float) -> ScoredDraft:
    """Drop each row, then blank each cell, that is worth less than the share `leeway` of the ratio.

    Each odd item adds a little, and resists every real change.
    """
    if not arena.space.resizable or len(cells(arena.space, start.draft)) > _MOST_CELLS:
        return start
    for row in reversed(range(len(start.draft.rows))):
        if len(start.draft.rows) > 1:
            start = _if_as_hard(arena, start, _without(start.draft, row), leeway)
    for cell in cells(arena.space, start.draft):
        if blank(column_at(arena.space, start.draft, cell)) == 0 != number_at(start.draft, cell):
            start = _if_as_hard(arena, start, with_cells(start.draft, {cell: 0.0}), leeway)
    return start


def unzero(arena: Arena, start: ScoredDraft) -> ScoredDraft:
    """Each 0 that ends a run of numbers in its column becomes the least number, which a descent can then raise."""
    draft, least = start.draft, dict[Cell, float]()
    for row, place in cells(arena.space, draft):
        column = column_at(arena.space, draft, (row, place))
        if row > 1 and isinstance(column, Number) and not draft.rows[row][place]:
            least |= {(row, place): column.low} if draft.rows[row - 1][place] and draft.rows[row - 2][place] else {}
    draft = with_cells(draft, least)
    return ScoredDraft(draft=draft, ratio=arena.score_quickly(draft)) if least else start


def rescale(arena: Arena, start: ScoredDraft) -> ScoredDraft:
    """Scale all values to the middle of their range, where nothing is lost by it, to leave room above and below."""
    columns = {cell: column_at(arena.space, start.draft, cell) for cell in cells(arena.space, start.draft)}
    worths = {
        cell: (column, number)
        for cell, column in columns.items()
        if isinstance(column, Number) and column.worth and column.log and (number := number_at(start.draft, cell))
    }
    if not worths or not arena.space.resizable:
        return start
    below = min(number / column.low for column, number in worths.values())
    above = min(column.high / number for column, number in worths.values())
    factor = 10.0 ** round(math.log10(above / below) / 2)  # a power of ten keeps every digit
    scaled = with_cells(start.draft, {cell: column.clamp(number * factor) for cell, (column, number) in worths.items()})
    return start if factor == 1 else _if_as_hard(arena, start, scaled, 1e-9)


def drop_rows(arena: Arena, start: ScoredDraft, rows: int, rng: Random) -> ScoredDraft:
    """Without some rows: each the less missed of a few, and none that the whole rests on."""
    for _ in range(min(rows, len(start.draft.rows) - 1)):
        drafts = [_without(start.draft, rng.randrange(len(start.draft.rows))) for _ in range(rng.randint(1, 6))]
        ratio, draft = min((arena.score_quickly(draft), draft) for draft in drafts)
        if ratio <= start.ratio + _MOST_LOST * abs(start.ratio):
            start = ScoredDraft(draft=draft, ratio=ratio)
    return start


def pad_rows(arena: Arena, draft: Draft, count: int) -> Draft:
    """The hardest way to `count` rows: by copies of one row, or of all alike."""
    rows, extra = draft.rows, count - len(draft.rows)
    firsts = sorted(dict.fromkeys(rows), key=rows.count, reverse=True)[:_MOST_CROWDS]
    crowds = [rows[: rows.index(row)] + (row,) * extra + rows[rows.index(row) :] for row in firsts]
    crowds.append(tuple(rows[place * len(rows) // count] for place in range(count)))
    return min((draft._replace(rows=crowd) for crowd in crowds), key=arena.score_quickly)


def _without(draft: Draft, row: int) -> Draft:
    return draft._replace(rows=draft.rows[:row] + draft.rows[row + 1 :])


def _if_as_hard(arena: Arena, start: ScoredDraft, candidate: Draft, leeway: float) -> ScoredDraft:
    if start.ratio == WORST:
        return start
    limit = start.ratio + leeway * abs(start.ratio)
    ratio = arena.score_quickly(candidate, beat=limit)
    return ScoredDraft(draft=candidate, ratio=ratio) if ratio <= limit else start
