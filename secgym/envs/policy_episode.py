"""An episode of a policy environment, played through the `Game`."""

from collections.abc import Callable

import numpy as np

from secgym.arrays import Floats
from secgym.base.controls import Controls
from secgym.envs.agent_side import AgentSide
from secgym.envs.batch import EnvEpisode
from secgym.envs.generators import Generator
from secgym.envs.rendering import RenderState
from secgym.model.instance import Instance
from secgym.scoring.optimum import optimum

_REMEMBERED_OPTIMA = 4096


class RewardMode:
    """The reward: each change in value, or the ratio, paid at the end as its parts would betray the optimum."""

    def __init__(self, as_ratio: bool = False) -> None:
        self.as_ratio = as_ratio
        self._optima: dict[int, tuple[Instance, float]] = {}

    def ratio(self, value: float, instance: Instance) -> float:
        """0 where the optimum is."""
        if id(instance) not in self._optima:
            if len(self._optima) == _REMEMBERED_OPTIMA:
                self._optima.clear()
            self._optima[id(instance)] = instance, optimum(instance).value  # the entry keeps the id from being reused
        best = self._optima[id(instance)][1]
        return value / best if best > 0 else 0.0

    def __reduce__(self) -> tuple[Callable[[bool], "RewardMode"], tuple[bool]]:
        return RewardMode, (self.as_ratio,)


class PolicyEpisode(EnvEpisode):
    def __init__(self, source: Generator, controls: Controls, payout: RewardMode, key: int) -> None:
        super().__init__(source, controls, payout, key)
        self._payout, self._seat = payout, AgentSide(controls)
        self._arrivals = source.arrivals(key, self._seat)
        self._await_item()
        self.figure = self._seat.value
        self._paid = 0.0  # so the first step also pays what the game was worth at the start

    def _play(self, action: Floats) -> float:
        self.illegal = not self._seat.act(action)
        before = self._paid
        self.figure = self._paid = self._seat.value
        self._await_item()
        if not self._payout.as_ratio:
            return self.figure - before
        return self._payout.ratio(self.figure, self.instance()) if self.ended else 0.0

    def _await_item(self) -> None:
        seat, arrival = self._seat, next(self._arrivals, None)
        self.ended = arrival is None
        if arrival is None:
            self.observation, self.mask = (
                np.zeros_like(seat.adapter.observation),
                np.arange(len(seat.adapter.mask)) == 0,
            )
            return
        seat.open(arrival[0])
        seat.offer(arrival[1])
        self.observation, self.mask = seat.adapter.observation, seat.adapter.mask

    def scene(self) -> RenderState:
        return self._seat.scene()

    def instance(self) -> Instance:
        assert self._seat.instance
        return self._seat.instance
