"""An instance with its optima, and the quick scores by which training ranks instances.

In an adversarial order each prefix counts, since the items may stop there. A score is as in a search, so that lower is
harder: the ratio or, for a cost, OPT / ALG.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base import lookup
from secgym.coins import CHANCE, State
from secgym.envs.rewards import may_stop
from secgym.kernels import specialise
from secgym.model.instance import Instance
from secgym.model.ratio import WORST, Convention
from secgym.player import Player
from secgym.policies.episode import Trace, new_trace
from secgym.policies.policy import Policy
from secgym.scoring.rollout import Rollout
from secgym.scoring.schedule import COMPLETE, STATUS, Schedule, advance
from secgym.spaces.space import Draft

_SCORE_ARRIVALS = 2_000
"""What one score may cost, in arrivals played."""
_FEWEST_EPISODES = 16

play: Callable[..., float]  # bound to a policy's kernel by `specialise`


class Episodes(NamedTuple):
    """A row for each episode."""

    values: Floats
    """After each arrival."""
    chances: Floats
    """Of its coins, if they were enumerated."""
    ends: Ints
    """The length of the policy's trace after it."""


class Case:
    """`draft` is the instance as rows of numbers, from which a search can go on."""

    def __init__(self, instance: Instance, draft: Draft | None = None, prefixes: bool = True) -> None:
        self.instance, self.draft, self.convention = instance, draft, Convention(instance.sense)
        self._prefixes = prefixes and may_stop(instance)
        self._cut = {instance.arrivals: instance}

    @cached_property
    def optima(self) -> Floats:
        """The optimum after each arrival at which the value counts, and NaN after the others."""
        instance, optimum = self.instance, lookup.problem(self.instance.problem).quick_optimum
        optima = np.full(instance.arrivals, np.nan)
        for length in range(1, len(optima) if self._prefixes else 0):
            optima[length - 1] = optimum(instance.reordered(range(length)))
        optima[-1] = optimum(instance)
        return optima

    def prefix(self, length: int) -> Instance:
        if length not in self._cut:
            self._cut[length] = self.instance.reordered(range(length))
        return self._cut[length]

    @property
    def has_ratio(self) -> bool:
        return self.convention.may_have_score(float(self.optima[-1]))

    def scores(self, player: Player, seed: int) -> Floats:
        """After each arrival, or `WORST` where there is none. Exact if the episodes are few, and otherwise sampled."""
        instance, count = self.instance, episodes_for(self.instance)
        if not instance.random_order:
            schedule = Schedule(instance.arrivals, False, most_branches=count)
            values, chances, _ = episodes(instance, player, schedule, count + 1)
            # Any torch network is suspected of drawing. These scores only rank, so it has to have been seen to.
            draws = player.is_users and (player.randomness.drawn or player.randomness.unseedable)
            if schedule.cursor[STATUS] == COMPLETE and not draws:
                return self.convention.scores(chances @ values, self.optima)
        values = episodes(instance, player, Schedule(instance.arrivals, instance.random_order, seed=seed), count).values
        return self.convention.scores(values.mean(axis=0), self.optima)

    def rewards(self, scores: Floats) -> Floats:
        """What `scores` pay, which is linear in the value or the cost. NaN where there is no score."""
        return np.where(scores < WORST, self.convention.rewards(scores), np.nan)


def lowest(scores: Floats) -> float:
    return float(scores.min()) if scores.min() < WORST else 1.0  # it paid nothing, like the optimum


def episodes_for(instance: Instance) -> int:
    return max(_FEWEST_EPISODES, _SCORE_ARRIVALS // instance.arrivals)


def episodes(instance: Instance, player: Player, schedule: Schedule, most: int) -> Episodes:
    """Play up to `most` episodes of `schedule`."""
    padded, policy = instance.padded, player.factory
    played = Episodes(np.empty((most, instance.arrivals)), np.empty(most), np.zeros(most, np.int64))
    trace = policy.trace if isinstance(policy, Policy) else None
    if isinstance(policy, Policy) and instance.compilable and (compiled := policy.compiled(padded)):
        data = *compiled.data[:-1], trace or new_trace(policy.controls, 0, instance.arrivals)
        count = _specialised(compiled.play)(data, data[-1], schedule.cursor, schedule.order, schedule.coins, played)
        return Episodes(*(part[:count] for part in played))  # type: ignore[arg-type]
    count, coins = 0, schedule.coins
    while count < most and schedule.advance():
        rollout = Rollout(padded, player, coins, lambda: (instance, schedule.episode()))
        for turn, index in enumerate(schedule.order.tolist()):
            rollout.offer(padded.views[index])
            played.values[count, turn] = rollout.game.value()
        played.chances[count], played.ends[count] = coins[CHANCE], trace.length[0] if trace else 0
        count += 1
    return Episodes(*(part[:count] for part in played))  # type: ignore[arg-type]


def _episodes(data: Any, trace: Trace, cursor: Ints, order: Ints, coins: State, played: Episodes) -> int:
    for count in range(len(played.ends)):
        if not advance(cursor, order, coins):
            return count
        play(data, order, coins)  # noqa: F821
        for turn in range(len(order)):
            played.values[count, turn] = trace.values[turn]
        played.chances[count], played.ends[count] = coins[CHANCE], trace.length[0]
    return len(played.ends)


@cache
def _specialised(policy: Callable[..., float]) -> Callable[..., int]:
    return specialise(_episodes, play=policy)
