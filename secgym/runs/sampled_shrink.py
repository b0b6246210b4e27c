"""Shrinking a winner whose ratio can only be sampled. A draft is an instance as rows of numbers.

Two sampled ratios are too noisy to compare, so each simpler draft plays the winner's own episodes, and is judged by
the mean difference (a paired test). Most are refused after a few episodes, which leaves time to try hundreds.
"""

import math
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.model.instance import Instance
from secgym.runs.arena import ScoredDraft
from secgym.runs.racing import Estimate, RacingScorer
from secgym.runs.shrink import shrink
from secgym.runs.task import SearchTask
from secgym.scoring.runner import Runner
from secgym.spaces.columns import blank
from secgym.spaces.edits import cells, column_at, number_at
from secgym.spaces.space import Draft, Space

_ALLOWED_ERRORS = 0.5
"""What all steps together may add to the ratio, in standard errors of the winner's."""
_CHECKING_SHARE = 0.3
"""Of the time, for checking the result on fresh episodes."""
_DROPPING_SHARE = 0.6
"""Of the time and of the allowed loss, what goes to the pass that may drop items."""
# The time of a pass would pay for so many tests that run to their end.
_DROPPING_TESTS = 16
_ROUNDING_TESTS = 40
_FEWEST_EPISODES = 8
_MOST_EPISODES = 50_000
_ROBUSTNESS_EPISODES = 128
_STAGES = (1 / 16, 1 / 4, 1)
"""The shares of a test's episodes after which a draft may be refused."""
_CHECKS = 3
"""If the last step fails on fresh episodes, the step half as far is checked, and so on."""


class _TimeIsUp(Exception):
    pass


class _Step(NamedTuple):
    """A draft on the way from the winner."""

    draft: Draft
    places: list[int]
    """Where each of its rows stood in the winner."""


class _PairedTest:
    """The winner's ratio in each of some episodes, against which other drafts are played."""

    def __init__(self, task: SearchTask, winner: Instance, seed: int, seconds: float) -> None:
        self._task, self._winner, self._seed = task, winner, seed
        runner = Runner(winner, task.player)
        self._episodes = max(_FEWEST_EPISODES, min(_MOST_EPISODES, int(seconds / runner.seconds)))
        self._values: Floats = runner.sample(seed, self._episodes, 0)
        self._optimum = task.problem.quick_optimum(winner)
        self.seconds = 0.0
        """The estimated cost of the tests so far."""

    def passes(self, instance: Instance, places: list[int], allowed: float, errors: float) -> bool:
        """Whether the mean loss, plus so many of its standard errors, is at most `allowed`."""
        convention, optimum = self._task.problem.convention, self._task.problem.quick_optimum(instance)
        if not convention.may_have_score(optimum):
            return False
        runner, values = Runner(self._aligned(instance, places), self._task.player), np.empty(0)
        for stop in sorted({max(_FEWEST_EPISODES, int(share * self._episodes)) for share in _STAGES}):
            self.seconds += (stop - len(values)) * runner.seconds
            values = np.append(values, runner.sample(self._seed, stop - len(values), len(values)))
            before = convention.episode_scores(self._values[:stop], self._optimum)
            losses = convention.episode_scores(values, optimum) - before
            error, final_error = (float(losses.std(ddof=1)) / math.sqrt(count) for count in (stop, self._episodes))
            if losses.mean() - (error - final_error) + errors * final_error > allowed:
                return False
            if errors * final_error > 2 * allowed and losses.mean() + error > 0:  # too noisy ever to pass
                return False
        return True

    def _aligned(self, instance: Instance, places: list[int]) -> Instance:
        """With padding in place of the dropped items, so that a seed gives the others the same times of arrival."""
        count = len(self._winner.items)
        is_padded = instance.random_order and instance.arrivals == self._winner.arrivals
        if not is_padded or places == list(range(count)) or len(instance.items) < len(places) or max(places) >= count:
            return instance
        items = [instance.items[-1] if len(instance.items) > len(places) else instance.blank()] * count
        for place, item in zip(places, instance.items, strict=False):
            items[place] = item
        return instance.replace(items=tuple(items))


