"""A plain class is scored in batches as it is one by one, and a jump lands on the worst instance of its cell."""

import json
import shutil
from random import Random

import numpy as np
import pytest

import secgym
from adversaries.local.cells import CellSearch
from secgym.player import resolve
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.batch_scorer import PlainBatchScorer
from secgym.runs.island import warmed_up
from secgym.runs.racing import WORST
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft
from tests.cases import literature
from tests.support import ROOT, random_draft


def arena_for(problem, algorithm, **settings):
    return Arena(warmed_up(SearchTask(resolve(problem, algorithm), settings)))


@pytest.mark.parametrize(
    ("problem", "algorithm", "settings"),
    [
        ("vector-packing", literature.Swap, {"n": 6}),
        ("vector-packing", literature.Swap, {"n": 6, "k": 2, "dimensions": 4}),
        ("vector-packing", literature.MaxOrDense, {"n": 5, "slack": 0}),
        ("budgeted-allocation", literature.Threshold, {"n": 8, "max_cost": 0.4}),
        ("budgeted-allocation", literature.Ranking, {"n": 4, "agents": 3, "high": 1}),
    ],
)
def test_a_batch_agrees_with_evaluate(problem, algorithm, settings):
    arena, rng = arena_for(problem, algorithm, **settings), Random(1)
    assert isinstance(arena.batch_scorer, PlainBatchScorer)
    drafts = [random_draft(arena.space, rng) for _ in range(25)]
    ratios = [secgym.evaluate(arena.space.build(draft), algorithm).ratio for draft in drafts]
    batch = arena.batch_scorer.ratios(np.array([arena.space.array_of(each) for each in drafts]), np.full(25, WORST))
    assert batch == pytest.approx([WORST if ratio is None else ratio for ratio in ratios], rel=1e-7)


def test_a_failure_in_a_batch_names_its_instance():
    class Brittle(literature.Swap):
        def arrive(self, item, game):
            assert item.value != 1234
            super().arrive(item, game)

    with pytest.raises(secgym.AlgorithmFailure) as failure:
        arena_for("vector-packing", Brittle, n=3).score_quickly(Draft(((5.0, 0.5), (1234.0, 0.5))))
    assert [item.value for item in failure.value.instance.items] == [5, 1234]


def jumped(arena, rows):
    start = ScoredDraft(draft=Draft(rows), ratio=arena.score(Draft(rows)))
    search = CellSearch(best=start, length=1, temperature=0.0)
    search.step(arena, Random(0))
    return search.result(arena).ratio


def test_a_jump_meets_every_linear_threshold_at_once():
    rows = ((10.0, 0.75), (11.0, 0.3), (12.0, 0.3), (13.0, 0.3))  # each of the last may be worth up to twice the first
    assert jumped(arena_for("vector-packing", literature.Swap, n=4), rows) == pytest.approx(1 / 6, rel=1e-4)


def test_a_jump_follows_a_price_that_rises():
    rows = ((0.5, 3.0), (0.25, 9.0), (1.0, 1.5))  # two are taken, at their prices, and the last does not fit
    taken = 0.5 * 1 + 0.25 * (10 * np.e) ** 0.5 / np.e
    ratio = jumped(arena_for("budgeted-allocation", literature.Threshold, n=3), rows)
    assert ratio <= taken / ((10 * np.e) ** 0.75 / np.e) * 1.001


def test_a_jump_serves_a_problem_in_one_class():
    arena = arena_for("scheduling", "greedy", n=3, machines=2)
    assert 1 / jumped(arena, ((10.0,), (12.0,), (15.0,))) == pytest.approx(3 / 2, rel=1e-4)  # Graham's 1, 1, 2


def test_a_run_stored_between_two_cells_resumes(tmp_path):
    shutil.copytree(ROOT / "tests/samples/cells-run-2", tmp_path, dirs_exist_ok=True)
    stored = json.loads((tmp_path / "run.json").read_text())
    assert stored["islands"][0]["adversary"]["venture"]["type"] == "cells"
    found = secgym.search(
        "scheduling", "greedy", settings={"n": 4}, evaluations=stored["evaluations"] + 200, out=tmp_path
    )
    assert found.evaluations == stored["evaluations"] + 200 and found.score.ratio == pytest.approx(1.5, rel=1e-3)
