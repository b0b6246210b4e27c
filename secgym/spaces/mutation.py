"""Small random changes to a draft: which move comes next."""

from functools import cache
from random import Random
from typing import Literal, NamedTuple, get_args

import numpy as np

from secgym.arrays import Floats
from secgym.coins import KEY, State, new_state, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.cell_mutations import (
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
from secgym.spaces.draft_arrays import (
    COUNT,
    FIXED,
    SHARED,
    ArrayLayout,
    DraftArray,
    clamped,
    end_of,
    row_of,
    scale_place,
    shifted,
    start_of,
)
from secgym.spaces.prior import DiscretePrior, resampled
from secgym.spaces.row_mutations import add, carry, drop, lengthen, refine, repeat, swap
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


class MutationConfig(NamedTuple):
    odds: Floats
    most: int
    """The most rows."""
    focus: float = 0.0
    """The share of moves that go to marked rows."""
    finest: float = 3e-5
    """The smallest step, as a share of a scale."""
    palette: DiscretePrior = DiscretePrior()


@cache
def weights_of(mix: Mix) -> Floats:
    return np.cumsum([weights[get_args(Mix).index(mix)] for weights in _WEIGHTS.values()], dtype=np.float64)


def mutate(space: Space, draft: Draft, rng: Random) -> Draft:
    """A neighbour of `draft`. It is `draft` itself only if nothing seems able to change."""
    arrays, coins = space.array_of(draft)[None], new_state()
    mutants, coins[KEY] = arrays.copy(), rng.getrandbits(52)
    mutate_all(space.layout, arrays, mutants, MutationConfig(weights_of("raw"), space.n), coins)
    return space.draft_at(mutants[0])


@lean_kernel
def _move_cell(layout: ArrayLayout, array: DraftArray, move: int, manner: MutationConfig, coins: State) -> None:
    cell = random_cell(layout, array, manner.focus, coins)
    if cell == FIXED:
        return
    scale, row, end = layout.scales[scale_place(layout, array, cell)], row_of(layout, cell), end_of(layout, array)
    if move <= BOUND and scale.label:
        return
    step = random_step(manner.finest, coins)
    if move == NUDGE:
        array[cell] = shifted(scale, array[cell], step) if array[cell] or abs(step) > 0.05 else 0.0
    elif move in (EQUALS, RUN):
        reach, first, last = 1 + 10 ** (6 * uniform(coins) - 4), SHARED, end
        if move == RUN and row >= 0:
            onward = (start_of(layout, row), end) if pick(coins, 2) else (layout.first, start_of(layout, row + 1))
            reach, (first, last) = 1e100, onward
        nudge_near(layout, array, cell, reach, first, last, step, row >= 0 and manner.focus > 0)
    elif move == ROW and row >= 0:
        nudge_row(layout, array, row, 100.0**step)
    elif move == LADDER and row >= 0:
        straighten(layout, array, cell, pick(coins, int(array[COUNT]) - row), pick(coins, 2) == 0)
    elif move == BOUND:
        array[cell] = (scale.low, scale.high, clamped(scale, 0.0))[pick(coins, 3)]
    elif move == REDRAW:
        array[cell] = drawn(scale, coins)
    elif move == PAINT:
        array[cell] = resampled(scale, row < 0, manner.palette, coins)
    elif move == TIE:
        tie(layout, array, cell, coins)
    elif move == EXCHANGE:
        exchange(layout, array, cell, coins)
    elif move == BLOCK and row >= 0:
        spread(layout, array, cell, drawn(scale, coins))


@lean_kernel
def _move_rows(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, move: int, manner: MutationConfig, coins: State
) -> None:
    count, row = int(array[COUNT]), random_row(layout, array, manner.focus, coins)
    if move == REORDER:
        # Under a random order this only changes ties, so it is rare.
        if count > 1 and (layout.ordered or (layout.resizable and uniform(coins) < 0.2)):
            if pick(coins, 2):
                carry(layout, array, row, pick(coins, count))
            else:
                swap(layout, array, row, pick(coins, count))
    elif not layout.resizable:
        return
    elif move == DROP and count > 1:
        drop(layout, array, row)
    elif move == ADD:
        add(layout, array, source, manner.most, manner.focus, coins)
    elif move == REFINE and count > 1:
        refine(layout, array, source, manner.most, manner.focus, coins)
    elif move == LENGTHEN and 2 < count < manner.most:
        lengthen(layout, array, source, manner.most, coins)
    elif move == REPEAT:
        repeat(layout, array, source, manner.most, manner.focus, coins)


@lean_kernel
def _differ(layout: ArrayLayout, array: DraftArray, other: DraftArray) -> bool:
    """Marks do not count."""
    for cell in range(end_of(layout, array)):
        if other[cell] != array[cell] and cell + 1 != start_of(layout, max(0, row_of(layout, cell)) + 1):
            return True
    return False


@lean_kernel
def mutate_all(layout: ArrayLayout, arrays: Floats, mutants: Floats, manner: MutationConfig, coins: State) -> None:
    """Change each mutant, a copy of its sheet, by one move."""
    if arrays.shape[1] != start_of(layout, layout.n):
        raise ValueError("the sheets are of another space")
    for number in range(len(arrays)):
        array, mutant = arrays[number], mutants[number]
        for _ in range(200):
            move, draw = 0, uniform(coins) * manner.odds[-1]
            while manner.odds[move] <= draw:
                move += 1
            if move < REORDER:
                _move_cell(layout, mutant, move, manner, coins)
            else:
                _move_rows(layout, mutant, array, move, manner, coins)
            if _differ(layout, array, mutant):
                break
