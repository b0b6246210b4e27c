"""Playing many episodes of one player on one instance, compiled where the algorithm allows."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from secgym import costs
from secgym.arrays import Floats, Ints
from secgym.coins import CHANCE, KEY, SCRIPTED, State
from secgym.kernels import specialise
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.rollout import WholeEpisodes
from secgym.scoring.schedule import NUMBER, STATUS, TOO_WIDE, Schedule, advance

play: Callable[..., float]  # bound to an algorithm's kernel by `specialise`


def _episodes(data: Any, cursor: Ints, order: Ints, coins: State, values: Floats) -> int:
    for count in range(len(values)):
        if not advance(cursor, order, coins):
            return count
        values[count] = play(data, order, coins) * coins[CHANCE]  # noqa: F821
    return len(values)


@cache
def _compiled_episodes(algorithm: Callable[..., float]) -> Callable[..., int]:
    return specialise(_episodes, play=algorithm)


class Runner:
    def __init__(
        self, instance: Instance, player: Player, *, plain: bool = False, reset: Callable[[], None] | None = None
    ) -> None:
        """`plain` plays through `arrive` though there is a kernel. `reset` is called before each such episode."""
        self.instance, self.player, self._reset = instance, player, reset
        self._padded = instance.padded
        self.compiled = None if plain or not instance.compilable else player.hooks.compiled(self._padded)
        self.seconds: float
        """The estimated cost of one episode."""
        if self.compiled:
            self.seconds = self.compiled.seconds or costs.default_compiled(instance.arrivals)
        else:
            self.seconds = player.hooks.plain_seconds(instance) * player.slowdown

    def sampling(self, seed: int, first: int = 0) -> Schedule:
        return Schedule(self.instance.arrivals, self.instance.random_order, seed=seed, first=first)

    def sample(self, seed: int, count: int, first: int = 0) -> Floats:
        """The values of episodes `first` onwards."""
        values = np.empty(count)
        self.fill(self.sampling(seed, first), values)
        return values

    def fill(self, schedule: Schedule, values: Floats) -> int:
        """Play until `values` is full or the schedule ends; return how many. Scripted ones count by their chance."""
        if self.compiled:
            episodes = _compiled_episodes(self.compiled.play)
            return episodes(self.compiled.data, schedule.cursor, schedule.order, schedule.coins, values)
        if not (self.player.watched and self.player.is_users):
            return self.play(schedule, values)
        randomness, cursor = self.player.randomness, schedule.cursor
        with randomness.watched(0) as has_drawn:
            if schedule.coins[SCRIPTED]:
                count = self.play(schedule, values, stop=has_drawn if randomness.drawn else None)
                if has_drawn():
                    cursor[STATUS] = TOO_WIDE
                    return 0
                return count
            # Seeding each episode is slow, so it begins only once the algorithm is seen to draw.
            if not randomness.drawn:
                first, count = cursor[NUMBER], self.play(schedule, values)
                if not (has_drawn() and randomness.drawn):
                    return count
                cursor[NUMBER] = first
            return self.play(schedule, values, seed=randomness.seed)

    def play(
        self,
        schedule: Schedule,
        values: Floats,
        *,
        seed: Callable[[int], None] | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> int:
        """`fill` through `arrive`, unwatched. It calls `seed` with each episode's key, and ends early on `stop`."""
        coins, reset, count = schedule.coins, self._reset, 0
        play = WholeEpisodes(self._padded, self.player, coins, lambda: (self.instance, episode())).play

        def episode() -> Episode:
            place = {id(view): index for index, view in enumerate(self._padded.views)}
            return schedule.episode().model_copy(update={"order": tuple(place[id(item)] for item in items)})

        scripted = bool(coins[SCRIPTED])
        for items in schedule.arrivals(self._padded.views, len(values)):
            if reset:
                reset()
            if seed:
                seed(int(coins[KEY]))
            value = play(items).value()
            values[count] = value * coins.item(CHANCE) if scripted else value
            count += 1
            if stop and count < len(values) and stop():
                break
        return count
