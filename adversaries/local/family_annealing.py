"""Annealing over the few parameters of a family."""

from random import Random
from typing import Literal

from pydantic import PrivateAttr

from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.space import Draft

from .search import FLOOR, LocalSearch, threshold

_BLIND_SHARE, _COOLING, _DRAWING_EFFORT = 0.15, 0.05, 60


class FamilyAnnealing(LocalSearch):
    """Random points of one chart at first, then a chain from the best of them."""

    type: Literal["climb"] = "climb"
    chart: int
    heat: float
    point: list[float] = []
    ratio: float = WORST
    _current: Draft | None = PrivateAttr(None)

    def result(self, arena: Arena) -> ScoredDraft:
        return ScoredDraft(draft=arena.charts[self.chart].draft(self.point), ratio=self.ratio)

    def advance(self, arena: Arena, rng: Random) -> None:
        chart, limit = arena.charts[self.chart], self.ratio
        if self.progress < _BLIND_SHARE or not self.point:
            point = [rng.random() for _ in range(chart.size)]
            draft = self._drawn(arena, point)
        else:
            limit = threshold(self.ratio, self.heat * _COOLING**self.progress * rng.expovariate(1), 0.0, FLOOR)
            self._current = self._current or chart.draft(self.point)
            for _ in range(10):  # many parameters are idle at any one point
                point = self._neighbour(rng)
                if (draft := self._drawn(arena, point)) != self._current:
                    break
        ratio = arena.score_quickly(draft, beat=limit)
        if ratio <= limit:
            self.point, self.ratio, self._current = point, ratio, draft

    def _drawn(self, arena: Arena, point: list[float]) -> Draft:
        draft = arena.charts[self.chart].draft(point)
        arena.effort += _DRAWING_EFFORT + sum(map(len, set(draft.rows)))
        return draft

    def _neighbour(self, rng: Random) -> list[float]:
        point, size = list(self.point), 10 ** rng.uniform(-3.7, -0.5)
        axes = rng.sample(range(len(point)), min(len(point), rng.choice((1, 1, 2, 2, 3, 4, 8))))
        redraw, together = rng.random() < 0.2, rng.random() < 0.4
        step = size * rng.choice((-1, 1))
        for axis in axes:
            moved = rng.random() if redraw else point[axis] + (step if together else size * rng.uniform(-1, 1))
            point[axis] = min(1.0, max(0.0, moved))
        return point
