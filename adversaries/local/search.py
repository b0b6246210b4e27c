"""What the parts of a search have in common."""

import math
from random import Random
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from secgym.coins import KEY, State, new_state
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST

Array = Annotated[
    Any, PlainValidator(lambda cells: np.array(cells, np.float64)), PlainSerializer(lambda array: array.tolist())
]
FLOOR = 1e-12
_FEWEST_STEPS = 60


class LocalSearch(BaseModel):
    """A local search of a set length. Lengths are in the arena's effort, so cheap scores buy more steps."""

    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True)

    length: int
    done: int = 0

    @property
    def progress(self) -> float:
        return min(1.0, self.done / max(1, self.length))

    @property
    def is_over(self) -> bool:
        return self.done >= self.length

    def step(self, arena: Arena, rng: Random) -> None:
        effort = arena.effort
        self.advance(arena, rng)
        self.done += max(1, min(arena.effort - effort, self.length // _FEWEST_STEPS))

    def advance(self, arena: Arena, rng: Random) -> None:
        raise NotImplementedError

    def result(self, arena: Arena) -> ScoredDraft:
        raise NotImplementedError


def coins_from(rng: Random) -> State:
    coins = new_state()
    coins[KEY] = rng.getrandbits(52)
    return coins


@lean_kernel
def threshold(ratio: float, leeway: float, base: float, floor: float) -> float:
    """The highest ratio that a chain accepts next. Drawn first, it lets the arena drop a weak candidate early.

    The energy is the logarithm of the distance from `base`, extended smoothly through the last `floor` of it. With a
    base of 0, halving the ratio is as good at 0.004 as at 0.4.
    """
    return min(WORST / 2, base + floor * math.sinh(math.asinh((ratio - base) / floor) + leeway))
