"""The optimum of each set problem against brute force over its file, with no code in common."""

import itertools
from fractions import Fraction

import pytest

import secgym
from secgym.base import set_optimum
from tests.support import instances

PROBLEMS = ["submodular-secretary", "submodular-matching", "submodular-packing", "vector-packing"]


def worth(objective, options):
    match objective["type"]:
        case "coverage":
            return sum(objective["weights"][e] for e in {e for option in options for e in option["covers"]})
        case "facility-location":
            return sum(map(max, itertools.zip_longest(*(option["serves"] for option in options), fillvalue=0)))
    return min(objective.get("budget", float("inf")), sum(option["value"] for option in options))


def feasible(data, options):
    if "k" in data:
        return len(options) <= data["k"]
    if data["problem"] == "submodular-matching":
        return len({option["to"] for option in options}) == len(options)
    return all(
        sum(Fraction(str(option["weight"].get(str(row), 0))) for option in options) <= Fraction(str(capacity))
        for row, capacity in enumerate(data.get("capacities") or [1] * data["dimensions"])
    )


def brute_force(data):
    picks = itertools.product(*([None, *item.get("edges", [item])] for item in data["items"]))
    sets = ([option for option in pick if option] for pick in picks)
    return max(worth(data["objective"], options) for options in sets if feasible(data, options))


@pytest.mark.parametrize("solver", ["enumeration", "HiGHS"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_optimum_is_that_of_brute_force(problem, solver, monkeypatch):
    if solver == "HiGHS":
        monkeypatch.setattr(set_optimum, "_THOROUGH_NODES", -1000)
    for instance in instances(problem, 7, 24):
        best = secgym.optimum(instance)
        assert best.value == pytest.approx(brute_force(instance.to_dict()), rel=1e-9)
        assert best.settled


def test_parallel_edges_get_a_witness_that_tells_them_apart():
    edges = [{"to": 4, "value": 1}, {"to": 4, "value": 3}]
    best = secgym.optimum(
        {"problem": "submodular-matching", "items": [{"edges": edges}, {"edges": [{"to": 0, "value": 2}]}]}
    )
    assert (best.value, best.witness) == (5, [[0, 4, 1], [1, 0]])


@pytest.mark.parametrize(
    ("problem", "algorithm"),
    [
        ("submodular-secretary", "sample-and-resolve"),
        ("submodular-secretary", "segments"),
        ("submodular-matching", "sample-and-resolve"),
        ("submodular-packing", "greedy"),
        ("vector-packing", "density-disposal"),
    ],
)
def test_a_python_set_function_scores_as_the_built_in_objective_that_it_imitates(problem, algorithm):
    for instance in [each for each in instances(problem, 5, 40) if each.objective.type == "coverage"][:3]:
        data, records = instance.to_dict(), instance.option_records
        for item in data["items"]:
            for option in item.get("edges", [item]):
                del option["covers"]

        def covered(numbers, records=records, weights=instance.objective.weights):
            return sum(weights[e] for e in {e for number in numbers for e in records[number].covers})

        own = secgym.evaluate(data | {"objective": secgym.SetFunction(covered)}, algorithm)
        builtin = secgym.evaluate(instance, algorithm)
        assert own.exact and (own.value, own.opt) == pytest.approx((builtin.value, builtin.opt))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: len(s) ** 2, "not submodular"),
        (lambda s: len(s) * (3 - len(s)), "not monotone"),
        (lambda s: 1 + len(s), "0 on the empty set"),
        (lambda s: len(s) and float("nan"), "gives nan"),
    ],
)
def test_a_set_function_is_spot_checked(function, message):
    data = {"problem": "submodular-secretary", "k": 2, "items": [{}] * 5, "objective": secgym.SetFunction(function)}
    with pytest.raises(secgym.BadInput, match=message):
        secgym.load(data)


def test_a_set_function_has_no_file_form(tmp_path):
    instance = secgym.load(
        {"problem": "submodular-secretary", "k": 1, "items": [{}], "objective": secgym.SetFunction(len)}
    )
    with pytest.raises(secgym.BadInput, match="Python only"):
        secgym.save(instance, tmp_path / "instance.json")
