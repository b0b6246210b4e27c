"""The arithmetic of a search's budget: the time kept back for its end, and each worker's share of the evaluations."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.runs.arena import ScoredDraft, best_of
from secgym.runs.island import trial_instances
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import FEWEST_EPISODES
from secgym.scoring.exact import exact_seconds, repeat_seconds
from secgym.scoring.runner import Runner

# The share of the seconds that is kept for finishing, if the best scores are exact and if they are sampled.
_EXACT_FINISH_SHARE = 0.06
_SAMPLED_FINISH_SHARE = 0.12
_LONGEST_FINISH_SECONDS = 30.0
_TRIAL_EPISODES = 7
"""Played in checking an algorithm, at a search's start and for its certificate."""
_MOST_CERTIFICATE_SHARE = 0.6
"""The share of a budget in seconds that the fewest episodes may take."""
_TOLERATED_EXCESS_SECONDS = 2.0
"""A budget is not refused for the sake of less."""


class Budget(NamedTuple):
    """Totals for a run folder, over all the commands that work on it. One of them is infinite.

    A search ends with a certificate, which is its hardest instance with a verifiable score. What that costs depends on
    the `incumbents`, the best instances so far.
    """

    seconds: float
    evaluations: float

    @property
    def is_timed(self) -> bool:
        return self.seconds < math.inf

    def finishing_seconds(self, incumbents: Sequence[ScoredDraft]) -> float:
        """The time for choosing the winner, shrinking it and scoring it again."""
        share = _SAMPLED_FINISH_SHARE if any(each.error for each in incumbents) else _EXACT_FINISH_SHARE
        return min(share * self.seconds, _LONGEST_FINISH_SECONDS)

    def reserved_seconds(self, task: SearchTask, incumbents: Sequence[ScoredDraft]) -> float:
        """The time kept back from searching: that for finishing, or more if a slow algorithm's certificate needs it."""
        best, finishing = best_of(incumbents), self.finishing_seconds(incumbents)
        if best is None or task.player.slowdown <= 1 or not self.is_timed:
            return finishing
        priced, certifying = task.memo.get("certifying", (None, 0.0))
        if priced != best:
            certifying = _certifying_seconds(task.space.build(best.draft), task.player, exact=not best.error)
            task.memo["certifying"] = best, certifying
        return finishing / 2 + max(finishing / 2, certifying)

    def affords_interim_certificates(self, task: SearchTask, incumbents: Sequence[ScoredDraft]) -> bool:
        return self.reserved_seconds(task, incumbents) <= 2 * self.finishing_seconds(incumbents)

    def refuse_if_too_short(self, task: SearchTask) -> None:
        """A budget in seconds must hold the episodes without which there is no certificate."""
        instances = trial_instances(task) if task.player.slowdown > 1 else []
        least = _certifying_seconds(instances[0], task.player, exact=False) if instances else 0.0
        if least > max(_TOLERATED_EXCESS_SECONDS, _MOST_CERTIFICATE_SHARE * self.seconds):
            raise BadInput(
                f"{task.player.name} takes {Runner(instances[0], task.player).seconds:.2g} s for each "
                f"episode, which is too slow to search and certify in {self.seconds:g} s. Give it --seconds "
                f"{math.ceil(2 * least)} or more, or search smaller instances"
            )

    def quotas(self, total_spent: int, spent_by_worker: Sequence[int]) -> dict[int, float]:
        """For each worker that still has work, the evaluations left to it. They end level, whatever their speeds."""
        if self.evaluations == math.inf:
            return dict.fromkeys(range(len(spent_by_worker)), math.inf)
        left, spent = int(self.evaluations) - total_spent, dict(enumerate(spent_by_worker))
        while True:
            level, extra = divmod(left + sum(spent.values()), len(spent))
            quotas = {number: level + (place < extra) - spent[number] for place, number in enumerate(spent)}
            if min(quotas.values()) >= 0:
                return {number: quota for number, quota in quotas.items() if quota}
            del spent[min(quotas, key=quotas.__getitem__)]  # it is past the level already


def _certifying_seconds(instance: Instance, player: Player, *, exact: bool) -> float:
    """The estimated cost of the fewest episodes that give a certificate, with the trial runs."""
    episode, whole = Runner(instance, player).seconds, (repeat_seconds if exact else exact_seconds)(instance, player)
    return _TRIAL_EPISODES * episode + (whole if exact else min(whole, FEWEST_EPISODES * episode))
