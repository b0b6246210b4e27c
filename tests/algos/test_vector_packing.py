"""Known values and invariants of Chan et al.'s algorithm."""

import itertools

import pytest

import secgym
from tests.support import CASES, ordered_instances, packing


@pytest.mark.parametrize(
    ("name", "inverse", "bound"), [("k1-d1-n8", 112.4, 299.4), ("k2-d4-n12", 285.2, 596.6), ("k3-d9-n16", 473.9, 893.7)]
)
def test_known_hard_instances_and_the_guarantee(name, inverse, bound):
    score = secgym.evaluate(CASES / "records" / f"vector-{name}.json", "density-disposal")
    assert (1 / score.ratio, 1 / score.bound) == pytest.approx((inverse, bound), abs=0.06)


def test_a_dimension_lets_go_when_its_victim_runs_out():
    instance = packing([(1, [0.05, 0.74]), (20, [0.68, 0]), (1, [0, 1e-6]), (1e7, [0.75, 0.75])])
    assert secgym.evaluate(instance, "density-disposal").value == 10_000_001


def test_the_held_value_can_fall():
    steps = secgym.replay(packing([(1, [0.75]), (3.73, [0.187]), (0.03, [0.001])]), "density-disposal").steps
    assert [step.value for step in steps] == pytest.approx([1, 4.73, 3.76])


def test_no_gain_is_refused_and_no_weight_is_accepted():
    steps = secgym.replay(packing([(0, [0.1]), (1, [0])]), "density-disposal").steps
    assert [bool(step.moves) for step in steps] == [False, True]


def test_deleting_the_refused_items_changes_nothing():
    for instance in ordered_instances("vector-packing", 10, 30):
        episode = secgym.replay(instance, "density-disposal")
        accepted = instance.reordered([step.item for step in episode.steps if step.moves])
        assert secgym.evaluate(accepted, "density-disposal").value == pytest.approx(episode.value)


@pytest.mark.parametrize(
    ("slack", "params", "message"),
    [(0, {}, "needs 0 < epsilon < 1"), (0.25, {"epsilon": 0.5}, r"at most 1 - epsilon = 0.5, and items\[0\] has 0.6")],
)
def test_an_instance_without_the_slack_is_bad_input(slack, params, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.evaluate(packing([(1, [0.6])], slack), "density-disposal", params)


def test_the_bicriteria_form_is_the_algorithm_on_scaled_weights():
    for instance in ordered_instances("vector-packing", 10, 30):
        scaled = instance.to_dict() | {"slack": 0.5}
        for item in scaled["items"]:
            item["weight"] = {row: weight / 2 for row, weight in item["weight"].items()}
        score = secgym.evaluate(instance.replace(slack=0.0), "bicriteria-disposal", {"epsilon": 0.5})
        assert (score.value, score.overrun) == pytest.approx((secgym.evaluate(scaled, "density-disposal").value, 1))


def test_an_overrun_can_take_the_ratio_past_one():
    assert secgym.evaluate(packing([(1, [0.55]), (50, [0.5])], 0), "bicriteria-disposal").ratio == 51 / 50


def test_best_subset_keeps_what_brute_force_would():
    pairs = [(3, [0.5, 0.1]), (2, [0.4, 0.5]), (4, [0.3, 0.6]), (1, [0.1, 0.1]), (6, [0.7, 0.2]), (2.5, [0.2, 0.7])]
    held, values = (), []
    for pair in pairs:
        subsets = (each for size in range(8) for each in itertools.combinations((*held, pair), size))
        fitting = (each for each in subsets if all(sum(w[row] for _, w in each) <= 1 + 1e-9 for row in range(2)))
        held = max(fitting, key=lambda each: sum(value for value, _ in each))
        values.append(sum(value for value, _ in held))
    assert [step.value for step in secgym.replay(packing(pairs), "best-subset").steps] == values
