import json
from itertools import pairwise
from random import Random

import gymnasium
import numpy as np
import pytest

import secgym
from secgym.base import lookup
from secgym.coins import new_state
from secgym.errors import BadInput
from secgym.player import resolve
from secgym.runs.batch_scorer import batch_scorer_for
from secgym.runs.task import SearchTask
from secgym.spaces.assumed_table import assuming
from secgym.spaces.mutation import MutationConfig, cumulative_weights_of, mutate_all
from secgym.testing import assert_ratio


def space_of(problem, assume, **settings):
    return assuming(lookup.problem(problem).space(lookup.problem(problem).settings(**settings)), assume)


def weights(item):
    return list(item["weight"].values())


def each(test):
    return lambda items: all(map(test, items))


def bids(item):
    return [(value, cost) for value, cost in zip(item["value"], item["cost"], strict=True) if value or cost]


CASES = [
    ("vector-packing", {}, ["value == weight"], each(lambda x: weights(x) == [x["value"]])),
    ("vector-packing", {"k": 2, "dimensions": 5}, ["weight == value"], each(lambda x: {*weights(x)} == {x["value"]})),
    ("vector-packing", {"k": 3}, ["weight in {0.25, 1/2}"], each(lambda x: set() < {*weights(x)} <= {0.25, 0.5})),
    (
        "vector-packing",
        {},
        ["1 <= value / weight <= 10", "weight > 0.5", "rising(value)", "falling(weight)"],
        lambda items: (
            all(0.5 < weights(x)[0] <= x["value"] <= 10.000001 * weights(x)[0] for x in items)
            and all(a["value"] <= b["value"] and weights(a) >= weights(b) for a, b in pairwise(items))
        ),
    ),
    (
        "submodular-secretary",
        {"n": 5},
        ["value in {1, 2, 3, 4, 5}", "distinct(value)", "falling(value)"],
        lambda items: [x["value"] for x in items] == [5, 4, 3, 2, 1],
    ),
    ("submodular-secretary", {"n": 6}, ["value >= 1e10"], lambda xs: sum(x["value"] >= 1e10 for x in xs) == 6),
    ("submodular-matching", {}, ["value == 1"], each(lambda x: {e["value"] for e in x["edges"]} == {1})),
    ("submodular-packing", {}, ["weight == 2"], each(lambda x: {*weights(x)} == {2})),
    ("convex-secretary", {}, ["value == size", "size < 9"], each(lambda x: 1 <= x["value"] == x["size"][0] <= 8)),
    ("budgeted-allocation", {"agents": 3, "high": 1}, ["cost == 1"], each(lambda x: {*bids(x)} == {(1, 1)})),
    (
        "budgeted-allocation",
        {"agents": 2},
        ["value in {0.3, 2}"],
        each(lambda x: bids(x) and all(value in (0.3, 2) and cost <= 1 for value, cost in bids(x))),
    ),
]


@pytest.mark.parametrize(("problem", "settings", "assume", "holds"), CASES)
def test_every_mutant_meets_the_assumptions(problem, settings, assume, holds):
    space, rng, coins = space_of(problem, assume, **settings), Random(0), new_state()
    arrays = np.array([space.array_of(space.sample(rng)) for _ in range(4)])
    for _ in range(25):
        mutate_all(space.layout, arrays.copy(), arrays, MutationConfig(cumulative_weights_of("raw"), space.n), coins)
        space.project_arrays(arrays)
        for draft in map(space.draft_at, arrays):
            assert holds(space.make(draft).to_dict()["items"])
            assert space.project(draft) == draft


@pytest.mark.parametrize(
    "assume",
    [
        ["vlaue == 1"],
        ["value + weight <= 1"],
        ["__import__('os')"],
        ["value < 1", "value > 2"],
        ["value < 0"],
        ["weight == 0"],
        ["weight == 1"],
        ["value == weight", "value >= 2"],
        ["value == weight", "value / weight > 1"],
        ["value <= 1e999"],
    ],
)
def test_a_bad_assumption_is_refused_with_the_forms(assume):
    with pytest.raises(BadInput, match=r"rising\(value\)"):
        secgym.search("vector-packing", "greedy", assume=assume, evaluations=1)


def test_the_ends_are_reached_certified_and_verified(tmp_path):
    """Greedy takes the first of two items that do not fit together."""
    options = {"settings": {"n": 3, "slack": 0}, "evaluations": 600, "out": tmp_path}
    assume = ["900 <= value <= 1100", "weight > 0.5"]
    result = secgym.search("vector-packing", "greedy", assume=assume, **options)
    assert result.score.ratio == pytest.approx(9 / 11, rel=1e-12)
    assert secgym.verify(result.path).holds
    with pytest.raises(BadInput, match="assumptions"):
        secgym.search("vector-packing", "greedy", **options)
    data = json.loads(result.path.read_text())
    assert data["certificate"]["assumptions"] == assume
    data["certificate"]["assumptions"] = ["value > 900"]
    result.path.write_text(json.dumps(data))
    assert "is broken" in secgym.verify(result.path).faults[0]


def test_the_compiled_path_stays_on():
    player = resolve("vector-packing", "density-disposal", None)
    assert batch_scorer_for(SearchTask(player, {}, assume=("value == weight",))).compiled


def test_a_search_from_a_start_keeps_them():
    items = [{"value": size, "weight": {"0": size}} for size in (0.6, 0.7)]
    start = {"format": "secgym/1", "problem": "vector-packing", "dimensions": 1, "slack": 0, "items": items}
    assume = ["value == weight", "0.55 <= value <= 0.8"]
    result = secgym.search("vector-packing", "greedy", start=start, assume=assume, evaluations=400)
    assert result.score.ratio == pytest.approx(0.55 / 0.8)
    with pytest.raises(BadInput, match="the start must meet"):
        secgym.search("vector-packing", "greedy", start=start, assume=["falling(value)"], evaluations=1)


def test_refusals_by_check_are_counted():
    class Choosy(secgym.Algorithm):
        def check(self, instance):
            if len(instance.items) > 2:
                raise BadInput("too long")

        def arrive(self, item, game):
            if game.fits(item):
                game.accept(item)

    assert 0 < secgym.search("vector-packing", Choosy, adversary="random", evaluations=60).refused < 60


def test_assert_ratio_keeps_to_them(tmp_path):
    options = {"assume": ["1 <= value <= 2", "weight > 0.5"], "evaluations": 300, "cases": tmp_path}
    assert_ratio("vector-packing", "greedy", at_least=0.5, **options)
    with pytest.raises(AssertionError, match="assuming"):
        assert_ratio("vector-packing", "greedy", at_least=0.6, **options)


def test_an_adversary_environment_keeps_to_them():
    env = gymnasium.make("secgym/VectorPackingAdversary-v0", assume=["value == weight", "rising(value)"], n=5)
    env.reset(seed=0)
    for size in (-0.9, -0.95, 0.0, -0.5, 0.9):
        *_, info = env.step(np.array([size, size], np.float32))
        assert not info["illegal"]
    items = env.unwrapped.instance.items
    assert [item.value for item in items] == sorted(item.weight[0] for item in items)
