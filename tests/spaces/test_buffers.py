"""An instance buffer gives the ratio of the instance, whatever was written into it before."""

from random import Random

import numpy as np
import pytest

import secgym
from secgym.player import resolve
from secgym.runs.arena import Arena
from secgym.runs.batch_scorer import DropBonus, batch_scorer_for
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft
from tests.support import random_draft

BUFFERED = [
    ("submodular-matching", "sample-and-resolve", {}, {"n": 5, "objective": "coverage"}),
    ("submodular-matching", "sample-and-resolve", {"blackbox": "greedy"}, {"n": 5}),
    ("vector-packing", "density-disposal", {}, {"n": 7}),
    ("vector-packing", "density-disposal", {}, {"n": 7, "k": 2, "dimensions": 3, "slack": 0.1}),
    ("budgeted-allocation", "generalized-sequential", {}, {"n": 8}),
    ("budgeted-allocation", "generalized-sequential", {}, {"n": 8, "agents": 3, "high": 1.0}),
    ("budgeted-allocation", "generalized-sequential", {}, {"n": 6, "agents": 2}),
]


@pytest.mark.parametrize(("problem", "algorithm", "params", "settings"), BUFFERED)
def test_a_buffer_gives_the_ratio_of_the_instance(problem, algorithm, params, settings):
    task, rng = SearchTask(resolve(problem, algorithm, params), settings), Random(1)
    batch_scorer, scorer = batch_scorer_for(task), RacingScorer(task)
    drafts = [random_draft(task.space, rng) for _ in range(60)]
    arrays = np.array([task.space.array_of(draft) for draft in drafts])
    usual = np.array([scorer.estimate(scorer.instance(draft), 0, 2).ratio for draft in drafts])
    assert batch_scorer.ratios(arrays, np.full(60, WORST)) == pytest.approx(usual, rel=1e-9)

    limit = np.median(usual) * (1 + 1e-6)
    rough = batch_scorer.ratios(arrays, np.full(60, limit))
    assert rough[usual <= limit] == pytest.approx(usual[usual <= limit], rel=1e-9)
    assert (rough[usual > limit] > limit).all()


class Peeker(secgym.Algorithm):
    """Its kernel is handed a number worked out from the items, which a buffer would leave stale."""

    def arrive(self, item, game):
        pass

    def compiled(self, instance):
        return secgym.Compiled(_nothing, (instance.table, sum(item.value for item in instance.items)))


@secgym.kernel
def _nothing(data, order, coins):
    return 0.0


def test_a_kernel_with_its_own_view_of_the_items_gets_no_buffer():
    assert batch_scorer_for(SearchTask(resolve("vector-packing", Peeker), {"n": 4})) is None


def test_a_drop_bonus_rewards_a_drop_but_its_scores_are_never_kept():
    arena = Arena(SearchTask(resolve("vector-packing", "density-disposal"), {"n": 4}))
    dropped, kept = Draft(((1.0, 0.75), (1000.0, 0.75))), Draft(((1.0, 0.75),))
    with arena.rewarding_drops(DropBonus(2.0, 0.5)):
        assert arena.score_quickly(dropped) == pytest.approx(1 / 1.001**2) and arena.score_quickly(kept) == 1
    assert arena.best is None
    assert arena.score_quickly(dropped) == 1 == arena.best.ratio
