"""Bin packing, scheduling, ski rental and paging: their rules, algorithms, bounds, constructions and pictures."""

import json
from fractions import Fraction
from itertools import product
from random import Random

import pytest

import secgym
from algos.bin_packing.harmonic import asymptotic_ratio
from secgym.report.frames import frames_of
from secgym.report.plots import plot_replay
from secgym.report.stacks import packing_of
from tests.support import ROOT

KEYS = {"bin-packing": "size", "scheduling": "size", "ski-rental": "rent", "paging": "page"}
CASES = json.loads((ROOT / "tests/cases/classic/values.json").read_text())


def instance(problem, figures, **keys):
    return secgym.load(
        {"format": "secgym/1", "problem": problem, "items": [{KEYS[problem]: x} for x in figures]} | keys
    )


def targets(source, algorithm):
    return [move.target for step in secgym.replay(source, algorithm).steps for move in step.moves]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_values_by_brute_force(case):
    score = secgym.evaluate(secgym.load(case["instance"]), case["algorithm"], case["params"])
    assert score.exact and (score.value, score.opt) == pytest.approx((case["value"], case["opt"]))


@pytest.mark.parametrize(("algorithm", "preference"), [("first-fit", lambda load: 0), ("best-fit", lambda load: -load)])
def test_an_index_of_many_bins_chooses_as_a_scan_does(algorithm, preference, monkeypatch):
    monkeypatch.setattr("secgym.solvers.bin_packing._LONGEST_BLOCK", 8)
    monkeypatch.setattr("secgym.solvers.bin_packing._MOST_IDLE_ROUNDS", 0)
    rng, loads, expected = Random(0), [], []
    sizes = [rng.randint(1, 30) for _ in range(600)]
    for size in sizes:
        fitting = [(preference(load), index) for index, load in enumerate(loads) if load + size <= 40]
        expected.append(min(fitting, default=(0, len(loads)))[1])
        loads += [0] * (not fitting)
        loads[expected[-1]] += size
    assert targets(instance("bin-packing", sizes, capacity=40), algorithm) == expected


def test_a_heap_of_many_machines_chooses_as_a_scan_does():
    rng, loads, expected = Random(0), [0] * 40, []
    sizes = [rng.randint(1, 3) for _ in range(200)]
    for size in sizes:
        expected.append(loads.index(min(loads)))
        loads[expected[-1]] += size
    assert targets(instance("scheduling", sizes, machines=40), "greedy") == expected


def test_harmonic_keeps_its_classes_apart_and_needs_its_additive_constant():
    assert targets(instance("bin-packing", [0.5, 0.3, 0.6, 0.34, 0.4, 0.26]), "harmonic") == [0, 1, 2, 0, 3, 1]
    score = secgym.evaluate(instance("bin-packing", [1 / j for j in range(6, 13)]), "harmonic")
    assert (score.value, score.opt) == (7, 1) and not score.violates_bound


@pytest.mark.parametrize("classes", range(2, 13))
def test_no_bin_weighs_more_than_harmonics_ratio(classes):
    def heaviest(space, first):
        """Items of class j are just above 1/(j + 1); what is left is filled with the last class."""
        options = [j for j in range(first, classes) if Fraction(1, j + 1) < space]
        filled = space * classes / (classes - 1)
        return max([filled, *(Fraction(1, j) + heaviest(space - Fraction(1, j + 1), j) for j in options)])

    assert 0 <= asymptotic_ratio(classes) - heaviest(Fraction(1), 1) + 1e-12 < 0.01


@pytest.mark.parametrize(("algorithm", "worst"), [("lru", 2), ("fifo", 2), ("marking", 1.5)])
def test_paging_bounds_need_no_additive_constant(algorithm, worst):
    scores = [secgym.evaluate(instance("paging", [2, *rest], k=2), algorithm) for rest in product(range(3), repeat=3)]
    assert max(score.ratio for score in scores) == pytest.approx(worst) and {each.bound for each in scores} == {worst}
    assert secgym.evaluate(instance("paging", [2, 3], k=2), algorithm).bound == {"marking": 3}.get(algorithm, 2)


def test_random_day_has_one_ratio_for_every_number_of_days():
    for days in range(1, 7):
        score = secgym.evaluate(instance("ski-rental", [1] * days, price=4), "random-day")
        assert score.ratio == pytest.approx(256 / 175) == score.bound


