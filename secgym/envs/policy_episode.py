"""Episodes in which the agent is the algorithm, played in plain Python through the problem's rules."""

import math
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.envs.agent_side import AgentSide
from secgym.envs.batch import EnvEpisode, PlainBatch
from secgym.envs.generators import FixedGenerator, Generator
from secgym.envs.rendering import RenderState
from secgym.envs.rewards import Optima, Reward, Step, may_stop, ratio_rewards
from secgym.envs.user_instances import FunctionGenerator, checked_instance
from secgym.errors import BadInput
from secgym.model.instance import Instance


class PolicyEpisode(EnvEpisode):
    """A turn for each item that `generator` gives for the seed `key`. `controls` encode observations and actions."""

    def __init__(
        self, generator: Generator, controls: Controls, reward: Reward, key: int, optima: Optima | None = None
    ) -> None:
        super().__init__(generator, controls, reward, key)
        self._reward, self._optima = reward, optima or Optima()
        self._convention = lookup.problem(controls.problem).convention
        self.agent_side = AgentSide(controls, generator.may_outgrow)
        self._arrivals = generator.arrivals(key, self.agent_side)
        self._show(next(self._arrivals, None))
        self.metric = self.agent_side.value
        self._paid = 0.0  # so the first step also pays what the game was worth at the start
        self._worst = np.full(1, np.nan)

    def _play(self, action: Floats) -> float:
        side = self.agent_side
        self.illegal = not side.act(action)
        change, self.metric, self._paid = side.value - self._paid, side.value, side.value
        instance, goes_on = self.instance(), side.adapter.goes_on
        arrival = None if goes_on else next(self._arrivals, None)
        self.ended = arrival is None and not goes_on
        if self._reward == "value":
            reward = self._convention.gain(change)
        elif callable(self._reward):
            game, moves = side.driver.game, tuple(side.driver.moves)
            reward = _number(self._reward(Step(game, side.item, moves, change, self.illegal, self.ended, instance)))
        elif self.ended or (self._reward == "worst-prefix" and not goes_on):
            optimum = np.array([self._optima.of(instance, side.driver.game.round)])
            paid, self._worst = ratio_rewards(
                self._convention, np.array([side.value]), optimum, self._worst, self.ended
            )
            reward = paid.item()
        else:
            reward = 0.0
        self._show(arrival)
        return reward

    def _show(self, arrival: tuple[Instance, Any] | None) -> None:
        """Set the observation and the mask: for a new `arrival`, for a turn that goes on, or for the end."""
        side = self.agent_side
        if arrival:
            check_reward(self._reward, arrival[0])
            side.open(arrival[0])
            side.offer(arrival[1])
        self.observation, self.mask = side.adapter.observation, side.adapter.mask
        self.ended = not (arrival or side.adapter.goes_on)
        if self.ended:
            self.observation, self.mask = np.zeros_like(self.observation), np.arange(len(self.mask)) == 0

    def render_state(self) -> RenderState:
        return self.agent_side.render_state()

    def instance(self) -> Instance:
        assert self.agent_side.instance
        return self.agent_side.instance


class PolicyBatch(PlainBatch):
    """A `PolicyEpisode` for each sub-environment."""

    controls: Controls

    def __init__(self, generator: Generator, controls: Controls, reward: Reward, count: int) -> None:
        super().__init__(None, count, controls.features, controls.action_space(), "value", controls.observation_space())
        self.generator, self.controls, self.reward, self._optima = generator, controls, reward, Optima()
        self._chosen: dict[int, Generator] = {}
        """Where a sub-environment's next episode is to play an instance of the user's choice."""

    def choose_instance(self, index: int, given: Any) -> None:
        instance = checked_instance(self.controls.problem, given, "options['instance']")
        check_reward(self.reward, instance)
        AgentSide(self.controls, True).open(instance)  # refuses one that is too large
        self._chosen[index] = FixedGenerator([instance], may_outgrow=True)

    def set_pool(self, pool: Any) -> None:
        if not isinstance(self.generator, FunctionGenerator):
            raise BadInput("set_pool is for an environment that was made with instances=pool")
        self.generator = FunctionGenerator(self.controls.problem, pool, self.generator.largest_instances())

    def _begin(self, index: int) -> EnvEpisode:
        generator = self._chosen.pop(index, self.generator)
        return PolicyEpisode(generator, self.controls, self.reward, self.key(index), self._optima)


def check_reward(reward: Reward, instance: Instance) -> None:
    if reward == "worst-prefix" and not may_stop(instance):
        raise BadInput(
            'reward: "worst-prefix" is for an adversarial order with no horizon, where the items may stop. Use "ratio"'
        )


def _number(reward: Any) -> float:
    if not isinstance(reward, int | float | np.number | np.bool_) or not math.isfinite(reward):
        raise BadInput(f"reward: the function should return a finite number, got {reward!r}")
    return float(reward)
