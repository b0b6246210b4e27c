"""Preparing a draft for the next local search, at the cost of a few scores.

A draft is an instance as a row of numbers (cells) for each item. The arena scores drafts, and a lower ratio is harder.
"""

import math
from random import Random

from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.columns import Number, blank
from secgym.spaces.edits import Cell, cells, column_at, number_at, with_cells
from secgym.spaces.space import Draft

_MAX_CELLS_TO_PRUNE = 200
"""Pruning costs a score for each."""
_MAX_ROWS_TO_COPY = 8
"""How many distinct rows `pad_rows` tries."""
_MAX_LOSS_PER_DROP = 0.15
"""The share by which `drop_rows` lets one row's absence raise the ratio."""


def prune(arena: Arena, start: ScoredDraft, tolerance: float) -> ScoredDraft:
    """Drop each row, then blank each cell, whose absence raises the ratio by at most the share `tolerance`.

    Otherwise incidental items, each of which helps a little, hold the search in a local minimum.
    """
    if not arena.space.resizable or len(cells(arena.space, start.draft)) > _MAX_CELLS_TO_PRUNE:
        return start
    for row in reversed(range(len(start.draft.rows))):
        if len(start.draft.rows) > 1:
            start = _if_as_hard(arena, start, _without(start.draft, row), tolerance)
    for cell in cells(arena.space, start.draft):
        if blank(column_at(arena.space, start.draft, cell)) == 0 != number_at(start.draft, cell):
            start = _if_as_hard(arena, start, with_cells(start.draft, {cell: 0.0}), tolerance)
    return start


def unzero(arena: Arena, start: ScoredDraft) -> ScoredDraft:
    """Each 0 that ends a run of numbers in its column becomes the least number, which CMA-ES can then raise."""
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
    values = {
        cell: (column, number)
        for cell, column in columns.items()
        if isinstance(column, Number) and column.worth and column.log and (number := number_at(start.draft, cell))
    }
    if not values or not arena.space.resizable:
        return start
    below = min(number / column.low for column, number in values.values())
    above = min(column.high / number for column, number in values.values())
    factor = 10.0 ** round(math.log10(above / below) / 2)  # a power of ten keeps every digit
    scaled = with_cells(start.draft, {cell: column.clamp(number * factor) for cell, (column, number) in values.items()})
    return start if factor == 1 else _if_as_hard(arena, start, scaled, 1e-9)


def drop_rows(arena: Arena, start: ScoredDraft, rows: int, rng: Random) -> ScoredDraft:
    """Drop up to `rows` rows, each the least useful of a few random ones."""
    for _ in range(min(rows, len(start.draft.rows) - 1)):
        drafts = [_without(start.draft, rng.randrange(len(start.draft.rows))) for _ in range(rng.randint(1, 6))]
        ratio, draft = min((arena.score_quickly(draft), draft) for draft in drafts)
        if ratio <= start.ratio + _MAX_LOSS_PER_DROP * abs(start.ratio):
            start = ScoredDraft(draft=draft, ratio=ratio)
    return start


def pad_rows(arena: Arena, draft: Draft, count: int) -> Draft:
    """The hardest way to `count` rows: by copies of one row, or of all alike."""
    rows, extra = draft.rows, count - len(draft.rows)
    commonest = sorted(dict.fromkeys(rows), key=rows.count, reverse=True)[:_MAX_ROWS_TO_COPY]
    candidates = [rows[: rows.index(row)] + (row,) * extra + rows[rows.index(row) :] for row in commonest]
    candidates.append(tuple(rows[place * len(rows) // count] for place in range(count)))
    return min((draft._replace(rows=padded) for padded in candidates), key=arena.score_quickly)


def _without(draft: Draft, row: int) -> Draft:
    return draft._replace(rows=draft.rows[:row] + draft.rows[row + 1 :])


def _if_as_hard(arena: Arena, start: ScoredDraft, candidate: Draft, tolerance: float) -> ScoredDraft:
    if start.ratio == WORST:
        return start
    limit = start.ratio + tolerance * abs(start.ratio)
    ratio = arena.score_quickly(candidate, beat=limit)
    return ScoredDraft(draft=candidate, ratio=ratio) if ratio <= limit else start
