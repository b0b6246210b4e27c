"""The quick scorer inside a search."""

import math
import time
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import EXACT_REACH
from secgym.scoring.exact import exact_value
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft

WORST = 1e30
"""The score of a draft that makes no instance, has no optimum, or hangs on rounding."""
EXACT_SECONDS = 0.02
_FIRST_HEAT_SECONDS = 0.002
_BRIEF_SECONDS = 0.25
"""So much may be spent on one step of a race, however near the deadline is."""
_HEATS, _CLEAR_WIN, _WORTHWHILE = 4, 8.0, 0.3
"""The last two are in standard errors."""
_RIVAL_EPISODES = 100
"""An exact score is also worth the cost of this many sampled episodes."""


class Estimate(NamedTuple):
    ratio: float
    error: float = 0.0
    """The standard error; 0 if the ratio is exact."""
    episodes: int = 0
    """How many were sampled, if only on the way to an exact ratio."""


class RacingScorer:
    def __init__(self, task: SearchTask, deadline: float = math.inf) -> None:
        """Near `deadline`, on the monotonic clock, it settles for rougher scores of a slow algorithm."""
        self._deadline = deadline
        self._space, self._player, self._quick_optimum = task.space, task.player, task.problem.quick_optimum
        # A new order has the old optimum, and the quick one could vary with the order and mislead the search.
        self._reordered = task.start if task.vary == "order" else None
        self._optima: dict[float, float] = {}
        self.refusal: BadInput | None = None
        """Why the latest draft without an instance had none."""
        self.seconds = 0.0
        """The estimated cost of the episodes played and the expectations worked out, for its owner to reset."""
        self._leader: Draft | None = None
        self._lead = Estimate(WORST)
        self._leader_ratios = np.empty(0)

    def follow(self, leader: Draft, estimate: Estimate) -> None:
        """Name the draft to beat. If it was sampled, races compare with it episode by episode."""
        if leader is not self._leader:
            self._leader, self._leader_ratios = leader, np.empty(0)
        self._lead = estimate

    def instance(self, draft: Draft) -> Instance | None:
        try:
            instance = self._space.build(draft)
            self._player.hooks.check(instance)
        except BadInput as error:
            self.refusal = error
            return None
        return instance

    def estimate(self, instance: Instance, seed: int, episodes: int, exact_seconds: float = EXACT_SECONDS) -> Estimate:
        """Exact if that is cheap, else from a set number of episodes."""
        return self.race(instance, seed, -math.inf, -math.inf, episodes, exact_seconds)

    def race(
        self,
        instance: Instance,
        seed: int,
        beat: float,
        lead: float,
        first_heat: int = 0,
        exact_seconds: float = EXACT_SECONDS,
    ) -> Estimate:
        """Exact if that is cheap. Else sample in growing heats: a second if the ratio may be under `beat`, and more
        while it may be under `lead`. One seed gives all candidates the same orders, which sharpens comparisons.
        """
        opt = self._optimum(instance)
        if opt <= 0:
            return Estimate(WORST)
        if (value := self._exact(instance, exact_seconds)) is not None:
            return Estimate(value / opt)
        runner = Runner(instance, self._player)
        spare = max(_BRIEF_SECONDS, (self._deadline - time.monotonic()) / 8)
        rival_seconds = min(spare, _RIVAL_EPISODES * runner.seconds)
        if rival_seconds > exact_seconds and (value := self._exact(instance, rival_seconds)) is not None:
            return Estimate(value / opt)
        episodes = first_heat or max(2, int(_FIRST_HEAT_SECONDS / runner.seconds), min(24, int(0.03 / runner.seconds)))
        ratios = np.empty(0)
        for heat in range(_HEATS):
            more = episodes * 4**heat - len(ratios)
            ratios = np.append(ratios, runner.sample(seed, more, len(ratios)) / opt)
            self.seconds += more * runner.seconds
            mean, spread = float(ratios.mean()), _standard_error(ratios)
            error = math.hypot(spread, 0.25 / len(ratios))  # rare episodes may not have shown yet
            if first_heat or (heat and mean + _CLEAR_WIN * error < lead) or len(ratios) * runner.seconds * 3 > spare:
                break
            gaps = ratios - self._leading(seed, len(ratios)) if self._lead.error and heat < _HEATS - 1 else ratios
            if (doubt := _standard_error(gaps)) < spread:
                gap = float(gaps.mean())
                if gap - doubt / (1 + heat) > -_WORTHWHILE * self._lead.error:
                    return Estimate(self._lead.ratio + gap, self._lead.error + abs(gap) + doubt, len(ratios))
            elif mean - 2 * error > max(beat, lead) if heat == 0 else mean - error > lead:
                break
            if (
                heat >= 2
                and (value := self._exact(instance, min(spare, 12 * len(ratios) * runner.seconds))) is not None
            ):
                return Estimate(value / opt, 0.0, len(ratios))
        return Estimate(mean, error, len(ratios))

    def is_robust(self, instance: Instance, estimate: Estimate, seed: int) -> bool:
        """Whether the ratio stays when every tolerance is made 100 times larger or smaller."""
        episodes = max(2, estimate.episodes // 16)
        usual = self.estimate(instance, seed, episodes).ratio if estimate.episodes else estimate.ratio
        exact_seconds = EXACT_SECONDS if estimate.episodes else EXACT_REACH
        steady = all(
            math.isclose(
                self.estimate(instance.replace(tolerance_scale=tolerance_scale), seed, episodes, exact_seconds).ratio,
                usual,
                rel_tol=1e-6,
            )
            for tolerance_scale in (100.0, 0.01)
        )
        if steady or not (estimate.error and self._player.is_users):
            return steady
        # Where no seed repeats an episode, the test cannot tell rounding from chance.
        return bool(self._player.randomness.unseedable) or self.estimate(instance, seed, episodes).ratio != usual

    def _optimum(self, instance: Instance) -> float:
        if self._reordered is None:
            return self._quick_optimum(instance)
        if instance.tolerance_scale not in self._optima:
            self._optima[instance.tolerance_scale] = self._quick_optimum(
                self._reordered.replace(tolerance_scale=instance.tolerance_scale)
            )
        return self._optima[instance.tolerance_scale]

    def _exact(self, instance: Instance, seconds: float) -> float | None:
        expectation = exact_value(instance, self._player, seconds)
        self.seconds += expectation.seconds if expectation else 0.0
        return expectation.value if expectation else None

    def _leading(self, seed: int, count: int) -> Floats:
        """The leader's ratio in each of the first episodes."""
        if (known := len(self._leader_ratios)) < count:
            assert self._leader
            instance = self._space.build(self._leader)
            more = Runner(instance, self._player).sample(seed, count - known, known) / self._optimum(instance)
            self._leader_ratios = np.append(self._leader_ratios, more)
        return self._leader_ratios[:count]


def _standard_error(ratios: Floats) -> float:
    return float(ratios.std(ddof=1)) / math.sqrt(len(ratios))