def shrink_sampled(
    task: SearchTask, scorer: RacingScorer, winner: ScoredDraft, seed: int, cost_s: float, deadline: float
) -> Draft:
    """The simplest draft found, in about `cost_s` estimated seconds, that is as hard as `winner` within its error.

    Tests of dropping a value are noisy and often undone, so a second pass, which keeps them all, does the rounding.
    """
    draft = winner.draft
    for number, (share, may_drop) in enumerate(((_DROPPING_SHARE, True), (1 - _DROPPING_SHARE, False))):
        end = deadline - may_drop * (1 - share) * cost_s
        start = ScoredDraft(draft=draft, ratio=winner.ratio, error=share * winner.error)
        if time.monotonic() < end:
            draft = _one_pass(task, scorer, start, seed + 2 * number, share * cost_s, end, may_drop)
    return draft


def _one_pass(
    task: SearchTask, scorer: RacingScorer, start: ScoredDraft, seed: int, cost_s: float, end: float, may_drop: bool
) -> Draft:
    space, checking_s = task.space, _CHECKING_SHARE * cost_s
    original, allowed = space.build(start.draft), _ALLOWED_ERRORS * start.error
    test = _PairedTest(task, original, seed, (cost_s - checking_s) / (_DROPPING_TESTS if may_drop else _ROUNDING_TESTS))
    steps, current = [_Step(start.draft, list(range(len(start.draft.rows))))], original

    def still_hard(draft: Draft) -> bool:
        nonlocal current
        if test.seconds > cost_s - checking_s or time.monotonic() > end - checking_s:
            raise _TimeIsUp
        drops = len(draft.rows) < len(steps[-1].draft.rows)
        if not (may_drop or drops) and _count_blanks(space, draft) > _count_blanks(space, steps[-1].draft):
            return False
        instance, places = scorer.instance(draft), _places(steps[-1], draft)
        test.seconds += costs.BUILD_DRAFT + costs.BUILD_ROW * len(places)
        if instance is None:
            return False
        is_allowed = may_drop or not drops
        if not (_plays_alike(instance, current) or (is_allowed and test.passes(instance, places, allowed, errors=1))):
            return False
        steps.append(_Step(draft, places))
        current = instance
        return True

    with suppress(_TimeIsUp):
        shrink(space, start.draft, still_hard)
    if len(steps) == 1:
        return start.draft
    check = _PairedTest(task, original, seed + 1, checking_s / 2)  # the steps were chosen to suit the first episodes
    for number in sorted({(len(steps) - 1) >> halvings for halvings in range(_CHECKS)} - {0}, reverse=True):
        draft, places = steps[number]
        instance, rough = space.build(draft), Estimate(start.ratio, start.error, _ROBUSTNESS_EPISODES)
        if check.passes(instance, places, allowed, errors=-1) and scorer.is_robust(instance, rough, seed):
            return draft
    return start.draft


def _plays_alike(shrunk: Instance, instance: Instance) -> bool:
    """A step may only change a cell that plays no part, or turn an empty item into padding. That needs no test."""
    if len(shrunk.items) == len(instance.items) or shrunk.arrivals != instance.arrivals:
        return shrunk == instance
    empty = shrunk.blank()
    return [item for item in shrunk.items if item != empty] == [item for item in instance.items if item != empty]


def _count_blanks(space: Space, draft: Draft) -> int:
    return sum(number_at(draft, cell) == blank(column_at(space, draft, cell)) for cell in cells(space, draft))


def _places(previous: _Step, draft: Draft) -> list[int]:
    """A step either changes rows where they stand, or drops one run of them."""
    before, dropped = previous.draft.rows, len(previous.draft.rows) - len(draft.rows)
    start = next((place for place, row in enumerate(draft.rows) if row != before[place]), len(draft.rows))
    return previous.places[:start] + previous.places[start + dropped :]
