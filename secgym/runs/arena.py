"""Where an adversary's drafts are scored, counted, and kept if they are the best so far."""

import math
import time
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from secgym.arrays import Floats
from secgym.errors import IllegalMove
from secgym.runs.batch_scorer import BatchScorer, DropBonus, batch_scorer_for
from secgym.runs.racing import WORST, Estimate, RacingScorer
from secgym.runs.task import SearchTask
from secgym.spaces.space import Decoder, Draft
from secgym.validation import Record

_SAMPLED_FINDS, _CONFIRMED = 8, 3
_DRAFT_SECONDS, _ROW_SECONDS, _BATCH_SECONDS = 1e-4, 6e-6, 7e-5


class OutOfBudget(Exception):
    """Ends an adversary's step. It is not for the adversary to catch."""


class ScoredDraft(Record):
    draft: Draft
    ratio: float
    error: float = 0.0
    """The standard error of a sampled ratio."""

    @property
    def pessimistic(self) -> float:
        return self.ratio + self.error


class Arena:
    def __init__(
        self,
        task: SearchTask,
        seed: int = 0,
        finds: Iterable[ScoredDraft] = (),
        evaluations: float = math.inf,
        seconds: float = math.inf,
    ) -> None:
        """It scores at most `evaluations` drafts, within `seconds`."""
        self._began = time.monotonic()
        self._deadline = self._began + seconds
        self.task, self.space, self.scorer = task, task.space, RacingScorer(task, self._deadline)
        self.finds = list(finds)
        """The best exact find and the best few sampled ones, best first."""
        self.spent = 0
        self.effort = 0
        """The estimated microseconds of all scoring. Unlike the clock, it is the same in every run."""
        self.lure: DropBonus | None = None
        """While this is set, a mould's scores are not true ratios, and none is kept."""
        self.trail: list[tuple[float, float]] = []
        """(seconds, ratio) for each new best."""
        self._seed, self._allowed = seed, evaluations

    @property
    def best(self) -> ScoredDraft | None:
        return self.finds[0] if self.finds else None

    @cached_property
    def charts(self) -> list[Decoder]:
        return self.space.charts()

    @cached_property
    def batch_scorer(self) -> BatchScorer | None:
        return batch_scorer_for(self.task)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def spend(self) -> None:
        """Count one evaluation. `score` does so itself; this is for an adversary that plays its drafts elsewhere."""
        if self.spent >= self._allowed or (self.finds and time.monotonic() > self._deadline):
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
        """`score` for each sheet, whose cells must lie within their columns, since a mould checks nothing."""
        if self.batch_scorer:
            try:
                return self._cast(self.batch_scorer, arrays, limits)
            except IllegalMove:
                pass  # the usual way names the instance
        return np.array(
            [
                self.score(self.space.draft_at(array), limit)
                for array, limit in zip(arrays, limits.tolist(), strict=True)
            ]
        )

    def submit(self, draft: Draft, beat: float = WORST) -> float:
        """`score` for a draft that is already paid for."""
        self.scorer.seconds = _DRAFT_SECONDS + _ROW_SECONDS * len(draft.rows)
        ratio = self._judged(draft, beat)
        self.effort += round(1e6 * self.scorer.seconds)
        return ratio

    @property
    def _lead(self) -> float:
        return self.finds[0].pessimistic if self.finds else WORST

    def _cast(self, batch_scorer: BatchScorer, arrays: Floats, limits: Floats) -> Floats:
        """A mould only points to new finds. They are scored again as instances before they are kept."""
        self.spend()
        count = int(min(len(arrays), self._allowed - self.spent + 1))
        self.spent += count - 1
        self.effort += round(1e6 * (_BATCH_SECONDS + count * batch_scorer.seconds))
        ratios, lead = batch_scorer.ratios(arrays[:count], limits[:count], self.lure), self._lead
        if not self.lure and ratios.min() < lead:
            for number in ratios.argsort(kind="stable")[:_CONFIRMED]:
                if ratios[number] <= limits[number] and ratios[number] < self._lead - 1e-9 * abs(lead):
                    ratios[number] = self.submit(self.space.draft_at(arrays[number]))
        if count < len(arrays):
            raise OutOfBudget
        return ratios

    def _judged(self, draft: Draft, beat: float) -> float:
        instance = self.scorer.instance(draft)
        if instance is None:
            return WORST
        if self.best:
            self.scorer.follow(self.best.draft, Estimate(self.best.ratio, self.best.error))
        estimate = self.scorer.race(instance, self._seed, beat, self._lead)
        self._sharpen_leader(estimate)
        if estimate.ratio + estimate.error < self._lead - 1e-12 * abs(self._lead):
            if draft != self.space.origin() and not self.scorer.is_robust(instance, estimate, self._seed):
                return WORST
            self._keep(draft, estimate)
        return estimate.ratio

    def _sharpen_leader(self, rival: Estimate) -> None:
        """A leader that won clearly was only sampled briefly, and may have been lucky."""
        leader = self.best
        if leader and 0 < 1.5 * rival.error < leader.error and abs(rival.ratio - leader.ratio) < 4 * leader.error:
            ratio, error, _ = self.scorer.estimate(self.space.build(leader.draft), self._seed, rival.episodes)
            if error < leader.error:
                self.finds[0] = ScoredDraft(draft=leader.draft, ratio=ratio, error=error)
                self.finds.sort(key=lambda find: find.pessimistic)

    def _keep(self, draft: Draft, estimate: Estimate) -> None:
        finds = [ScoredDraft.model_construct(draft=draft, ratio=estimate.ratio, error=estimate.error), *self.finds]
        exact, sampled = [find for find in finds if not find.error], [find for find in finds if find.error]
        sampled = [find for find in sampled if find.ratio - 3 * find.error <= estimate.ratio]
        self.finds = sorted(exact[:1] + sampled[:_SAMPLED_FINDS], key=lambda find: find.pessimistic)
        self.trail.append((self.elapsed, estimate.ratio))
