"""From the islands' finds to one winner: race them on fresh seeds, then shrink the best."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from random import Random

from secgym.runs.arena import ScoredDraft
from secgym.runs.racing import Estimate, RacingScorer
from secgym.runs.shrink import shrink
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import DEFAULT_EFFORT
from secgym.scoring.exact import exact_seconds
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft

_KEPT_RATIO = 2e-7
"""How much of an exact ratio shrinking may give away, relatively."""
_FEWEST_EPISODES = 8
_FEWEST_TRIES, _MOST_TRIES, _FINALISTS = 40, 4000, 16


class _TimeIsUp(Exception):
    pass


def fresh_seed(seed: int, purpose: str) -> int:
    return Random(f"{purpose} of run {seed}").getrandbits(48)


def choose_winner(
    task: SearchTask, finds: Sequence[ScoredDraft], seed: int, effort: float, deadline: float
) -> ScoredDraft:
    """Spend about `effort` estimated seconds. The least of many noisy scores is too low, so none of them is trusted."""
    scorer = RacingScorer(task, deadline)

    def rescored(draft: Draft, purpose: str, seconds: float) -> ScoredDraft:
        instance = task.space.build(draft)
        episodes = max(_FEWEST_EPISODES, min(10**6, int(seconds / Runner(instance, task.player).seconds)))
        ratio, error, _ = scorer.estimate(instance, fresh_seed(seed, purpose), episodes, seconds)
        return ScoredDraft(draft=draft, ratio=ratio, error=error)

    lead = min(find.pessimistic for find in finds)
    field = sorted((find for find in finds if find.ratio - 3 * find.error <= lead), key=_standing)[:_FINALISTS]
    episode = Runner(task.space.build(field[0].draft), task.player).seconds
    affordable = effort / episode if deadline < math.inf else math.inf
    if affordable < _FEWEST_EPISODES * _FEWEST_TRIES and field[0].error:  # too slow to shrink, and perhaps to race
        field = field[: max(1, int(affordable / _FEWEST_EPISODES / 4))]
        if len(field) == 1:
            return field[0]
    rounds = max(1, math.ceil(math.log2(len(field))))
    for round_ in range(rounds):  # each drops the worse half
        share = effort / 2 / rounds / len(field)
        field = sorted(
            (rescored(find.draft, f"race {round_}", share) if find.error else find for find in field), key=_standing
        )
        field = field[: (len(field) + 1) // 2]
    winner = field[0]
    if task.start is not None or time.monotonic() + 3 * _FEWEST_EPISODES * episode * bool(winner.error) > deadline:
        return winner
    simple = _shrunk(task, scorer, winner, fresh_seed(seed, "shrinking"), effort / 4, deadline)
    if not winner.error or simple.draft == winner.draft:
        return simple
    winner, simple = (rescored(find.draft, "check", effort / 8) for find in (winner, simple))
    return simple if simple.ratio <= winner.ratio + math.hypot(winner.error, simple.error) else winner


def _standing(find: ScoredDraft) -> tuple[float, int]:
    return find.pessimistic, len(find.draft.rows)


def _shrunk(
    task: SearchTask, scorer: RacingScorer, winner: ScoredDraft, seed: int, effort: float, deadline: float
) -> ScoredDraft:
    instance = task.space.build(winner.draft)
    episodes, allowed = 2, Estimate(winner.ratio)
    tries = min(_MOST_TRIES, max(_FEWEST_TRIES, int(4 * effort / exact_seconds(instance, task.player))))
    if winner.error:
        tries, episodes = (
            _FEWEST_TRIES,
            max(_FEWEST_EPISODES, int(effort / _FEWEST_TRIES / Runner(instance, task.player).seconds)),
        )
        allowed = scorer.estimate(instance, seed, episodes)
    affordable = effort / tries if winner.error else DEFAULT_EFFORT
    simplest = winner

    def still_hard(draft: Draft) -> bool:
        nonlocal tries, simplest
        tries -= 1
        if tries < 0 or time.monotonic() > deadline:
            raise _TimeIsUp
        candidate = scorer.instance(draft)
        if candidate is None:
            return False
        estimate = scorer.estimate(candidate, seed, episodes, affordable)
        # A sampled candidate on the same orders must do no worse: leeway here would add up to a real loss.
        if estimate.ratio > allowed.ratio + _KEPT_RATIO * abs(allowed.ratio) + allowed.error / 10:
            return False
        if (estimate.error and not winner.error) or not scorer.is_robust(candidate, estimate, seed):
            return False
        simplest = ScoredDraft(draft=draft, ratio=estimate.ratio, error=estimate.error)
        return True

    with suppress(_TimeIsUp):
        shrink(task.space, winner.draft, still_hard)
    return simplest
