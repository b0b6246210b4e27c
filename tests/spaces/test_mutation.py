"""Mutants are written into instance buffers, which check nothing, so they must never leave the space."""

from random import Random
from typing import get_args

import numpy as np
import pytest

from adversaries.local.search import coins_from
from secgym import registry
from secgym.spaces import draft_arrays
from secgym.spaces.columns import Label, Number
from secgym.spaces.mutation import MutationConfig, WeightSet, cumulative_weights_of, mutate_all
from secgym.spaces.prior import DiscretePrior, resample_all
from tests.support import random_space


def holds(column, cell):
    if isinstance(column, Label):
        return cell in range(-column.optional, column.count)
    return cell == pytest.approx(column.clamp(cell), rel=1e-12) and (column.low <= cell <= column.high or cell == 0)


@pytest.mark.parametrize("problem", registry.problem_names())
@pytest.mark.parametrize("weight_set", get_args(WeightSet))
def test_mutations_change_a_draft_and_keep_it_within_its_columns(problem, weight_set):
    rng = Random(f"{problem} {weight_set}")
    for n in (1, 2, 5, 9):
        space, max_rows = random_space(problem, rng, n), rng.randint(1, n)
        prior, coins = DiscretePrior.drawn(space, rng), coins_from(rng)
        start = space.sample(rng)
        current = space.array_of(start._replace(rows=start.rows[:max_rows]))[None]
        if weight_set == "structure":
            resample_all(space.layout, current, prior, coins)
            max_rows = n
        for _ in range(150):
            mutant = current.copy()
            mutate_all(
                space.layout,
                current,
                mutant,
                MutationConfig(cumulative_weights_of(weight_set), max_rows, 0.5, prior=prior),
                coins,
            )
            draft = space.draft_at(mutant[0])
            assert draft != space.draft_at(current[0]) and 1 <= len(draft.rows) <= max_rows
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
def test_kernels_change_a_number_as_its_column_does(column, both_ways):
    rng, spec = Random(0), draft_arrays.array_layout(1, [(column,)], (), {}, True, True).specs[0]
    for _ in range(500):
        first, last, share, step = column.sample(rng), column.sample(rng), rng.random(), rng.uniform(-1, 1) ** 5
        loose = first * rng.uniform(-0.2, 2)
        compiled = (
            draft_arrays.clamped(spec, loose),
            draft_arrays.between(spec, first, last, share),
            draft_arrays.shifted(spec, first, step),
        )
        assert compiled == (column.clamp(loose), column.between(first, last, share), column.shifted(first, step))


def test_arrays_of_another_space_are_refused():
    rng = Random(0)
    small, large = (random_space("vector-packing", rng, n) for n in (2, 9))
    wrong = small.array_of(small.sample(rng))[None]
    with pytest.raises(ValueError, match="another space"):
        mutate_all(
            large.layout, wrong, np.copy(wrong), MutationConfig(cumulative_weights_of("raw"), 9), coins_from(rng)
        )
