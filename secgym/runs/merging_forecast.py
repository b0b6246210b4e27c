"""Merging equal states inside a search, where an attempt that fails on every candidate would waste the budget.

Whether to try is learnt from one trial instance of each size. Those depend on the search's settings alone, so a score
does not depend on what the process has scored before.
"""

from random import Random
from typing import NamedTuple

from secgym import costs
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.runs.task import SearchTask
from secgym.scoring.exact import MERGING, MOST_SEARCH_MERGING_SECONDS, Expectation
from secgym.scoring.merging import least_seconds, merged
from secgym.scoring.snapshots import CannotMerge
from secgym.scoring.transitions import equal_items

_TRIAL_SECONDS = 0.2
_TRIAL_DRAFTS = 12
"""The trial instances are the first items of the longest of this many random ones."""
_LEEWAY = 1.5
"""A candidate is tried if the trial instance cost at most this many times what it may."""


class _Forecast(NamedTuple):
    seconds: float
    """What the trial instance cost, or at least would have."""
    reads: frozenset[str] = frozenset()


class SearchMerger:
    """`exact_value`'s `merge` for the candidates of one search. A certificate checks the winner more thoroughly."""

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        self.wasted = 0.0
        """The estimated seconds of attempts that failed, for its owner to reset."""
        self._failed: Instance | None = None
        self._needed = 0.0
        """A second attempt on the instance that `_failed` needs more seconds than this."""

    def __call__(self, instance: Instance, player: Player, seconds: float) -> Expectation | None:
        seconds = min(seconds, MOST_SEARCH_MERGING_SECONDS)
        if seconds < costs.MERGING_SETUP or (instance is self._failed and seconds <= self._needed):
            return None
        if least_seconds(instance) > seconds:
            return None
        forecast = self._forecast(min(len(instance.items), len(equal_items(instance, frozenset()))))
        if forecast.seconds > _LEEWAY * seconds:
            return None
        try:
            result = merged(instance, player, seconds, thorough=False, reads=forecast.reads)
        except CannotMerge as refusal:
            self._failed, self._needed = instance, max(2 * seconds, refusal.seconds)
            self.wasted += costs.MERGING_SETUP + refusal.spent
            return None
        return Expectation(result.value, MERGING, result.seconds)

    def _forecast(self, items: int) -> _Forecast:
        forecasts: dict[int, _Forecast] = self._task.memo.setdefault("merging forecasts", {})
        if items not in forecasts:
            forecasts[items] = self._trial(items)
        return forecasts[items]

    def _trial(self, items: int) -> _Forecast:
        space, player, rng = self._task.space, self._task.player, Random(0)
        if self._task.family is not None:  # its instances need not be alike
            return _Forecast(0.0)
        draft = space.origin() or max((space.sample(rng) for _ in range(_TRIAL_DRAFTS)), key=lambda one: len(one.rows))
        try:
            instance = space.build(draft._replace(rows=draft.rows[:items]) if space.resizable else draft)
            player.hooks.check(instance)
            result = merged(instance, player, _TRIAL_SECONDS, thorough=False)
        except BadInput:
            return _Forecast(0.0)
        except CannotMerge as refusal:
            return _Forecast(max(_TRIAL_SECONDS, refusal.seconds))
        return _Forecast(result.seconds, result.reads)
