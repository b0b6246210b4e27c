"""Small random changes to a draft (an instance as a row of numbers for each item).

A mutation draws an operator of `cell_mutations` or `row_mutations` by weight, and applies it.
"""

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
    interpolate,
    nudge_near,
    random_cell,
    random_row,
    random_step,
    scale_row,
    set_equal_cells,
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
    shifted,
    spec_index,
    start_of,
)
from secgym.spaces.prior import DiscretePrior, resampled
from secgym.spaces.row_mutations import drop, extend_ladder, insert_between, insert_copy, replicate, shift_row, swap
from secgym.spaces.space import Draft, Space

NUDGE, NUDGE_NEAR, NUDGE_RUN, SCALE_ROW, INTERPOLATE, BOUND = range(6)  # on numbers
REDRAW, RESAMPLE, TIE, EXCHANGE, REDRAW_EQUALS = range(6, 11)  # on numbers and labels
REORDER, DROP, INSERT_COPY, INSERT_BETWEEN, EXTEND_LADDER, REPLICATE = range(11, 17)  # on rows
WeightSet = Literal["raw", "structure", "graft", "blocks", "chain"]
"""The operators' weights for: any draft; structure, with numbers from a prior; new rows on a settled core; blocks of
equal rows; and scaled copies of rows. Runs store these names."""
_WEIGHTS = {
    # raw, structure, graft, blocks, chain
    NUDGE: (36, 0, 30, 10, 8),
    NUDGE_NEAR: (7, 0, 4, 30, 2),
    NUDGE_RUN: (5, 0, 2, 5, 0),
    SCALE_ROW: (5, 0, 5, 2, 0),
    INTERPOLATE: (1, 0, 0, 2, 0),
    BOUND: (7, 0, 5, 5, 1),
    REDRAW: (14, 0, 14, 5, 3),
    RESAMPLE: (0, 75, 0, 0, 0),
    TIE: (9, 0, 8, 10, 1),
    EXCHANGE: (3, 15, 2, 0, 0),
    REDRAW_EQUALS: (1, 0, 0, 10, 0),
    REORDER: (5, 5, 4, 2, 1),
    DROP: (4, 1, 3, 2, 4),
    INSERT_COPY: (8, 1, 10, 5, 0),
    INSERT_BETWEEN: (3, 0, 1, 2, 0),
    EXTEND_LADDER: (1, 0, 3, 0, 2),
    REPLICATE: (5, 0, 8, 1, 40),
}
_ATTEMPTS = 200
"""An operator may not apply, or change nothing. This many are tried."""


class MutationConfig(NamedTuple):
    cumulative_weights: Floats
    max_rows: int
    focus: float = 0.0
    """The share of mutations that go to marked rows: those that earlier mutations added."""
    min_step: float = 3e-5
    """The smallest step, as a share of a column's range."""
    prior: DiscretePrior = DiscretePrior()


@cache
def cumulative_weights_of(weight_set: WeightSet) -> Floats:
    return np.cumsum(
        [weights[get_args(WeightSet).index(weight_set)] for weights in _WEIGHTS.values()], dtype=np.float64
    )


def mutate(space: Space, draft: Draft, rng: Random) -> Draft:
    """A neighbour of `draft`. It is `draft` itself only if nothing seems able to change."""
    arrays, coins = space.array_of(draft)[None], new_state()
    mutants, coins[KEY] = arrays.copy(), rng.getrandbits(52)
    mutate_all(space.layout, arrays, mutants, MutationConfig(cumulative_weights_of("raw"), space.n), coins)
    return space.draft_at(mutants[0])


