"""Known values for Sadeghi et al.'s algorithm and its baselines."""

import pytest

import secgym
from tests.support import CASES, games

PROBLEM = "budgeted-allocation"


def knapsack(pairs, low=1, high=10):
    items = [{"value": [value], "cost": [cost]} for value, cost in pairs]
    return {"problem": PROBLEM, "agents": 1, "choice": "box", "density_bounds": [[low, high]], "items": items}


@pytest.mark.parametrize(
    ("name", "expected"),
    [("knapsack", 0.1), ("knapsack-unit-costs", 0.295743), ("adwords", 0.641081), ("adwords-unit-costs", 0.641754)],
)
def test_known_hard_instances_keep_to_the_bound_for_finite_steps(name, expected):
    score = secgym.evaluate(CASES / "records" / f"budgeted-{name}.json", "generalized-sequential")
    assert score.ratio == pytest.approx(expected, abs=6e-7) and not score.violates_bound


def test_an_item_of_the_lowest_density_is_taken_even_when_rounding_says_it_loses():
    assert secgym.evaluate(knapsack([(1, 1)]), "generalized-sequential").ratio == pytest.approx(0.32)
    assert secgym.evaluate(knapsack([(0.3, 0.1)], 3, 30), "generalized-sequential").ratio == pytest.approx(1)


def test_the_last_step_is_clipped_to_the_budget():
    assert secgym.evaluate(knapsack([(9, 0.9)] * 2), "generalized-sequential").value == pytest.approx(10)


def test_msvv_is_generalized_sequential_on_adwords():
    for seed in range(10):
        instance = secgym.construct(PROBLEM, "random-adwords", {"n": 30}, seed=seed)
        msvv, paper = (secgym.evaluate(instance, name) for name in ("msvv", "generalized-sequential"))
        assert (msvv.value, msvv.bound) == pytest.approx((paper.value, paper.bound))


@pytest.mark.parametrize(("overrun", "expected"), [(0.1, 0.683), (0.25, 0.730), (0.5, 0.796)])
def test_overrun_gives_less_than_remark_4_2_promises_and_more_than_the_repaired_bound(overrun, expected):
    instance = secgym.construct(PROBLEM, "upper-triangular", {"agents": 20})
    score = secgym.evaluate(instance, "generalized-sequential", {"steps": 200, "overrun": overrun})
    assert score.ratio == pytest.approx(expected, abs=6e-4) and score.overrun == overrun
    assert score.bound < score.ratio < (1 + overrun) * 0.6321


@pytest.mark.parametrize("params", [{"steps": 1}, {"steps": 3, "overrun": 2}, {"steps": 20, "overrun": 0.3}])
def test_the_bound_holds_at_few_steps(params):
    pairs = games(PROBLEM, "generalized-sequential", 9, 200)
    linear = [instance for instance, _ in pairs if instance.linear and not instance.random_order]
    scores = [secgym.evaluate(instance, "generalized-sequential", params) for instance in linear]
    assert sum(score.bound is not None for score in scores) > 10
    assert not any(score.violates_bound for score in scores)
