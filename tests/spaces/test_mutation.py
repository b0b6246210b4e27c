"""Compiled moves feed moulds, which check nothing, so they must never leave the space."""

from random import Random
from typing import get_args

import numpy as np
import pytest

from adversaries.local.search import coins_from
from secgym import registry
from secgym.spaces import draft_arrays
from secgym.spaces.columns import Label, Number
from secgym.spaces.mutation import Mix, MutationConfig, mutate_all, weights_of
from secgym.spaces.prior import DiscretePrior, resample_all
from tests.support import random_space


def holds(column, cell):
    if isinstance(column, Label):
        return cell in range(-column.optional, column.count)
    return cell == pytest.approx(column.clamp(cell), rel=1e-12) and (column.low <= cell <= column.high or cell == 0)


@pytest.mark.parametrize("problem", registry.problem_names())
@pytest.mark.parametrize("mix", get_args(Mix))
def test_moves_change_a_draft_and_keep_it_within_its_columns(problem, mix):
    rng = Random(f"{problem} {mix}")
    for n in (1, 2, 5, 9):
        space, most = random_space(problem, rng, n), rng.randint(1, n)
        palette, coins = DiscretePrior.drawn(space, rng), coins_from(rng)
        start = space.sample(rng)
        current = space.array_of(start._replace(rows=start.rows[:most]))[None]
        if mix == "structure":
            resample_all(space.layout, current, palette, coins)
            most = n
        for _ in range(150):
            mutant = current.copy()
            mutate_all(
                space.layout, current, mutant, MutationConfig(weights_of(mix), most, 0.5, palette=palette), coins
            )
            draft = space.draft_at(mutant[0])
            assert draft != space.draft_at(current[0]) and 1 <= len(draft.rows) <= most
            assert all(holds(*pair) for row in draft.rows for pair in zip(space.columns, row, strict=True))
            assert all(holds(*pair) for pair in zip(space.shared, draft.shared, strict=True))
            current = mutant


@pytest.mark.parametrize(
    "column",
    [
        Number("value", 1, 1e8),
        Number("weight", 1e-4, 0.75, zero=True),
        Number("share", 0, 1, log=False),
        Number("size", 1, 4096, whole=True, zero=True),
    ],
    ids=lambda column: column.name,
)
def test_kernels_move_a_number_as_its_column_does(column):
    rng, scale = Random(0), draft_arrays.lay_out(1, [(column,)], (), {}, True, True).scales[0]
    for _ in range(500):
        first, last, share, step = column.sample(rng), column.sample(rng), rng.random(), rng.uniform(-1, 1) ** 5
        loose = first * rng.uniform(-0.2, 2)
        compiled = (
            draft_arrays.clamped(scale, loose),
            draft_arrays.between(scale, first, last, share),
            draft_arrays.shifted(scale, first, step),
        )
        assert compiled == (column.clamp(loose), column.between(first, last, share), column.shifted(first, step))


def test_sheets_of_another_space_are_refused():
    rng = Random(0)
    small, large = (random_space("vector-packing", rng, n) for n in (2, 9))
    wrong = small.array_of(small.sample(rng))[None]
    with pytest.raises(ValueError, match="another space"):
        mutate_all(large.layout, wrong, np.copy(wrong), MutationConfig(weights_of("raw"), 9), coins_from(rng))
