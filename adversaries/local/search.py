"""The base class of the local searches, and the acceptance rule of those that anneal."""

import math
from random import Random
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from secgym.coins import KEY, State, new_state
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST

from ..stored import STORED_KEYS

Array = Annotated[
    Any, PlainValidator(lambda cells: np.array(cells, np.float64)), PlainSerializer(lambda array: array.tolist())
]
"""A NumPy array that is stored as a list."""
MIN_ENERGY_FLOOR = 1e-12
_MIN_STEPS = 60
"""However costly its steps, a search gets this many."""


class LocalSearch(BaseModel):
    """Lowers the ratio of a draft (an instance as rows of numbers), within a budget.

    Call `step` until `is_over`, then read `result`. A subclass writes `advance`, which scores drafts in the arena (the
    evaluator, which also keeps the best so far), and `result`. Its fields are its whole state, stored between steps.
    Among them is `type`, the fixed tag by which a stored search is told from those of other classes.
    """

    model_config = STORED_KEYS | ConfigDict(extra="forbid")

    length: int
    """The budget, in estimated microseconds of scoring, so that cheap scores buy more steps."""
    done: int = 0
    """How much of it is spent."""

    @property
    def progress(self) -> float:
        return min(1.0, self.done / max(1, self.length))

    @property
    def is_over(self) -> bool:
        return self.done >= self.length

    def step(self, arena: Arena, rng: Random) -> None:
        cost_us = arena.cost_us
        self.advance(arena, rng)
        self.done += max(1, min(arena.cost_us - cost_us, self.length // _MIN_STEPS))

    def advance(self, arena: Arena, rng: Random) -> None:
        raise NotImplementedError

    def result(self, arena: Arena) -> ScoredDraft:
        raise NotImplementedError


def coins_from(rng: Random) -> State:
    """A random generator for compiled code, seeded from `rng`."""
    coins = new_state()
    coins[KEY] = rng.getrandbits(52)
    return coins


@lean_kernel
def acceptance_limit(ratio: float, rise: float, baseline: float, floor: float) -> float:
    """Metropolis's rule as a limit: the highest ratio whose energy is at most `rise` above that of `ratio`.

    Known in advance, the limit lets the scoring of a weak candidate stop early. The energy is the logarithm of the
    distance from `baseline`, extended smoothly through the last `floor` of it.
    With a baseline of 0, halving the ratio is as good at 0.004 as at 0.4.
    """
    return min(WORST / 2, baseline + floor * math.sinh(math.asinh((ratio - baseline) / floor) + rise))
