"""The objective that an adversary minimises, with its budget and its best results so far.

A draft is an instance as rows of numbers. Its score is the algorithm's ratio on that instance, so lower is harder.
For a cost it is the reciprocal, OPT / ALG, so that no adversary needs to know the problem's sense.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.errors import IllegalMove
from secgym.runs.batch_scorer import BatchScorer, DropBonus, NotBatchable, batch_scorer_for
from secgym.runs.racing import WORST, Estimate, RacingScorer
from secgym.runs.task import SearchTask
from secgym.spaces.space import Decoder, Draft
from secgym.validation import Record

PLAUSIBLE_ERRORS = 3
"""A sampled draft may still be the best while it is within this many standard errors of the best."""
_MOST_SAMPLED_INCUMBENTS = 8
_MOST_RESCORED_PER_BATCH = 3


class OutOfBudget(Exception):
    """Ends an adversary's step. It is not for the adversary to catch."""


class ScoredDraft(Record):
    """A draft with the algorithm's ratio on it."""

    draft: Draft
    ratio: float
    error: float = 0.0
    """The standard error of a sampled ratio; 0 if the ratio is exact."""

    @property
    def pessimistic(self) -> float:
        """What drafts are ranked by, so that a lucky sample does not displace an exact ratio."""
        return self.ratio + self.error


def best_of(drafts: Iterable[ScoredDraft]) -> ScoredDraft | None:
    return min(drafts, key=lambda each: each.pessimistic, default=None)


