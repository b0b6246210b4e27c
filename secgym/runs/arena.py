"""Where an adversary's drafts are scored, counted, and kept if they are the best so far."""

import math
import time
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from secgym.errors import IllegalMove
from secgym.objectives.worths import Floats
from secgym.runs.caster import Caster, Lure, caster_for
from secgym.runs.judge import WORST, Estimate, Judge
from secgym.runs.target import Target
from secgym.spaces.space import Chart, Draft
from secgym.validation import Record

_SAMPLED_FINDS, _CONFIRMED = 8, 3
_DRAFT_SECONDS, _ROW_SECONDS, _BATCH_SECONDS = 1e-4, 6e-6, 7e-5


class OutOfBudget(Exception):
    """Ends an adversary's step. It is not for the adversary to catch."""


class Find(Record):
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
        target: Target,
        seed: int = 0,
        finds: Iterable[Find] = (),
        evaluations: float = math.inf,
        seconds: float = math.inf,
    ) -> None:
        """It scores at most `evaluations` drafts, within `seconds`."""
        self._began = time.monotonic()
        self._deadline = self._began + seconds
        self.target, self.space, self.judge = target, target.space, Judge(target, self._deadline)
        self.finds = list(finds)
        """The best exact find and the best few sampled ones, best first."""
        self.spent = 0
        self.effort = 0
        """The estimated microseconds of all scoring. Unlike the clock, it is the same in every run."""
        self.lure: Lure | None = None
        """While this is set, a mould's scores are not true ratios, and none is kept."""
        self.trail: list[tuple[float, float]] = []
        """(seconds, ratio) for each new best."""
        self._seed, self._allowed = seed, evaluations

    @property
    def best(self) -> Find | None:
        return self.finds[0] if self.finds else None

    @cached_property
    def charts(self) -> list[Chart]:
        return self.space.charts()

    @cached_property
    def caster(self) -> Caster | None:
        return caster_for(self.target)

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
        """`score_sheets` for one draft."""
        if not self.caster:
            return self.score(draft, beat)
        return float(self.score_sheets(self.space.sheet_of(draft)[None], np.array([beat]))[0])

    def score_sheets(self, sheets: Floats, limits: Floats) -> Floats:
        """`score` for each sheet, whose cells must lie within their columns, since a mould checks nothing."""
        if self.caster:
            try:
                return self._cast(self.caster, sheets, limits)
            except IllegalMove:
                pass  # the usual way names the instance
        return np.array(
            [
                self.score(self.space.draft_at(sheet), limit)
                for sheet, limit in zip(sheets, limits.tolist(), strict=True)
            ]
        )

    def submit(self, draft: Draft, beat: float = WORST) -> float:
        """`score` for a draft that is already paid for."""
        self.judge.seconds = _DRAFT_SECONDS + _ROW_SECONDS * len(draft.rows)
        ratio = self._judged(draft, beat)
        self.effort += round(1e6 * self.judge.seconds)
        return ratio

    @property
    def _lead(self) -> float:
        return self.finds[0].pessimistic if self.finds else WORST

    def _cast(self, caster: Caster, sheets: Floats, limits: Floats) -> Floats:
        """A mould only points to new finds. They are scored again as instances before they are kept."""
        self.spend()
        count = int(min(len(sheets), self._allowed - self.spent + 1))
        self.spent += count - 1
        self.effort += round(1e6 * (_BATCH_SECONDS + count * caster.seconds))
        ratios, lead = caster.ratios(sheets[:count], limits[:count], self.lure), self._lead
        if not self.lure and ratios.min() < lead:
            for number in ratios.argsort(kind="stable")[:_CONFIRMED]:
                if ratios[number] <= limits[number] and ratios[number] < self._lead - 1e-9 * abs(lead):
                    ratios[number] = self.submit(self.space.draft_at(sheets[number]))
        if count < len(sheets):
            raise OutOfBudget
        return ratios

    def _judged(self, draft: Draft, beat: float) -> float:
        instance = self.judge.instance(draft)
        if instance is None:
            return WORST
        if self.best:
            self.judge.follow(self.best.draft, Estimate(self.best.ratio, self.best.error))
        estimate = self.judge.race(instance, self._seed, beat, self._lead)
        self._sharpen_leader(estimate)
        if estimate.ratio + estimate.error < self._lead - 1e-12 * abs(self._lead):
            if draft != self.space.origin() and not self.judge.is_steady(instance, estimate, self._seed):
                return WORST
            self._keep(draft, estimate)
        return estimate.ratio

    def _sharpen_leader(self, rival: Estimate) -> None:
        """A leader that won clearly was only sampled briefly, and may have been lucky."""
        leader = self.best
        if leader and 0 < 1.5 * rival.error < leader.error and abs(rival.ratio - leader.ratio) < 4 * leader.error:
            ratio, error, _ = self.judge.estimate(self.space.build(leader.draft), self._seed, rival.episodes)
            if error < leader.error:
                self.finds[0] = Find(draft=leader.draft, ratio=ratio, error=error)
                self.finds.sort(key=lambda find: find.pessimistic)

    def _keep(self, draft: Draft, estimate: Estimate) -> None:
        finds = [Find.model_construct(draft=draft, ratio=estimate.ratio, error=estimate.error), *self.finds]
        exact, sampled = [find for find in finds if not find.error], [find for find in finds if find.error]
        sampled = [find for find in sampled if find.ratio - 3 * find.error <= estimate.ratio]
        self.finds = sorted(exact[:1] + sampled[:_SAMPLED_FINDS], key=lambda find: find.pessimistic)
        self.trail.append((self.elapsed, estimate.ratio))
