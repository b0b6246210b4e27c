"""From a search's best drafts (instances as rows of numbers) to one winner.

Successive halving on fresh seeds picks it, and then it is shrunk to the simplest that is as hard.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from random import Random

from secgym.runs.arena import PLAUSIBLE_ERRORS, ScoredDraft
from secgym.runs.racing import RacingScorer
from secgym.runs.sampled_shrink import shrink_sampled
from secgym.runs.shrink import shrink
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import DEFAULT_EFFORT
from secgym.scoring.exact import repeat_seconds
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft

_SHRINKING_TOLERANCE = 2e-7
"""How much of an exact ratio shrinking may give away, relatively."""
_FEWEST_EPISODES = 8
_MOST_EPISODES = 10**6
_MOST_FINALISTS = 16
_HALVING_SHARE = 0.4
_RESCORING_SHARE = 0.05
"""For a shrunk winner, which may have become small enough for an exact score."""
# Of simpler drafts, in shrinking.
_FEWEST_TRIES = 40
_MOST_TRIES = 4000


class _TimeIsUp(Exception):
    pass


def fresh_seed(seed: int, purpose: str) -> int:
    return Random(f"{purpose} of run {seed}").getrandbits(48)


def choose_winner(
    task: SearchTask, incumbents: Sequence[ScoredDraft], seed: int, cost_s: float, deadline: float
) -> ScoredDraft:
    """The least of many noisy scores is too low, so none of them is trusted.

    It spends about `cost_s` estimated seconds: `_HALVING_SHARE` on the halving, and the rest on shrinking.
    """
    scorer = RacingScorer(task, deadline)

    def rescored(draft: Draft, purpose: str, seconds: float) -> ScoredDraft:
        instance = task.space.build(draft)
        episodes = max(_FEWEST_EPISODES, min(_MOST_EPISODES, int(seconds / Runner(instance, task.player).seconds)))
        ratio, error, _ = scorer.estimate(instance, fresh_seed(seed, purpose), episodes, seconds)
        return ScoredDraft(draft=draft, ratio=ratio, error=error)

    best = min(each.pessimistic for each in incumbents)
    finalists = sorted((each for each in incumbents if each.ratio - PLAUSIBLE_ERRORS * each.error <= best), key=_rank)[
        :_MOST_FINALISTS
    ]
    episode_seconds = Runner(task.space.build(finalists[0].draft), task.player).seconds
    affordable = cost_s / episode_seconds if deadline < math.inf else math.inf
    if affordable < _FEWEST_EPISODES * _FEWEST_TRIES and finalists[0].error:  # too slow to shrink, and perhaps to race
        finalists = finalists[: max(1, int(affordable / _FEWEST_EPISODES / 4))]
        if len(finalists) == 1:
            return finalists[0]
    rounds = max(1, math.ceil(math.log2(len(finalists))))
    for round_ in range(rounds):  # each drops the worse half
        share = _HALVING_SHARE * cost_s / rounds / len(finalists)
        finalists = sorted(
            (rescored(each.draft, f"race {round_}", share) if each.error else each for each in finalists), key=_rank
        )
        finalists = finalists[: (len(finalists) + 1) // 2]
    winner = finalists[0]
    if (
        task.start is not None
        or task.family is not None
        or time.monotonic() + 3 * _FEWEST_EPISODES * episode_seconds * bool(winner.error) > deadline
    ):
        return winner
    if not winner.error:
        return _shrunk(task, scorer, winner, fresh_seed(seed, "shrinking"), cost_s / 4, deadline)
    shrinking_s = (1 - _HALVING_SHARE - _RESCORING_SHARE) * cost_s
    simple = shrink_sampled(task, scorer, winner, fresh_seed(seed, "shrinking"), shrinking_s, deadline)
    if simple != winner.draft:
        winner = rescored(simple, "check", _RESCORING_SHARE * cost_s)
    return winner if winner.error else _shrunk(task, scorer, winner, seed, _RESCORING_SHARE * cost_s, deadline)


def _rank(scored: ScoredDraft) -> tuple[float, int]:
    return scored.pessimistic, len(scored.draft.rows)


def _shrunk(
    task: SearchTask, scorer: RacingScorer, winner: ScoredDraft, seed: int, cost_s: float, deadline: float
) -> ScoredDraft:
    """For a winner with an exact ratio."""
    instance = task.space.build(winner.draft)
    tries = min(_MOST_TRIES, max(_FEWEST_TRIES, int(4 * cost_s / repeat_seconds(instance, task.player))))
    simplest = winner

    def still_hard(draft: Draft) -> bool:
        nonlocal tries, simplest
        tries -= 1
        if tries < 0 or time.monotonic() > deadline:
            raise _TimeIsUp
        candidate = scorer.instance(draft)
        if candidate is None:
            return False
        estimate = scorer.estimate(candidate, seed, 2, DEFAULT_EFFORT)
        if estimate.ratio > winner.ratio + _SHRINKING_TOLERANCE * abs(winner.ratio):
            return False
        if estimate.error or not scorer.is_robust(candidate, estimate, seed):
            return False
        simplest = ScoredDraft(draft=draft, ratio=estimate.ratio, error=estimate.error)
        return True

    with suppress(_TimeIsUp):
        shrink(task.space, winner.draft, still_hard)
    return simplest