class Arena:
    """Scores an adversary's drafts, counts them against the budget, and keeps the best.

    An adversary takes drafts from `space`, calls `score` on each, and may read `best` at any time. It need not report
    what it found. Scoring raises `OutOfBudget` after `evaluations` drafts or `seconds`.

    A resumed search passes its `incumbents`. `scorer` replaces the usual one, and with `batched=False` every draft
    goes through it, even if the task has a `BatchScorer`.
    """

    def __init__(
        self,
        task: SearchTask,
        seed: int = 0,
        incumbents: Iterable[ScoredDraft] = (),
        evaluations: float = math.inf,
        seconds: float = math.inf,
        *,
        scorer: RacingScorer | None = None,
        batched: bool = True,
    ) -> None:
        self._began = time.monotonic()
        self._deadline = self._began + seconds
        self.task, self.space, self.scorer = task, task.space, scorer or RacingScorer(task, self._deadline)
        self.incumbents = list(incumbents)
        """The best exactly scored draft and the best few sampled ones, best first."""
        self.spent = 0
        """Evaluations."""
        self.history: list[tuple[float, float]] = []
        """(seconds, ratio) for each new best."""
        self._seed, self._allowed, self._batched = seed, evaluations, batched
        self._cost_us = 0
        self._drop_bonus: DropBonus | None = None

    @property
    def best(self) -> ScoredDraft | None:
        return self.incumbents[0] if self.incumbents else None

    @cached_property
    def charts(self) -> list[Decoder]:
        """The space's maps from the unit cube to drafts."""
        return self.space.charts()

    @cached_property
    def batch_scorer(self) -> BatchScorer | None:
        return batch_scorer_for(self.task) if self._batched else None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def cost_us(self) -> int:
        """The estimated microseconds of all work so far. Unlike the clock, it is the same in every run."""
        return self._cost_us

    def add_cost(self, microseconds: int) -> None:
        """Count an adversary's own work. Scoring counts itself."""
        self._cost_us += microseconds

    @property
    def drop_bonus(self) -> DropBonus | None:
        """That of the innermost `rewarding_drops`."""
        return self._drop_bonus

    @contextmanager
    def rewarding_drops(self, bonus: DropBonus | None) -> Iterator[None]:
        """Within this, batch scores include `bonus`, so they are not true ratios. None suspends it."""
        previous, self._drop_bonus = self._drop_bonus, bonus
        try:
            yield
        finally:
            self._drop_bonus = previous

    def spend(self) -> None:
        """Count one evaluation. `score` does so itself; this is for an adversary that plays its drafts elsewhere."""
        if self.spent >= self._allowed or (self.incumbents and time.monotonic() > self._deadline):
            raise OutOfBudget
        self.spent += 1

    def score(self, draft: Draft, beat: float = WORST) -> float:
        """The ratio on `draft`, or `WORST` if it has none. It may be rough if it is clearly above `beat`."""
        self.spend()
        return self.submit(draft, beat)

    def score_quickly(self, draft: Draft, beat: float = WORST) -> float:
        """`score_arrays` for one draft."""
        if not self.batch_scorer:
            return self.score(draft, beat)
        return float(self.score_arrays(self.space.array_of(draft)[None], np.array([beat]))[0])

    def score_arrays(self, arrays: Floats, limits: Floats) -> Floats:
        """`score` for drafts as flat arrays, each with its `beat`. Nothing checks that their cells are in range."""
        self.space.project_arrays(arrays)  # in place, so that a local search continues from what was scored
        if self.batch_scorer:
            try:
                return self._score_batch(self.batch_scorer, arrays, limits)
            except (IllegalMove, NotBatchable):
                pass  # scored one by one, the failure names its instance
        return np.array(
            [
                self.score(self.space.draft_at(array), limit)
                for array, limit in zip(arrays, limits.tolist(), strict=True)
            ]
        )

    def submit(self, draft: Draft, beat: float = WORST) -> float:
        """`score` for a draft whose evaluation is already counted."""
        self.scorer.seconds = costs.BUILD_DRAFT + costs.BUILD_ROW * len(draft.rows)
        ratio = self._score_and_keep(self.space.project(draft), beat)
        self._cost_us += round(1e6 * self.scorer.seconds)
        return ratio

    @property
    def _best_score(self) -> float:
        return self.incumbents[0].pessimistic if self.incumbents else WORST

    def _score_batch(self, batch_scorer: BatchScorer, arrays: Floats, limits: Floats) -> Floats:
        """Batch scores only nominate: a draft is scored again as an instance before it is kept."""
        self.spend()
        count = int(min(len(arrays), self._allowed - self.spent + 1))
        self.spent += count - 1
        self._cost_us += round(1e6 * (costs.BATCH_CALL + count * batch_scorer.seconds))
        ratios, best = batch_scorer.ratios(arrays[:count], limits[:count], self._drop_bonus), self._best_score
        plain = batch_scorer.true_ratios if self._drop_bonus else ratios
        if plain is not None and plain.min() < best:
            for number in plain.argsort(kind="stable")[:_MOST_RESCORED_PER_BATCH]:
                if ratios[number] <= limits[number] and plain[number] < self._best_score - 1e-9 * abs(best):
                    plain[number] = self.submit(self.space.draft_at(arrays[number]))
        if count < len(arrays):
            raise OutOfBudget
        return ratios

    def _score_and_keep(self, draft: Draft, beat: float) -> float:
        instance = self.scorer.instance(draft)
        if instance is None:
            return WORST
        if self.best:
            self.scorer.set_incumbent(self.best.draft, Estimate(self.best.ratio, self.best.error))
        estimate = self.scorer.race(instance, self._seed, beat, self._best_score)
        self._resample_best(estimate)
        if estimate.ratio + estimate.error < self._best_score - 1e-12 * abs(self._best_score):
            if draft != self.space.origin() and not self.scorer.is_robust(instance, estimate, self._seed):
                return WORST
            self._keep(draft, estimate)
        return estimate.ratio

    def _resample_best(self, rival: Estimate) -> None:
        """A draft that won clearly was sampled briefly, and may have been lucky: match a close rival's precision."""
        best = self.best
        if best and 0 < 1.5 * rival.error < best.error and abs(rival.ratio - best.ratio) < 4 * best.error:
            ratio, error, _ = self.scorer.estimate(self.space.build(best.draft), self._seed, rival.episodes)
            if error < best.error:
                self.incumbents[0] = ScoredDraft(draft=best.draft, ratio=ratio, error=error)
                self.incumbents.sort(key=lambda each: each.pessimistic)

    def _keep(self, draft: Draft, estimate: Estimate) -> None:
        kept = [ScoredDraft.model_construct(draft=draft, ratio=estimate.ratio, error=estimate.error), *self.incumbents]
        exact = [each for each in kept if not each.error]
        sampled = [each for each in kept if each.error and each.ratio - PLAUSIBLE_ERRORS * each.error <= estimate.ratio]
        self.incumbents = sorted(exact[:1] + sampled[:_MOST_SAMPLED_INCUMBENTS], key=lambda each: each.pessimistic)
        self.history.append((self.elapsed, estimate.ratio))
