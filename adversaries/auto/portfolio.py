"""Sharing the budget among the plans of `auto`, as among the arms of a bandit, by stride scheduling.

After each run, a plan's virtual time advances by the run's cost divided by the plan's share. The plan with the least
virtual time runs next. An explorer starts from nothing, and its share follows the rank of its recent ratios (lower is
better). A refiner improves a known instance, and its share decays while it fails to.
"""

from collections.abc import Collection
from typing import Annotated

from pydantic import BaseModel

from secgym.runs.racing import WORST

from ..stored import STORED_KEYS, stored_as

DISTINCT = 1e-4
"""Two ratios that differ by less than this share are taken for the same local minimum."""
_SHARES_BY_RANK = (5.0, 1.5, 1.0, 0.6, 0.4, 0.3)
_TIE_GAP = 1e-3
"""Explorers whose ratios differ by at most this share have the same rank."""
_LAGGING_GAP = 5e-3
"""No explorer ranks first if all are this share behind the best ratio so far."""
_FORGETTING = 0.15
"""How far `recent_best` goes towards each later, worse ratio."""
_EXPLORER_DECAY = 0.8
"""The factor on an explorer's share for each failure in a row."""
_MIN_EXPLORER_FACTOR = 0.2
_REFINER_BONUS = 4
"""What a refiner gets on top of its least share, until it fails."""
_REFINER_DECAY = 0.6
"""The factor on that bonus for each failure in a row."""


class ArmStats(BaseModel):
    """How one plan has done."""

    model_config = STORED_KEYS

    virtual_time: Annotated[float, stored_as("due")] = 0.0
    recent_best: Annotated[float, stored_as("form")] = WORST
    """Its best ratio, which fades towards its later ones, so that one stroke of luck does not pay for ever."""
    failures: int = 0
    """Runs in a row that brought nothing new."""

    def record(self, ratio: float) -> None:
        if ratio < WORST:
            self.recent_best = min(ratio, self.recent_best + _FORGETTING * (ratio - self.recent_best))


class Portfolio(BaseModel):
    """The scheduler. Ask it for `next_of` the plans, run that one, then charge its arm at the share that it gives."""

    model_config = STORED_KEYS

    arms: Annotated[dict[str, ArmStats], stored_as("accounts")] = {}
    cost_us: Annotated[int, stored_as("effort")] = 0
    """The estimated microseconds of all finished runs."""

    def next_of(self, plans: Collection[str]) -> str:
        """A new plan joins at the least virtual time of the others."""
        now = min((self.arms[plan].virtual_time for plan in plans if plan in self.arms), default=0.0)
        return min(plans, key=lambda plan: self.arms.setdefault(plan, ArmStats(virtual_time=now)).virtual_time)

    def explorer_share(self, plan: str, explorers: Collection[str], best_ratio: float) -> float:
        """The mean share of the ranks that it ties for, and less if it keeps finding the same."""
        arm, recent = self.arms[plan], sorted(self.arms.get(each, ArmStats()).recent_best for each in explorers)
        ranked = [best_ratio, *recent] if recent[0] > best_ratio + _LAGGING_GAP * abs(best_ratio) else recent
        tied = [
            share
            for share, ratio in zip(_SHARES_BY_RANK, ranked, strict=False)
            if abs(ratio - arm.recent_best) <= _TIE_GAP * abs(ratio)
        ]
        return sum(tied) / len(tied) * max(_MIN_EXPLORER_FACTOR, _EXPLORER_DECAY**arm.failures)

    def refiner_share(self, plan: str, least: float) -> float:
        return least + _REFINER_BONUS * _REFINER_DECAY ** self.arms[plan].failures

    def revive(self, refiners: Collection[str]) -> None:
        """There is a new best instance, so what failed on the old one deserves another try, and soon."""
        now = sorted(arm.virtual_time for arm in self.arms.values())[min(1, len(self.arms) - 1)]
        for plan in self.arms.keys() & refiners:
            arm = self.arms[plan]
            arm.failures, arm.virtual_time = min(arm.failures, 1), min(arm.virtual_time, now)
