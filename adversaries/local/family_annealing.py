"""Simulated annealing over the few parameters of a family of instances."""

from random import Random
from typing import Annotated, Literal

from pydantic import PrivateAttr

from secgym import costs
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.space import Draft

from ..stored import stored_as
from .search import MIN_ENERGY_FLOOR, LocalSearch, acceptance_limit

_RANDOM_SHARE = 0.15
"""The share of the budget that goes to random points."""
_COOLING = 0.05
"""The last temperature, as a share of the first."""
_DISCRETE_RANDOM_SHARE = 0.4


class FamilyAnnealing(LocalSearch):
    """Searches one chart (a map from the unit cube to instances): at random, then by annealing from the best point."""

    type: Literal["climb"] = "climb"
    chart: int
    """Its index in `arena.charts`."""
    temperature: Annotated[float, stored_as("heat")]
    point: list[float] = []
    ratio: float = WORST
    _current: Draft | None = PrivateAttr(None)

    def result(self, arena: Arena) -> ScoredDraft:
        return ScoredDraft(draft=arena.charts[self.chart].draft(self.point), ratio=self.ratio)

    def advance(self, arena: Arena, rng: Random) -> None:
        chart, limit = arena.charts[self.chart], self.ratio
        if self.progress < (_DISCRETE_RANDOM_SHARE if chart.discrete else _RANDOM_SHARE) or not self.point:
            point = [rng.random() for _ in range(chart.size)]
            draft = self._decoded(arena, point)
        else:
            limit = acceptance_limit(
                self.ratio, self.temperature * _COOLING**self.progress * rng.expovariate(1), 0.0, MIN_ENERGY_FLOOR
            )
            self._current = self._current or chart.draft(self.point)
            for _ in range(10):  # many parameters have no effect at any one point
                point = self._neighbour(rng, chart.discrete)
                if (draft := self._decoded(arena, point)) != self._current:
                    break
        ratio = arena.score_quickly(draft, beat=limit)
        if ratio <= limit:
            self.point, self.ratio, self._current = point, ratio, draft

    def _decoded(self, arena: Arena, point: list[float]) -> Draft:
        draft = arena.charts[self.chart].draft(point)
        arena.add_cost(costs.DECODING_US + sum(map(len, set(draft.rows))))
        return draft

    def _neighbour(self, rng: Random, discrete: bool) -> list[float]:
        """A few axes redrawn, or shifted by a log-uniform step: all alike, or each by its own share of it."""
        point, size = list(self.point), 10 ** rng.uniform(-1.3 if discrete else -3.7, -0.5)
        axes = rng.sample(range(len(point)), min(len(point), rng.choice((1, 1, 2, 2, 3, 4, 8))))
        redraw, together = rng.random() < 0.2, rng.random() < 0.4
        step = size * rng.choice((-1, 1))
        for axis in axes:
            moved = rng.random() if redraw else point[axis] + (step if together else size * rng.uniform(-1, 1))
            point[axis] = min(1.0, max(0.0, moved))
        return point
