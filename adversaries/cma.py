"""The adversary `cma`.

It minimises the ratio over charts (maps from the unit cube to drafts) and over the numbers of the best draft, which is
an instance as rows of numbers.
"""

from random import Random
from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from secgym import costs
from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from .local.cma_polish import CmaPolish
from .local.cmaes import CMAES, default_population
from .local.warm_up import warm_up
from .stored import STORED_KEYS, stored_as

_EVALUATIONS_STEP = 150
"""A run gets this many evaluations, and as many more for each round of runs before it."""
_MAX_EVALUATIONS = 4000
_CHART_SIGMA = 0.3
"""The first step size in the unit cube."""


class Cma(Adversary):
    """CMA-ES with restarts: on each family and the raw items in turn, and in between on the best draft's numbers."""

    name = "cma"
    model_config = STORED_KEYS

    cmaes: Annotated[CMAES | None, stored_as("strategy")] = None
    """The run under way, if it is over a chart."""
    polish: CmaPolish | None = None
    """The run under way, if it is over the best draft."""
    runs: Annotated[int, stored_as("descents")] = 0
    """How many have been started."""

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The run under way starts afresh. What it had found is stored with the best drafts so far."""
        return {key: value for key, value in fields.items() if key != "descent"} if isinstance(fields, dict) else fields

    def prepare(self, arena: Arena) -> None:
        warm_up(arena, cma=True)

    def step(self, arena: Arena, rng: Random) -> None:
        length = min(_MAX_EVALUATIONS, _EVALUATIONS_STEP * (1 + self.runs // len(arena.charts)))
        chart, cmaes = arena.charts[(self.runs - 1) // 2 % len(arena.charts)], self.cmaes
        if self.polish and not self.polish.is_over:
            self.polish.step(arena, rng)
        elif cmaes and not cmaes.converged and cmaes.generation * cmaes.size < length:
            draft = chart.draft(cmaes.pending()[0].tolist())
            cmaes.tell([arena.score_quickly(draft, beat=min(cmaes.scores, default=1.0))])
        else:
            self._restart(arena, length, rng)

    def _restart(self, arena: Arena, length: int, rng: Random) -> None:
        self.cmaes = self.polish = None
        if arena.best and self.runs % 2:
            self.polish = CmaPolish.starting_at(
                arena, arena.best, length * costs.SCORE_US, 10 ** rng.uniform(-2, 0), rng
            )
        if not self.polish:
            size = max(1, arena.charts[self.runs // 2 % len(arena.charts)].size)
            mean = np.array([rng.uniform(0.2, 0.8) for _ in range(size)])
            self.cmaes = CMAES.around(
                mean, np.zeros(size), np.ones(size), _CHART_SIGMA, default_population(size), rng.getrandbits(32)
            )
        self.runs += 1
