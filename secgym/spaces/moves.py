"""Small random changes to a draft: which move comes next."""

from functools import cache
from random import Random
from typing import Literal, NamedTuple, get_args

import numpy as np

from secgym.coins import KEY, State, new_state, pick, uniform
from secgym.kernels import lean_kernel
from secgym.objectives.worths import Floats
from secgym.spaces.cell_moves import (
    drawn,
    exchange,
    nudge_near,
    nudge_row,
    random_cell,
    random_row,
    random_step,
    spread,
    straighten,
    tie,
)
from secgym.spaces.palette import Palette, painted
from secgym.spaces.row_moves import add, carry, drop, lengthen, refine, repeat, swap
from secgym.spaces.sheets import (
    COUNT,
    FIXED,
    SHARED,
    Layout,
    Sheet,
    clamped,
    end_of,
    row_of,
    scale_place,
    shifted,
    start_of,
)
from secgym.spaces.space import Draft, Space

NUDGE, EQUALS, RUN, ROW, LADDER, BOUND, REDRAW, PAINT, TIE, EXCHANGE, BLOCK = range(11)
REORDER, DROP, ADD, REFINE, LENGTHEN, REPEAT = range(11, 17)
Mix = Literal["raw", "structure", "graft", "blocks", "chain"]
_WEIGHTS = {
    # raw, structure, graft, blocks, chain
    NUDGE: (36, 0, 30, 10, 8),
    EQUALS: (7, 0, 4, 30, 2),
    RUN: (5, 0, 2, 5, 0),
    ROW: (5, 0, 5, 2, 0),
    LADDER: (1, 0, 0, 2, 0),
    BOUND: (7, 0, 5, 5, 1),
    REDRAW: (14, 0, 14, 5, 3),
    PAINT: (0, 75, 0, 0, 0),
    TIE: (9, 0, 8, 10, 1),
    EXCHANGE: (3, 15, 2, 0, 0),
    BLOCK: (1, 0, 0, 10, 0),
    REORDER: (5, 5, 4, 2, 1),
    DROP: (4, 1, 3, 2, 4),
    ADD: (8, 1, 10, 5, 0),
    REFINE: (3, 0, 1, 2, 0),
    LENGTHEN: (1, 0, 3, 0, 2),
    REPEAT: (5, 0, 8, 1, 40),
}


class Manner(NamedTuple):
    odds: Floats
    most: int
    """The most rows."""
    focus: float = 0.0
    """The share of moves that go to marked rows."""
    finest: float = 3e-5
    """The smallest step, as a share of a scale."""
    palette: Palette = Palette()


@cache
def odds_of(mix: Mix) -> Floats:
    return np.cumsum([weights[get_args(Mix).index(mix)] for weights in _WEIGHTS.values()], dtype=np.float64)


def mutate(space: Space, draft: Draft, rng: Random) -> Draft:
    """A neighbour of `draft`. It is `draft` itself only if nothing seems able to change."""
    sheets, coins = space.sheet_of(draft)[None], new_state()
    mutants, coins[KEY] = sheets.copy(), rng.getrandbits(52)
    mutate_all(space.layout, sheets, mutants, Manner(odds_of("raw"), space.n), coins)
    return space.draft_at(mutants[0])


@lean_kernel
def _move_cell(layout: Layout, sheet: Sheet, move: int, manner: Manner, coins: State) -> None:
    cell = random_cell(layout, sheet, manner.focus, coins)
    if cell == FIXED:
        return
    scale, row, end = layout.scales[scale_place(layout, sheet, cell)], row_of(layout, cell), end_of(layout, sheet)
    if move <= BOUND and scale.label:
        return
    step = random_step(manner.finest, coins)
    if move == NUDGE:
        sheet[cell] = shifted(scale, sheet[cell], step) if sheet[cell] or abs(step) > 0.05 else 0.0
    elif move in (EQUALS, RUN):
        reach, first, last = 1 + 10 ** (6 * uniform(coins) - 4), SHARED, end
        if move == RUN and row >= 0:
            onward = (start_of(layout, row), end) if pick(coins, 2) else (layout.first, start_of(layout, row + 1))
            reach, (first, last) = 1e100, onward
        nudge_near(layout, sheet, cell, reach, first, last, step, row >= 0 and manner.focus > 0)
    elif move == ROW and row >= 0:
        nudge_row(layout, sheet, row, 100.0**step)
    elif move == LADDER and row >= 0:
        straighten(layout, sheet, cell, pick(coins, int(sheet[COUNT]) - row), pick(coins, 2) == 0)
    elif move == BOUND:
        sheet[cell] = (scale.low, scale.high, clamped(scale, 0.0))[pick(coins, 3)]
    elif move == REDRAW:
        sheet[cell] = drawn(scale, coins)
    elif move == PAINT:
        sheet[cell] = painted(scale, row < 0, manner.palette, coins)
    elif move == TIE:
        tie(layout, sheet, cell, coins)
    elif move == EXCHANGE:
        exchange(layout, sheet, cell, coins)
    elif move == BLOCK and row >= 0:
        spread(layout, sheet, cell, drawn(scale, coins))


@lean_kernel
def _move_rows(layout: Layout, sheet: Sheet, source: Sheet, move: int, manner: Manner, coins: State) -> None:
    count, row = int(sheet[COUNT]), random_row(layout, sheet, manner.focus, coins)
    if move == REORDER:
        # Under a random order this only changes ties, so it is rare.
        if count > 1 and (layout.ordered or (layout.resizable and uniform(coins) < 0.2)):
            if pick(coins, 2):
                carry(layout, sheet, row, pick(coins, count))
            else:
                swap(layout, sheet, row, pick(coins, count))
    elif not layout.resizable:
        return
    elif move == DROP and count > 1:
        drop(layout, sheet, row)
    elif move == ADD:
        add(layout, sheet, source, manner.most, manner.focus, coins)
    elif move == REFINE and count > 1:
        refine(layout, sheet, source, manner.most, manner.focus, coins)
    elif move == LENGTHEN and 2 < count < manner.most:
        lengthen(layout, sheet, source, manner.most, coins)
    elif move == REPEAT:
        repeat(layout, sheet, source, manner.most, manner.focus, coins)


@lean_kernel
def _differ(layout: Layout, sheet: Sheet, other: Sheet) -> bool:
    """Marks do not count."""
    for cell in range(end_of(layout, sheet)):
        if other[cell] != sheet[cell] and cell + 1 != start_of(layout, max(0, row_of(layout, cell)) + 1):
            return True
    return False


@lean_kernel
def mutate_all(layout: Layout, sheets: Floats, mutants: Floats, manner: Manner, coins: State) -> None:
    """Change each mutant, a copy of its sheet, by one move."""
    if sheets.shape[1] != start_of(layout, layout.n):
        raise ValueError("the sheets are of another space")
    for number in range(len(sheets)):
        sheet, mutant = sheets[number], mutants[number]
        for _ in range(200):
            move, draw = 0, uniform(coins) * manner.odds[-1]
            while manner.odds[move] <= draw:
                move += 1
            if move < REORDER:
                _move_cell(layout, mutant, move, manner, coins)
            else:
                _move_rows(layout, mutant, sheet, move, manner, coins)
            if _differ(layout, sheet, mutant):
                break
