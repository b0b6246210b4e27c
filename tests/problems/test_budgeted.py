import itertools
from random import Random

import numpy as np
import pytest

import secgym
from secgym import registry
from secgym.problems.budgeted_allocation.compiled import value_and_gradient
from secgym.problems.budgeted_allocation.polytope import best_vertex, quick_vertex
from tests.support import instances, ordered_instances

PROBLEM = "budgeted-allocation"
ONE_AGENT = {"problem": PROBLEM, "agents": 1, "choice": "box", "density_bounds": [[1, 4]]}


def objective(data, x):
    """The definitions, straight from the file."""
    total = 0.0
    for i in range(data["agents"]):
        for t, item in enumerate(data["items"]):
            total += item.get("value", [0] * (i + 1))[i] * x[t][i]
            for s, q in enumerate(item["interaction"][i] if "interaction" in item else ()):
                total += q * x[s][i] * x[t][i] / (2 if s == t else 1)
        for e, weight in enumerate(data["objective"].get("weights", ())):
            missed = [
                1 - item["chances"][i][item["covers"][i].index(e)] * x[t][i]
                for t, item in enumerate(data["items"])
                if e in item["covers"][i]
            ]
            total += weight * (1 - np.prod(missed))
    return total


@pytest.mark.parametrize(
    ("kind", "first", "second", "value"),
    [
        (
            {"type": "quadratic"},
            {"value": [1.5], "interaction": [[-0.4]]},
            {"value": [3], "interaction": [[-0.3, -0.5]]},
            2.34,
        ),
        (
            {"type": "coverage", "weights": [1, 1, 2]},
            {"covers": [[0, 1]], "chances": [[1, 0.5]]},
            {"covers": [[1, 2]]},
            2.5,
        ),
    ],
)
def test_worked_examples(kind, first, second, value):
    data = ONE_AGENT | {"objective": kind, "items": [first | {"cost": [0.6]}, second | {"cost": [0.8]}]}
    assert secgym.evaluate(data, "generalized-sequential", {"steps": 10}).value == pytest.approx(value)


def test_values_and_gradients_follow_the_definitions():
    rng = np.random.default_rng(0)
    for instance in instances(PROBLEM, 4, 24):
        data, x = instance.to_dict(), rng.random(instance.costs.shape)
        value, gradient = value_and_gradient(instance.market, x)
        assert value == pytest.approx(objective(data, x))
        for cell in np.ndindex(x.shape):
            step = np.zeros(x.shape)
            step[cell] = 1e-3
            assert gradient[cell] == pytest.approx(
                (objective(data, x + step) - objective(data, x - step)) / 2e-3, abs=1e-8
            )
        best = secgym.optimum(instance)
        assert best.value == pytest.approx(objective(data, best.witness))


def test_the_bracket_holds_the_best_point_of_a_grid():
    for instance in [each for each in instances(PROBLEM, 3, 120) if each.costs.size <= 3][:14]:
        grid = (
            np.reshape(x, instance.costs.shape)
            for x in itertools.product(np.linspace(0, 1, 11), repeat=instance.costs.size)
        )
        allowed = [
            x
            for x in grid
            if (x * instance.costs).sum(0).max() <= 1 and (instance.choice == "box" or x.sum(1).max() <= 1)
        ]
        data = instance.to_dict()
        on_grid, best = max(objective(data, x) for x in allowed), secgym.optimum(instance)
        assert on_grid * 0.999 <= best.value <= best.upper_bound and on_grid <= best.upper_bound * (1 + 1e-12)


def limited(instance, rng):
    data = instance.to_dict()
    for item in data["items"]:
        item["limit"] = [rng.choice((0, 0.3, 0.6, 1)) for _ in range(instance.agents)]
    return secgym.load(data)


def test_the_small_solvers_agree_with_highs_with_and_without_limits():
    rng = Random(0)
    for instance in instances(PROBLEM, 12, 40):
        for each in (instance, limited(instance, rng)):
            quick, (_, upper_bound) = quick_vertex(each, each.values), best_vertex(each, each.values, 10)
            assert np.vdot(quick, each.values) == pytest.approx(upper_bound, rel=1e-7)
            registry.problem(PROBLEM).witness_value(each, quick.tolist())


@pytest.mark.parametrize("algorithm", registry.algorithms(PROBLEM))
def test_algorithms_keep_to_limits_and_to_their_bounds(algorithm):
    rng = Random(1)
    for instance in [limited(each, rng) for each in ordered_instances(PROBLEM, 8, 24)]:
        score = secgym.evaluate(instance, algorithm)
        assert secgym.replay(instance, algorithm).value == pytest.approx(score.value)
        assert not score.violates_bound


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"items": [{"value": [5], "cost": [1]}]}, r"items\[0\]: value / cost is 5 for agent 0, outside"),
        ({"items": [{"value": [1, 1], "cost": [1]}]}, r"items\[0\].value: 2 entries for 1 agents"),
        ({"density_bounds": [[2, 1]], "items": []}, "lower bound 2 is above"),
        (
            {"objective": {"type": "quadratic"}, "items": [{"value": [1], "cost": [1], "interaction": [[-2]]}]},
            "not monotone",
        ),
        (
            {"objective": {"type": "coverage", "weights": [1]}, "items": [{"covers": [[1]], "cost": [1]}]},
            "out of range",
        ),
    ],
)
def test_bad_instances_are_refused(change, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.load(ONE_AGENT | change)
