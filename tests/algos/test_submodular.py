"""Known values for Kesselheim and Tönnis's algorithms and their baselines."""

import itertools
import math
from random import Random

import pytest

import secgym
from algos.submodular_packing.fractional import approximation_ratio, fractional
from secgym.coins import Coins, new_state
from secgym.model.game import GameDriver
from secgym.objectives.multilinear import expected_gains
from secgym.problems.submodular_packing.rules import SubmodularPackingGame
from secgym.scoring.exact import enumerated
from secgym.scoring.runner import Runner
from tests.support import CASES, games, instances, secretary


def ratio(instance, algorithm="sample-and-resolve", **params):
    return secgym.evaluate(instance, algorithm, params, exact=True).ratio


def test_dynkin_takes_the_best_of_five_in_5_of_12_orders():
    assert ratio(secretary([1e15, 4, 3, 2, 1]), "dynkin") == pytest.approx(5 / 12)


@pytest.mark.parametrize(
    ("name", "blackbox", "expected"),
    [
        ("secretary-k2-n10", "exact", 0.470952),
        ("secretary-k3-n10", "exact", 0.513973),
        ("secretary-k2-n10-padded", "exact", 0.429214),
        ("secretary-k3-n10-padded", "greedy", 0.465953),
        ("matching-n7-exact", "exact", 0.304082),
        ("matching-n7-exact-padded", "exact", 0.280192),
        ("matching-n7-exact-small", "exact", 0.321895),
        ("matching-n7-exact-small-padded", "exact", 0.287964),
        ("matching-n7-greedy", "greedy", 0.147434),
        ("matching-n7-greedy-padded", "greedy", 0.129943),
    ],
)
def test_ratios_known_from_rational_arithmetic(name, blackbox, expected):
    assert ratio(CASES / "records" / f"submodular-{name}.json", blackbox=blackbox) == pytest.approx(expected, abs=6e-7)


def test_a_horizon_of_a_million_costs_nothing():
    assert ratio(secretary([1e8, *range(1, 10)], 2, horizon=10**6)) == pytest.approx(0.428824, abs=6e-7)


@pytest.mark.parametrize("problem", ["submodular-secretary", "submodular-matching"])
@pytest.mark.parametrize("name", ["sample-and-resolve", "greedy"])
def test_the_subset_dp_equals_all_orders_of_the_instance_with_its_padding_written_out(problem, name):
    for instance, player in games(problem, name, 7, 16):
        by_subsets = player.hooks.shortcut(instance).expected_value()
        assert by_subsets == pytest.approx(enumerated(Runner(instance, player), 1000).value, rel=1e-9)


@pytest.mark.parametrize("values", [[1] * 10, [1] + [0] * 9])
def test_ties_go_by_index_and_worthless_items_stay_out_of_the_box(values):
    assert ratio(secretary(values, 1 if values[1] else 2)) == pytest.approx(0.7)


def test_p_counts_as_the_decimal_that_was_written():
    """0.07 * 100 is 7.000000000000001 in floats, which would make the sample one longer."""
    assert ratio(secretary([1], horizon=100), "dynkin", p=0.07) == pytest.approx(0.94)


def test_at_k_1_the_secretary_algorithms_are_all_dynkin():
    instance = secretary([5, 3, 3, 2, 1, 0, 4])
    ratios = [ratio(instance, name) for name in ("sample-and-resolve", "kleinberg", "segments")]
    assert ratios == pytest.approx([ratio(instance, "dynkin")] * 3)


@pytest.mark.parametrize(
    ("instance", "algorithm", "params", "expected"),
    [
        (secretary([1], 2, horizon=10), "sample-and-resolve", {}, 0.3521),
        (secretary([1], 3, horizon=10), "sample-and-resolve", {}, 0.3509),
        (secretary([1], 2, horizon=1000), "sample-and-resolve", {}, 0.3300),
        (secretary([1], 5, horizon=10), "sample-and-resolve", {}, None),
        (secretary([1], 1, horizon=10), "dynkin", {}, 0.3987),
        (secgym.construct("submodular-matching", "star"), "sample-and-resolve", {}, 0.2464),
        (secgym.construct("submodular-matching", "star", {"horizon": 1000}), "sample-and-resolve", {}, 0.2071),
        (secgym.construct("submodular-matching", "star"), "sample-and-resolve", {"blackbox": "greedy"}, 0.1232),
        (secgym.construct("submodular-matching", "star"), "sample-and-resolve", {"p": 0.4}, None),
    ],
)
def test_bounds_at_finite_sizes(instance, algorithm, params, expected):
    assert secgym.evaluate(instance, algorithm, params).bound == pytest.approx(expected, abs=6e-5)


def test_kleinberg_meets_its_bound_where_that_is_positive():
    score = secgym.evaluate(secretary([1.02**rank for rank in range(400)], 100), "kleinberg", episodes=2000)
    assert score.bound == 0.5 < score.interval[0]