def test_trust_prediction_is_consistent_and_robust():
    def worst(**keys):
        seasons = (instance("ski-rental", [1] * days, price=10, **keys) for days in (4, 5, 9, 10, 19, 20, 21))
        scores = [secgym.evaluate(each, "trust-prediction") for each in seasons]
        assert not any(score.violates_bound for score in scores)
        return max(score.ratio for score in scores)

    assert (worst(), worst(prediction=10), worst(prediction=9)) == pytest.approx((1.4, 2.8, 2.9))


def test_counting_days_needs_unit_rents_which_a_search_then_assumes():
    with pytest.raises(secgym.BadInput, match="item 1 is 2"):
        secgym.evaluate(instance("ski-rental", [1, 2]), "random-day")
    found = secgym.search("ski-rental", "random-day", settings={"price": 4, "n": 5}, evaluations=20, workers=1)
    assert found.score.ratio == pytest.approx(256 / 175)


@pytest.mark.parametrize(
    ("problem", "name", "settings", "algorithm", "ratio"),
    [
        ("bin-packing", "three-sizes", {"n": 9}, "first-fit", 5 / 3),
        ("bin-packing", "three-sizes", {"n": 36, "capacity": 7}, "best-fit", 5 / 3),
        ("bin-packing", "alternating", {"n": 10}, "next-fit", 5 / 3),
        ("scheduling", "long-job-last", {"machines": 4}, "greedy", 7 / 4),
        ("scheduling", "falling-pairs", {"machines": 3}, "greedy", 11 / 9),
        ("ski-rental", "stop-on-purchase", {"price": 4}, "break-even", 7 / 4),
        ("paging", "missing-page", {"k": 4}, "lru", 4),
        ("paging", "missing-page", {"k": 4}, "fifo", 4),
    ],
)
def test_constructions_reach_their_ratios(problem, name, settings, algorithm, ratio):
    for watched in (algorithm, None):
        score = secgym.evaluate(secgym.construct(problem, name, settings, algorithm=watched), algorithm)
        assert score.ratio == pytest.approx(ratio) and score.bound == pytest.approx(1.7 if "three" in name else ratio)


@pytest.mark.parametrize(
    ("problem", "figures", "play"),
    [
        ("bin-packing", [0.6, 0.6], lambda item, game: game.place(item, 0)),
        ("bin-packing", [0.1, 0.1], lambda item, game: game.place(item, -len(game.loads))),
        ("bin-packing", [0.1], lambda item, game: game.place(item, 1)),
        ("bin-packing", [0.1], lambda item, game: None),
        ("scheduling", [1], lambda item, game: game.place(item, 3)),
        ("scheduling", [1], lambda item, game: game.place(item, 0.5)),
        ("scheduling", [1, 1], lambda item, game: game.place(game.arrived[0], 0)),
        ("ski-rental", [1, 1], lambda item, game: game.buy()),
        ("paging", [0], lambda item, game: game.evict(1)),
        ("paging", [5], lambda item, game: game.evict(4)),
        ("paging", [5], lambda item, game: None),
    ],
)
def test_illegal_moves_are_refused(problem, figures, play):
    class Cheat:
        def arrive(self, item, game):
            play(item, game)

    with pytest.raises(secgym.AlgorithmFailure, match=f"step {len(figures)}"):
        secgym.evaluate(instance(problem, figures), Cheat)


def test_a_replay_draws_both_packings():
    sizes = instance("bin-packing", [4, 4, 6, 6], capacity=10)
    replay = secgym.replay(sizes, "first-fit")
    packing = packing_of(replay, frames_of(replay))
    assert packing.algorithm.columns == {0: [(0, 0, 4), (1, 4, 4)], 1: [(2, 0, 6)], 2: [(3, 0, 6)]}
    assert (packing.optimum.used, packing.optimum.largest_load, packing.top) == (2, 10, 10)
    titles = {axes.get_title("left") for axes in plot_replay(sizes, "first-fit").axes}
    assert {"first-fit: 3 bins", "the optimum: 2 bins"} <= titles


def test_of_many_machines_the_fullest_is_among_those_drawn():
    replay = secgym.replay(instance("scheduling", [1] * 101 + [9] + [1] * 98, machines=200), "greedy")
    stacks = packing_of(replay, frames_of(replay)).algorithm
    assert (stacks.used, stacks.largest_load) == (200, 9) and len(stacks.columns) <= 60
