"""The quick scorer inside a search: exact where that is cheap, otherwise racing against the best draft so far.

A draft is an instance as rows of numbers, and a lower ratio is a better one: for a cost, "ratio" here is OPT / ALG.
Racing samples episodes in growing rounds, and stops once a test settles the comparison. One seed gives all drafts
the same orders (common random numbers). The tests only steer the search: a reported ratio is scored again.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.errors import BadInput, ProblemError
from secgym.model.instance import Instance
from secgym.model.ratio import WORST as WORST
from secgym.runs.merging_forecast import SearchMerger
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import EXACT_REACH
from secgym.scoring.exact import exact_value
from secgym.scoring.optimum import BEATING_MARGIN, refuse_if_optimum_is_beaten
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft

EXACT_SECONDS = 0.02
"""An exact score that is estimated to cost less is always preferred to sampling."""
_MERGING_SECONDS = 0.06
"""The same for merging equal states, whose estimate, unlike that of enumeration, leaves no coins out."""
_EXACT_WORTH_EPISODES = 100
"""An exact score is also worth the cost of this many sampled episodes."""
_EXACT_WORTH_SAMPLES = 12
"""In a race that stays close, it is worth this many times the episodes sampled so far."""
_LEAST_SPARE_SECONDS = 0.25
"""So much may be spent on one step of a race, however near the deadline is."""
_SHARE_OF_TIME_LEFT = 1 / 8
"""The most that one step of a race may otherwise take."""
_MOST_OPTIMUM_CHECKS = 3
"""A quick optimum may fairly be beaten, so the solver is asked about that only so often."""

_SCREENING_EPISODES = 10
_SCREENING_ERRORS = 3.0
_FEWEST_SCREENED_ARRIVALS = 7
_MOST_SCREENED_SLOWDOWN = 10.0
"""A slower algorithm's first round is no longer than the screen would be."""

_ROUNDS = 4
_GROWTH = 4
"""Each round multiplies the sample by this."""
_FIRST_ROUND_SECONDS = 0.002
_FIRST_ROUND_EPISODES = 24
"""The first round lasts longer for the sake of this many episodes, up to `_LONGEST_FIRST_ROUND_SECONDS`."""
_LONGEST_FIRST_ROUND_SECONDS = 0.03
_CLEAR_WIN_ERRORS = 8.0
_LEAST_GAIN_ERRORS = 0.3
_UNSEEN_EPISODE_EFFECT = 0.25
"""Over the sample's size, this is added to its error in quadrature, for rare episodes that have not shown yet."""
_UNBOUNDED_ERROR = 1e-100
"""One paying episode against an optimum of 0 leaves no doubt. This error only marks the score as sampled."""


class Estimate(NamedTuple):
    """A ratio, exact or sampled."""

    ratio: float
    error: float = 0.0
    """The standard error; 0 if the ratio is exact."""
    episodes: int = 0
    """How many were sampled, if only on the way to an exact ratio."""


class _Sampler(NamedTuple):
    """What it takes to sample the ratio of one instance."""

    runner: Runner
    optimum: float
    spare_seconds: float
    """The most that one step of a race may cost."""


