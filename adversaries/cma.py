from random import Random
from typing import Any

import numpy as np
from pydantic import model_validator

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from .local.cma_polish import CmaPolish
from .local.cmaes import CMAES, usual_size
from .local.warm_up import warm_up

_DRAFT_EFFORT = 200


class Cma(Adversary):
    """CMA-ES with restarts: on each family and the raw items in turn, and in between on the best draft's numbers."""

    name = "cma"

    strategy: CMAES | None = None
    """Over a chart."""
    polish: CmaPolish | None = None
    descents: int = 0

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The descent under way starts afresh. What it had found is among the island's finds."""
        return {key: value for key, value in fields.items() if key != "descent"} if isinstance(fields, dict) else fields

    def prepare(self, arena: Arena) -> None:
        warm_up(arena, ("descent",))

    def step(self, arena: Arena, rng: Random) -> None:
        length = min(4000, 150 * (1 + self.descents // len(arena.charts)))
        chart, strategy = arena.charts[(self.descents - 1) // 2 % len(arena.charts)], self.strategy
        if self.polish and not self.polish.is_over:
            self.polish.step(arena, rng)
        elif strategy and not strategy.converged and strategy.generation * strategy.size < length:
            draft = chart.draft(strategy.pending()[0].tolist())
            strategy.tell([arena.score_quickly(draft, beat=min(strategy.scores, default=1.0))])
        else:
            self._restart(arena, length, rng)

    def _restart(self, arena: Arena, length: int, rng: Random) -> None:
        self.strategy = self.polish = None
        if arena.best and self.descents % 2:
            self.polish = CmaPolish.polishing(arena, arena.best, length * _DRAFT_EFFORT, 10 ** rng.uniform(-2, 0), rng)
        if not self.polish:
            size = max(1, arena.charts[self.descents // 2 % len(arena.charts)].size)
            mean = np.array([rng.uniform(0.2, 0.8) for _ in range(size)])
            self.strategy = CMAES.around(
                mean, np.zeros(size), np.ones(size), 0.3, usual_size(size), rng.getrandbits(32)
            )
        self.descents += 1
