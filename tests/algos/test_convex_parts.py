"""The pieces from which the algorithms are made: proper densities, the fractional optimum, and the subroutines."""

import math
from collections import Counter
from itertools import permutations
from random import Random

import pytest
from pytest import approx

import secgym
from algos.convex_secretary.densities import Densities, Projection
from algos.convex_secretary.matroid_secretary import alpha, subroutine_for
from algos.convex_secretary.rank_key import BY_VALUE
from secgym.coins import KEY, Coins, new_state
from secgym.model.game import GameDriver
from secgym.problems.convex_secretary.rules import ConvexGame
from tests.convex_instances import (
    FREE,
    MATROIDS,
    brute_force,
    independent,
    instance,
    profit,
    random_instance,
    total_cost,
    with_oracle,
)


def revealed(data, seed=0):
    loaded, state = secgym.load(data), new_state()
    state[KEY] = seed
    driver = GameDriver(ConvexGame(loaded, Coins(state)))
    for item in loaded.views:
        driver.reveal(item)
    return driver.game


def selection(game, order):
    projection, subroutine = Projection(Densities(game)), subroutine_for(game, len(order))
    return [item.index for item in order if subroutine.selects(item, projection.weight(item, BY_VALUE))]


def test_proper_densities_add_up_and_share_a_level():
    rng, size_cap = Random(0), 40
    for _ in range(60):
        data = random_instance(rng, 5, dimensions=rng.randint(2, 4))
        densities = Densities(revealed(data), size_cap)
        for item in densities.ranking(densities.game.arrived):
            key, worths = densities.appraisal(item)
            assert sum(worths) == approx(item.value)
            for cost, size, worth in zip(data["costs"], item.size, worths, strict=True):
                if size:
                    level = max(worth / size * load - total_cost(cost, load) for load in range(size_cap + 1))
                    assert level == approx(key.figure, abs=1e-9)


def test_lopsided_items_have_equal_densities():
    game = revealed(secgym.construct("convex-secretary", "lopsided-dimensions"))
    densities, pair = Densities(game), game.arrived[:2]
    assert [Projection(densities, dimension).density(pair[0]) for dimension in range(2)] == [8, 8]
    assert (Projection(densities, 0).profit(pair).figure, game.value(pair)) == (12, -8)


def test_the_fractional_optimum_by_units_and_as_an_upper_bound():
    rng = Random(0)
    for _ in range(60):
        data = random_instance(rng, 6)
        projection = Projection(Densities(revealed(data)))
        ranked = projection.ranking(projection.game.arrived)
        densities = [item.value / item.size[0] for item in ranked for _ in range(item.size[0])]
        surpluses = (max(0, density - projection.cost.marginal(unit)) for unit, density in enumerate(densities, 1))
        fractional = projection.fractional(ranked)
        assert fractional == approx(sum(surpluses) + sum(item.value for item in ranked if not item.size[0]))
        assert brute_force(data) <= fractional + max(0, *(profit(data, [index]) for index in range(6))) + 1e-9


@pytest.mark.parametrize(
    ("matroid", "parts", "optimal"),
    [
        ({"type": "uniform", "rank": 2}, [None] * 6, {4, 5}),
        ({"type": "partition", "capacities": [1, 2]}, [0, 1, 1, 0, 1, 0], {2, 4, 5}),
    ],
)
def test_the_virtual_algorithm_picks_each_optimal_item_once_in_e(matroid, parts, optimal):
    items = [{"value": 1 + index, "size": [1], "part": part} for index, part in enumerate(parts)]
    game = revealed(instance([FREE], items, matroid=matroid))
    picks = Counter(index for order in permutations(game.arrived) for index in selection(game, order))
    assert min(picks[index] for index in optimal) >= math.factorial(6) / math.e


@pytest.mark.parametrize("oracle", [False, True])
@pytest.mark.parametrize("matroid", MATROIDS)
def test_subroutines_select_independent_sets_and_earn_their_share(matroid, oracle):
    rng = Random(matroid)
    data = random_instance(rng, 9, matroid) | {"costs": [FREE]}
    data["items"] = [item for item in data["items"] if independent(data | {"items": [item]}, [0])]
    loaded, total = secgym.load(with_oracle(data) if oracle else data), 0
    for seed in range(150):
        game = revealed(loaded, seed)
        selected = selection(game, rng.sample(list(game.arrived), game.n))
        assert independent(data, selected)
        total += profit(data, selected)
    factor = alpha(loaded.matroid) or 8 * (1 + math.log2(loaded.rank))
    assert total / 150 >= brute_force(data) / factor > 0