@lean_kernel
def _mutate_cell(layout: ArrayLayout, array: DraftArray, operator: int, config: MutationConfig, coins: State) -> None:
    cell = random_cell(layout, array, config.focus, coins)
    if cell == FIXED:
        return
    spec, row, end = layout.specs[spec_index(layout, array, cell)], row_of(layout, cell), end_of(layout, array)
    if operator <= BOUND and spec.label:
        return
    step = random_step(config.min_step, coins)
    if operator == NUDGE:
        array[cell] = shifted(spec, array[cell], step) if array[cell] or abs(step) > 0.05 else 0.0
    elif operator in (NUDGE_NEAR, NUDGE_RUN):
        reach, first, last = 1 + 10 ** (6 * uniform(coins) - 4), SHARED, end
        if operator == NUDGE_RUN and row >= 0:
            onward = (start_of(layout, row), end) if pick(coins, 2) else (layout.first, start_of(layout, row + 1))
            reach, (first, last) = 1e100, onward
        nudge_near(layout, array, cell, reach, first, last, step, row >= 0 and config.focus > 0)
    elif operator == SCALE_ROW and row >= 0:
        scale_row(layout, array, row, 100.0**step)
    elif operator == INTERPOLATE and row >= 0:
        interpolate(layout, array, cell, pick(coins, int(array[COUNT]) - row), pick(coins, 2) == 0)
    elif operator == BOUND:
        array[cell] = (spec.low, spec.high, clamped(spec, 0.0))[pick(coins, 3)]
    elif operator == REDRAW:
        array[cell] = drawn(spec, coins)
    elif operator == RESAMPLE:
        array[cell] = resampled(spec, row < 0, config.prior, coins)
    elif operator == TIE:
        tie(layout, array, cell, coins)
    elif operator == EXCHANGE:
        exchange(layout, array, cell, coins)
    elif operator == REDRAW_EQUALS and row >= 0:
        set_equal_cells(layout, array, cell, drawn(spec, coins))


@lean_kernel
def _mutate_rows(
    layout: ArrayLayout, array: DraftArray, source: DraftArray, operator: int, config: MutationConfig, coins: State
) -> None:
    count, row = int(array[COUNT]), random_row(layout, array, config.focus, coins)
    if operator == REORDER:
        # Under a random order this only changes ties, so it is rare.
        if count > 1 and (layout.ordered or (layout.resizable and uniform(coins) < 0.2)):
            if pick(coins, 2):
                shift_row(layout, array, row, pick(coins, count))
            else:
                swap(layout, array, row, pick(coins, count))
    elif not layout.resizable:
        return
    elif operator == DROP and count > 1:
        drop(layout, array, row)
    elif operator == INSERT_COPY:
        insert_copy(layout, array, source, config.max_rows, config.focus, coins)
    elif operator == INSERT_BETWEEN and count > 1:
        insert_between(layout, array, source, config.max_rows, config.focus, coins)
    elif operator == EXTEND_LADDER and 2 < count < config.max_rows:
        extend_ladder(layout, array, source, config.max_rows, coins)
    elif operator == REPLICATE:
        replicate(layout, array, source, config.max_rows, config.focus, coins)


@lean_kernel
def _differ(layout: ArrayLayout, array: DraftArray, other: DraftArray) -> bool:
    """Marks do not count."""
    for cell in range(end_of(layout, array)):
        if other[cell] != array[cell] and cell + 1 != start_of(layout, max(0, row_of(layout, cell)) + 1):
            return True
    return False


@lean_kernel
def mutate_all(layout: ArrayLayout, arrays: Floats, mutants: Floats, config: MutationConfig, coins: State) -> None:
    """Change each mutant, a copy of its parent in `arrays`, by one mutation."""
    if arrays.shape[1] != start_of(layout, layout.n):
        raise ValueError("the arrays are of another space")
    for number in range(len(arrays)):
        array, mutant = arrays[number], mutants[number]
        for _ in range(_ATTEMPTS):
            operator, draw = 0, uniform(coins) * config.cumulative_weights[-1]
            while config.cumulative_weights[operator] <= draw:
                operator += 1
            if operator < REORDER:
                _mutate_cell(layout, mutant, operator, config, coins)
            else:
                _mutate_rows(layout, mutant, array, operator, config, coins)
            if _differ(layout, array, mutant):
                break
