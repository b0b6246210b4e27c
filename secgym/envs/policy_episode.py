"""One episode in which the agent is the algorithm, played in plain Python through the problem's rules."""

from collections.abc import Callable

import numpy as np

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.envs.agent_side import AgentSide
from secgym.envs.batch import EnvEpisode
from secgym.envs.generators import Generator
from secgym.envs.rendering import RenderState
from secgym.model.instance import Instance
from secgym.model.ratio import Convention
from secgym.scoring.optimum import optimum

_MOST_CACHED_OPTIMA = 4096


class RewardMode:
    """The reward: each change in value, or the ratio, paid at the end since paying it in parts would reveal OPT.

    For a cost it is minus that.
    """

    def __init__(self, as_ratio: bool = False) -> None:
        self.as_ratio = as_ratio
        self._optima: dict[int, tuple[Instance, float]] = {}

    def ratio(self, value: float, instance: Instance) -> float:
        """The reward for ending with `value`."""
        if id(instance) not in self._optima:
            if len(self._optima) == _MOST_CACHED_OPTIMA:
                self._optima.clear()
            self._optima[id(instance)] = instance, optimum(instance).value  # the entry keeps the id from being reused
        return Convention(instance.sense).final_reward(value, self._optima[id(instance)][1])

    def __reduce__(self) -> tuple[Callable[[bool], "RewardMode"], tuple[bool]]:
        return RewardMode, (self.as_ratio,)


class PolicyEpisode(EnvEpisode):
    """A step for each item that `generator` gives for the seed `key`. `controls` encode observations and actions."""

    def __init__(self, generator: Generator, controls: Controls, reward_mode: RewardMode, key: int) -> None:
        super().__init__(generator, controls, reward_mode, key)
        self._reward_mode, self._agent_side = reward_mode, AgentSide(controls)
        self._arrivals = generator.arrivals(key, self._agent_side)
        self._await_item()
        self.metric = self._agent_side.value
        self._convention = lookup.problem(controls.problem).convention
        self._paid = 0.0  # so the first step also pays what the game was worth at the start

    def _play(self, action: Floats) -> float:
        self.illegal = not self._agent_side.act(action)
        before = self._paid
        self.metric = self._paid = self._agent_side.value
        self._await_item()
        if not self._reward_mode.as_ratio:
            return self._convention.gain(self.metric - before)
        return self._reward_mode.ratio(self.metric, self.instance()) if self.ended else 0.0

    def _await_item(self) -> None:
        agent_side, arrival = self._agent_side, next(self._arrivals, None)
        self.ended = arrival is None
        if arrival is None:
            self.observation, self.mask = (
                np.zeros_like(agent_side.adapter.observation),
                np.arange(len(agent_side.adapter.mask)) == 0,
            )
            return
        agent_side.open(arrival[0])
        agent_side.offer(arrival[1])
        self.observation, self.mask = agent_side.adapter.observation, agent_side.adapter.mask

    def render_state(self) -> RenderState:
        return self._agent_side.render_state()

    def instance(self) -> Instance:
        assert self._agent_side.instance
        return self._agent_side.instance