def test_resolve_and_round_on_a_case_worked_by_hand():
    """The first item may use half the capacity, so it is taken with chance 1/2; the second only if it is the better."""
    items = [{"value": value, "weight": {0: 1}} for value in (3, 1)]
    score = secgym.evaluate({"problem": "submodular-packing", "capacities": [1], "items": items}, "resolve-and-round")
    assert score.value == pytest.approx((3 / 2 + (1 / 2 + 3 / 2)) / 2)


@pytest.mark.parametrize("known", [False, True])
def test_resolve_and_round_meets_theorems_13_and_14_where_they_apply(known):
    instance = secgym.construct("submodular-packing", "one-big", {"n": 48})
    score = secgym.evaluate(instance, "resolve-and-round", {"known": known}, episodes=200)
    assert 0 < score.bound < score.ratio


def crowd(copies, objective="coverage"):
    """Copies of one item outbid as many different items, and there is room for either group."""
    elements = [0] * copies + list(range(1, copies + 1))
    weights = [1.01] + [1] * copies
    if objective == "coverage":
        header, items = {"weights": weights}, [{"covers": [element]} for element in elements]
    else:
        header, items = {}, [{"serves": [w * (e == element) for e, w in enumerate(weights)]} for element in elements]
    items = [item | {"weight": {0: 1}} for item in items]
    objective = {"type": objective, **header}
    return secgym.load(
        {"problem": "submodular-packing", "capacities": [copies], "objective": objective, "items": items}
    )


@pytest.mark.parametrize("objective", ["coverage", "facility-location"])
@pytest.mark.parametrize("steps", [1, 2, 5])
def test_continuous_greedy_reaches_its_ratio_at_few_steps_and_not_1_minus_1_over_e(objective, steps):
    instance = crowd(12, objective)
    game = SubmodularPackingGame(instance, Coins(new_state()))
    for item in instance.views:
        GameDriver(game).reveal(item)
    x = fractional(game, instance.views, 1.0, steps)
    value = 1.01 * (1 - math.prod(1 - x[copy] for copy in range(12))) + sum(x[other] for other in range(12, 24))
    assert approximation_ratio(instance, steps) <= value / 12.01
    if steps == 1:
        assert value == pytest.approx(1.01) and approximation_ratio(instance, steps) == pytest.approx(1 / 12)


def test_continuous_greedy_nears_1_minus_1_over_e_only_if_its_gains_are_exact():
    assert approximation_ratio(crowd(12), 10_000) == pytest.approx(1 - 1 / math.e, abs=1e-3)
    items = [{"value": 1, "weight": {0: 1}}] * 2
    objective = {"type": "budget-additive", "budget": 1}
    capped = secgym.load({"problem": "submodular-packing", "capacities": [2], "objective": objective, "items": items})
    assert approximation_ratio(capped, 2) == pytest.approx((1 - 1 / 4) / 2)


def test_resolve_and_round_keeps_to_its_bound_at_one_step():
    score = secgym.evaluate(crowd(40), "resolve-and-round", {"known": True, "steps": 1}, episodes=20)
    assert 0 < score.bound < score.ratio < 0.04


def test_known_needs_a_capacity_ratio_above_one():
    with pytest.raises(secgym.BadInput, match="capacity ratio B above 1"):
        secgym.evaluate(
            secgym.construct("submodular-packing", "one-big", {"capacity": 1}), "resolve-and-round", {"known": True}
        )


def test_the_small_simplex_and_highs_give_the_same_expected_value(monkeypatch):
    rng = Random(0)
    items = [{"value": rng.random(), "weight": {row: rng.random() for row in range(3)}} for _ in range(6)]
    data = {"problem": "submodular-packing", "capacities": [1, 1.5, 2], "items": items}
    small = secgym.evaluate(data, "resolve-and-round").value
    monkeypatch.setattr("algos.submodular_packing.fractional.LARGEST_TABLEAU", -1)
    assert secgym.evaluate(data, "resolve-and-round").value == pytest.approx(small, rel=1e-7)


def test_expected_gains_are_those_of_the_multilinear_extension():
    rng = Random(0)
    for instance in instances("submodular-packing", 5, 30):
        if instance.objective.type in ("coverage", "facility-location"):
            x, expected = [rng.random() for _ in instance.items], [0.0] * len(instance.items)
            for present in itertools.product((0, 1), repeat=len(x)):
                chance = math.prod(share if here else 1 - share for share, here in zip(x, present, strict=True))
                others = list(itertools.compress(instance.views, present))
                for item in instance.views:
                    expected[item.index] += chance * instance.objective.gain(item, others)
            assert expected_gains(instance.objective, instance.views, x) == pytest.approx(expected)
