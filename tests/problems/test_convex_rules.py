import math
import re
from fractions import Fraction
from random import Random

import pytest
from pytest import approx

import secgym
from secgym.coins import Coins, new_state
from secgym.model.game import GameDriver
from secgym.problems.convex_secretary import PROBLEM, kernels
from secgym.problems.convex_secretary.costs import PowerCost
from tests.convex_instances import FREE, MATROIDS, instance, profit, random_instance, with_oracle


def driver_for(data):
    loaded = secgym.load(data).padded
    return GameDriver(PROBLEM.game(loaded, Coins(new_state()))), loaded


@pytest.mark.parametrize("matroid", MATROIDS)
def test_plain_and_compiled_rules_follow_the_definition(matroid):
    rng = Random(matroid)
    for _ in range(30):
        data = random_instance(rng, 8, matroid, rng.randint(1, 3))
        driver, loaded = driver_for(data)
        game, table, hand, held = driver.game, loaded.table, kernels.new_hand(loaded.table), []
        for index in rng.sample(range(8), 8):
            driver.reveal(loaded.views[index])
            gain = profit(data, [*held, index]) - profit(data, held)
            assert game.gain(index) == kernels.gain(table, hand, index) == approx(gain)
            assert game.value([index]) == approx(profit(data, [index]))
            assert game.fits(index) == (gain > -math.inf)
            if game.fits(index):
                game.accept(index)
                kernels.accept(table, hand, index)
                held.append(index)
            else:
                with pytest.raises(secgym.IllegalMove, match=r"capacity|dependent"):
                    game.accept(index)
                with pytest.raises(secgym.IllegalMove):
                    kernels.accept(table, hand, index)
        assert game.value() == hand.profit[0] == approx(profit(data, held))


def test_an_algorithm_may_accept_a_loss():
    class TakeAll:
        def arrive(self, item, game):
            game.accept(item)

    data = instance([{"type": "power", "coefficient": 1, "exponent": 2}], [(3, 1), (3, 2)], horizon=3)
    assert secgym.evaluate(data, TakeAll, exact=True).ratio == approx(-3 / 2)


def test_only_the_current_item_is_on_offer_and_only_arrived_ones_are_known():
    driver, loaded = driver_for(with_oracle(instance([FREE], [(1, 1)] * 3)))
    game = driver.game
    driver.reveal(loaded.views[0])
    driver.reveal(loaded.views[1])
    game.accept(1)
    for index in (0, 1):
        with pytest.raises(secgym.IllegalMove, match="only the current arrival"):
            game.accept(index)
    for question in (game.value, game.independent, game.basis, game.matroid.function, lambda over: game.gain(0, over)):
        with pytest.raises(secgym.IllegalMove, match="item 2 has not arrived"):
            question([2])


def test_a_gain_that_is_zero_as_written_is_zero():
    driver, loaded = driver_for(instance([{"type": "table", "marginals": [0.1, 0.2]}], [(0.3, 2)]))
    driver.reveal(loaded.views[0])
    assert driver.game.gain(0) == 0


def test_a_small_size_on_a_large_load_keeps_its_cost():
    load = 10**12
    exact = Fraction(load + 3) ** 3 - load**3
    assert PowerCost(coefficient=1, exponent=3).rise(load, 3) == approx(float(exact), rel=1e-14)


PARTS = {"type": "partition", "capacities": [1]}
ITEM = {"value": 1, "size": [1]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": []}, "costs: should have one entry for each dimension"),
        ({"costs": [FREE | {"exponent": 0.5}]}, "exponent: should be greater than or equal to 1"),
        ({"costs": [FREE | {"exponent": 400}]}, "exponent: should be less than or equal to 12"),
        ({"costs": [{"type": "table", "marginals": [2, 1]}]}, "marginals[1] falls from 2 to 1"),
        ({"costs": [{"type": "table", "marginals": []}]}, "at least one entry"),
        ({"items": [ITEM | {"size": [1.5]}]}, "items[0].size[0]: should be a valid integer"),
        ({"items": [ITEM | {"size": [10**12]}]}, "items[0].size[0]: should be less than or equal to"),
        ({"items": [ITEM | {"size": [1, 1]}]}, "items[0].size: needs one entry for each"),
        ({"items": [ITEM | {"part": 0}]}, "'part' means nothing without a matroid"),
        ({"matroid": PARTS}, "items[0]: 'part' is missing"),
        ({"matroid": PARTS, "items": [ITEM | {"part": 1}]}, "items[0].part: 1 is out of range"),
        ({"matroid": PARTS | {"type": "laminar", "parents": [0]}}, "parent must be listed before it"),
        ({"matroid": PARTS | {"type": "laminar", "parents": []}}, "1 capacities but 0 parents"),
        ({"matroid": {"type": "graphic", "vertices": 10**12}}, "vertices: should be less than or equal to"),
        ({"matroid": {"type": "graphic", "vertices": 2}, "items": [ITEM | {"ends": [0, 2]}]}, "vertex 2 is out of"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(changes, message):
    with pytest.raises(secgym.BadInput, match=re.escape(message)):
        secgym.load(instance([FREE], [ITEM]) | changes)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda chosen: False, "must accept the empty set"),
        (lambda chosen: chosen != {1}, "but not its subset"),
        (lambda chosen: chosen <= {0} or chosen <= {1, 2}, "none of its items extends"),
    ],
)
def test_an_oracle_that_is_no_matroid_is_refused(function, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.load(instance([FREE], [(1, 1)] * 3, matroid=secgym.IndependenceOracle(function)))


def test_an_oracle_follows_its_items_when_they_are_reordered():
    matroid = secgym.IndependenceOracle(lambda chosen: 0 not in chosen)
    loaded = secgym.load(instance([FREE], [(4, 1), (2, 1), (1, 1)], matroid=matroid))
    best = secgym.optimum(loaded.reordered([1, 2, 0]))
    assert (best.value, best.witness) == (3, [0, 1])


@pytest.mark.parametrize("matroid", MATROIDS)
def test_the_space_reads_back_what_it_builds(matroid):
    space, rng, kinds = PROBLEM.space(PROBLEM.settings(matroid=matroid, dimensions=2, cost="any")), Random(0), set()
    for _ in range(30):
        draft = space.sample(rng)
        built = space.build(draft._replace(rows=tuple((row[0], -1, *row[2:]) for row in draft.rows)))
        again = space.build(space.draft_of(built))
        assert (again.items, again.matroid, again.arrivals) == (built.items, built.matroid, 10)
        assert [cost.total(60) for cost in again.costs] == approx([cost.total(60) for cost in built.costs])
        assert secgym.load(built.padded.to_dict()) == built.padded
        kinds |= {cost.type for cost in built.costs}
    assert kinds == {"power", "table", "capacity"}