class RacingScorer:
    """Call `instance` to build a draft, then `estimate` or `race` to score it, then `is_robust` before keeping it.

    Near `deadline`, on the monotonic clock, it settles for rougher scores of a slow algorithm.
    """

    def __init__(self, task: SearchTask, deadline: float = math.inf) -> None:
        self._deadline = deadline
        self._space, self._player, self._quick_optimum = task.space, task.player, task.problem.quick_optimum
        # A new order has the old optimum, and the quick one could vary with the order and mislead the search.
        self._reordered = task.start if task.vary == "order" else None
        self._merger = SearchMerger(task)
        self._convention, self._memo = task.problem.convention, task.memo
        self._optima: dict[float, float] = {}
        self.refusal: BadInput | None = None
        """Why the latest draft without an instance had none."""
        self.refused = 0
        """How many instances the algorithm's `check` has refused."""
        self.seconds = 0.0
        """The estimated cost of the episodes played and the expectations worked out, for its owner to reset."""
        self._incumbent: Draft | None = None
        self._incumbent_estimate = Estimate(WORST)
        self._incumbent_sample = np.empty(0)
        self._incumbent_optimum = 0.0

    def set_incumbent(self, draft: Draft, estimate: Estimate) -> None:
        """Name the best draft so far. If it was sampled, races compare with it episode by episode."""
        if draft is not self._incumbent:
            self._incumbent, self._incumbent_sample = draft, np.empty(0)
        self._incumbent_estimate = estimate

    def instance(self, draft: Draft) -> Instance | None:
        """None if the draft makes no instance, or none that the algorithm accepts."""
        instance = None
        try:
            instance = self._space.build(draft)
            self._player.hooks.check(instance)
        except ProblemError:
            raise
        except BadInput as error:
            self.refusal, self.refused = error, self.refused + (instance is not None)
            return None
        return instance

    def estimate(self, instance: Instance, seed: int, episodes: int, exact_seconds: float = EXACT_SECONDS) -> Estimate:
        """Exact if that is cheap, else from `episodes`, or if that is 0, from as many as a race begins with."""
        sampler = self._exact_or_sampler(instance, exact_seconds)
        if isinstance(sampler, Estimate):
            return sampler
        values = self._sample(sampler, seed, 0, episodes or _first_round_episodes(sampler.runner.seconds))
        return self._mean_of(self._convention.episode_scores(values, sampler.optimum))

    def race(self, instance: Instance, seed: int, beat: float, best: float) -> Estimate:
        """Exact if that is cheap, else sampled until it is clear how the ratio compares with `best`, the lowest so far.

        A ratio that may be under `beat`, which its adversary needs to know, gets a second round too.
        """
        if rough := self._screened_out(instance, seed, max(beat, best)):
            return rough
        sampler = self._exact_or_sampler(instance, EXACT_SECONDS)
        if isinstance(sampler, Estimate):
            return sampler
        episode_seconds, spare, incumbent = sampler.runner.seconds, sampler.spare_seconds, self._incumbent_estimate
        first, values = _first_round_episodes(episode_seconds), np.empty(0)
        for round_ in range(_ROUNDS):
            values = np.append(values, self._sample(sampler, seed, len(values), first * _GROWTH**round_))
            ratios = self._convention.episode_scores(values, sampler.optimum)
            estimate = self._mean_of(ratios)
            self._check_optimum(instance, estimate.ratio, float(values.mean()))
            next_round_seconds = len(ratios) * episode_seconds * (_GROWTH - 1)
            if _is_clearly_better(estimate, best, round_) or next_round_seconds > spare:
                break
            if round_ < _ROUNDS - 1 and (gap := self._paired_gap(ratios, seed)):
                if _gains_too_little(gap, incumbent, round_):
                    return _behind(incumbent, gap)
            elif _is_clearly_worse(estimate, beat, best, round_):
                break
            if round_ >= 2:
                value = self._exact(instance, min(spare, _EXACT_WORTH_SAMPLES * len(ratios) * episode_seconds))
                if value is not None:
                    return Estimate(self._convention.score(value, sampler.optimum), 0.0, len(ratios))
        return estimate

    def is_robust(self, instance: Instance, estimate: Estimate, seed: int) -> bool:
        """Whether the ratio stays when every tolerance is made 100 times larger or smaller."""
        episodes = max(2, estimate.episodes // 16)
        usual = self.estimate(instance, seed, episodes).ratio if estimate.episodes else estimate.ratio
        exact_seconds = EXACT_SECONDS if estimate.episodes else EXACT_REACH
        unchanged = all(
            math.isclose(
                self.estimate(instance.replace(tolerance_scale=tolerance_scale), seed, episodes, exact_seconds).ratio,
                usual,
                rel_tol=1e-6,
            )
            for tolerance_scale in (100.0, 0.01)
        )
        if unchanged or not (estimate.error and self._player.is_users):
            return unchanged
        # Where no seed repeats an episode, the test cannot tell rounding from chance.
        return bool(self._player.randomness.unseedable) or self.estimate(instance, seed, episodes).ratio != usual

    def _screened_out(self, instance: Instance, seed: int, bar: float) -> Estimate | None:
        """One-sided z-test on a few plain episodes, which spares most drafts an exact score over their many orders."""
        if bar >= 1 or not instance.random_order or instance.arrivals < _FEWEST_SCREENED_ARRIVALS:
            return None
        runner = Runner(instance, self._player)
        if runner.compiled or self._player.slowdown > _MOST_SCREENED_SLOWDOWN or self._player.hooks.shortcut(instance):
            return None
        if not (optimum := self._optimum(instance)) > 0:
            return None
        values = self._sample(_Sampler(runner, optimum, 0.0), seed, 0, _SCREENING_EPISODES)
        estimate = self._mean_of(self._convention.episode_scores(values, optimum))
        return estimate if estimate.ratio - _SCREENING_ERRORS * estimate.error > bar else None

    def _exact_or_sampler(self, instance: Instance, exact_seconds: float) -> Estimate | _Sampler:
        optimum = self._optimum(instance)
        if not self._convention.may_have_score(optimum):
            return Estimate(WORST)
        if (value := self._exact(instance, exact_seconds)) is not None:
            return self._exact_estimate(instance, value, optimum)
        runner = Runner(instance, self._player)
        spare = max(_LEAST_SPARE_SECONDS, (self._deadline - time.monotonic()) * _SHARE_OF_TIME_LEFT)
        worthwhile = min(spare, _EXACT_WORTH_EPISODES * runner.seconds)
        if worthwhile > exact_seconds and (value := self._exact(instance, worthwhile)) is not None:
            return self._exact_estimate(instance, value, optimum)
        return _Sampler(runner, optimum, spare)

    def _mean_of(self, ratios: Floats) -> Estimate:
        mean = float(ratios.mean())
        if self._convention.ratio_of(mean) == math.inf:
            return Estimate(mean, _UNBOUNDED_ERROR, len(ratios))
        return Estimate(mean, math.hypot(_standard_error(ratios), _UNSEEN_EPISODE_EFFECT / len(ratios)), len(ratios))

    def _exact_estimate(self, instance: Instance, value: float, optimum: float) -> Estimate:
        ratio = self._convention.score(value, optimum)
        self._check_optimum(instance, ratio, value)
        return Estimate(ratio)

    def _check_optimum(self, instance: Instance, ratio: float, value: float) -> None:
        """A cost that is taken for a value would otherwise lead the search, unnoticed, to the easiest instance."""
        if (
            1 + BEATING_MARGIN < ratio < WORST
            and (checks := self._memo.get("optimum checks", 0)) < _MOST_OPTIMUM_CHECKS
        ):
            refuse_if_optimum_is_beaten(instance, self._player, value)
            self._memo["optimum checks"] = checks + 1

    def _sample(self, sampler: _Sampler, seed: int, start: int, stop: int) -> Floats:
        """The value in each of the episodes from `start` up to `stop`."""
        self.seconds += (stop - start) * sampler.runner.seconds
        return sampler.runner.sample(seed, stop - start, start)

    def _optimum(self, instance: Instance) -> float:
        if self._reordered is None:
            return self._quick_optimum(instance)
        if instance.tolerance_scale not in self._optima:
            self._optima[instance.tolerance_scale] = self._quick_optimum(
                self._reordered.replace(tolerance_scale=instance.tolerance_scale)
            )
        return self._optima[instance.tolerance_scale]

    def _exact(self, instance: Instance, seconds: float) -> float | None:
        merger, merging_seconds = self._merger, _MERGING_SECONDS * (seconds >= EXACT_SECONDS)
        merger.wasted = 0.0
        expectation = exact_value(instance, self._player, seconds, merge=merger, merging_seconds=merging_seconds)
        self.seconds += merger.wasted + (expectation.seconds if expectation else 0.0)
        return expectation.value if expectation else None

    def _paired_gap(self, ratios: Floats, seed: int) -> Estimate | None:
        """The mean excess over a sampled incumbent on the same episodes, if pairing them lowers the standard error."""
        if not self._incumbent_estimate.error:
            return None
        gaps = ratios - self._incumbent_ratios(seed, len(ratios))
        error = _standard_error(gaps)
        return Estimate(float(gaps.mean()), error, len(gaps)) if error < _standard_error(ratios) else None

    def _incumbent_ratios(self, seed: int, count: int) -> Floats:
        """Its ratio in each of the first `count` episodes."""
        if (known := len(self._incumbent_sample)) < count:
            assert self._incumbent
            instance = self._space.build(self._incumbent)
            more = Runner(instance, self._player).sample(seed, count - known, known)
            self._incumbent_optimum = self._optimum(instance)
            self._incumbent_sample = np.append(self._incumbent_sample, more)
        return self._convention.episode_scores(self._incumbent_sample[:count], self._incumbent_optimum)


def _is_clearly_better(estimate: Estimate, best: float, round_: int) -> bool:
    """One-sided z-test: the mean is over `_CLEAR_WIN_ERRORS` standard errors under `best`. Never in the first round."""
    return round_ > 0 and estimate.ratio + _CLEAR_WIN_ERRORS * estimate.error < best


def _is_clearly_worse(estimate: Estimate, beat: float, best: float, round_: int) -> bool:
    """One-sided z-test: the mean is over two standard errors above both bars at first, and later one above `best`."""
    if round_ == 0:
        return estimate.ratio - 2 * estimate.error > max(beat, best)
    return estimate.ratio - estimate.error > best


def _gains_too_little(gap: Estimate, incumbent: Estimate, round_: int) -> bool:
    """Paired test for futility: the gap's lower bound gains less than `_LEAST_GAIN_ERRORS` of the incumbent's error.

    The bound is one standard error under the mean gap in the first round, then a half, then a third.
    """
    return gap.ratio - gap.error / (1 + round_) > -_LEAST_GAIN_ERRORS * incumbent.error


def _behind(incumbent: Estimate, gap: Estimate) -> Estimate:
    """The incumbent's ratio plus the gap, with an error so wide that ratio + error never beats the incumbent's."""
    return Estimate(incumbent.ratio + gap.ratio, incumbent.error + abs(gap.ratio) + gap.error, gap.episodes)


def _first_round_episodes(episode_seconds: float) -> int:
    wanted = min(_FIRST_ROUND_EPISODES, int(_LONGEST_FIRST_ROUND_SECONDS / episode_seconds))
    return max(2, int(_FIRST_ROUND_SECONDS / episode_seconds), wanted)


def _standard_error(ratios: Floats) -> float:
    return float(ratios.std(ddof=1)) / math.sqrt(len(ratios))
