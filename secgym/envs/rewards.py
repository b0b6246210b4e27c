"""What a policy environment pays. For a cost, each built-in reward is negated."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.ratio import WORST, Convention
from secgym.scoring.optimum import optimum

REWARDS = ("value", "ratio", "worst-prefix")
_MOST_CACHED_OPTIMA = 4096


class Step(NamedTuple):
    """What a user's reward function is given after each action."""

    game: Any
    """As the action left it. The next item has not arrived."""
    item: Any
    moves: Sequence[Move]
    """Those made at this item so far."""
    change: float
    """In the value or the cost."""
    illegal: bool
    ended: bool
    instance: Instance


Reward = str | Callable[[Step], float]


def may_stop(instance: Instance) -> bool:
    """Whether each prefix is an instance in itself. Under a horizon, its padding would still be to come."""
    return not (instance.random_order or getattr(instance, "horizon", None))


class Optima:
    """The optima of instances and their prefixes, remembered for the instances that come again."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[Instance, float]] = {}

    def of(self, instance: Instance, length: int) -> float:
        if (key := (id(instance), length)) not in self._known:
            if len(self._known) == _MOST_CACHED_OPTIMA:
                self._known.clear()
            prefix = instance if length >= len(instance.items) else instance.reordered(range(length))
            self._known[key] = instance, optimum(prefix).value  # the entry keeps the id from being reused
        return self._known[key][1]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Optima, ()


def ratio_rewards(
    convention: Convention, values: Floats, optima: Floats, worst: Floats, ended: Any
) -> tuple[Floats, Floats]:
    """The rewards for these prefixes, and each episode's `worst` reward so far, which is NaN before it has one.

    An episode's rewards sum to its worst. One that ends with no ratio at all is paid as if its optimum were 0.
    """
    scores = convention.scores(values, optima)
    now = np.fmin(worst, np.where(scores < WORST, convention.rewards(scores), np.nan))
    now = np.where(np.isnan(now) & ended, convention.final_reward(0.0, 0.0), now)
    return np.where(np.isnan(now), 0.0, now) - np.where(np.isnan(worst), 0.0, worst), now
