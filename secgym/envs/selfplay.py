"""Both sides at once, for self-play: a PettingZoo game for each problem. It needs the extra `rl`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.envs.agent_side import AgentSide
from secgym.envs.builder import InstanceBuilder
from secgym.envs.generators import FixedGenerator, RandomGenerator
from secgym.envs.keywords import settings_from
from secgym.envs.policy import controls_for
from secgym.envs.rendering import RENDER_MODES, checked_render_mode
from secgym.envs.replayable import Replayable
from secgym.errors import BadInput
from secgym.extras import require
from secgym.model.instance import Instance
from secgym.validation import Record

require("pettingzoo")
from pettingzoo import AECEnv  # noqa: E402

ADVERSARY, ALGORITHM = "adversary", "algorithm"


class _SelfPlayEpisode(Replayable[bool]):
    """One episode. `step` plays an action of the side that is `to_act`, and returns whether it was legal."""

    def __init__(self, problem: str, settings: Record, controls: Controls, key: int) -> None:
        super().__init__(problem, settings, controls, key)
        self._key = key
        self.builder, self.agent_side = InstanceBuilder(problem, settings), AgentSide(controls)
        self._waiting: list[Any] = []
        """The items that the algorithm has yet to decide on, the next one last."""
        self.to_act: str | None = ADVERSARY

    @property
    def watched(self) -> Any:
        """The algorithm's episode, if the adversary may see it."""
        return self.agent_side.driver if self.agent_side.instance and not self.builder.random_order else None

    def _play(self, action: Floats) -> bool:
        legal = self._propose(action) if self.to_act == ADVERSARY else self._decide(action)
        if self._waiting:
            self.agent_side.offer(self._waiting[-1])
        self.to_act = ALGORITHM if self._waiting else None if self.builder.is_complete else ADVERSARY
        return legal

    def _propose(self, action: Floats) -> bool:
        earlier = self.builder.instance
        legal = self.builder.extend(action, self.watched)
        if (instance := self.builder.instance) and instance is not earlier:
            order = [len(instance.items) - 1]
            if instance.random_order:
                instance, order = FixedGenerator([instance]).sample(self._key)
            self.agent_side.open(instance)
            self._waiting = [instance.views[index] for index in reversed(order)]
        return legal

    def _decide(self, action: Floats) -> bool:
        legal = self.agent_side.act(action)
        self._waiting.pop()
        if not self._waiting:
            self.builder.record(self.agent_side.value)
        return legal


class SelfPlayEnv(AECEnv):
    """`adversary` and `algorithm` observe and act as in their Gymnasium environments. Keywords are settings.

    In an adversarial order they take turns, and the adversary watches each decision, even of a randomised agent.
    In a random order it commits to every item first. At the end the algorithm gets the ratio of this one run, on its
    worst prefix if the order is adversarial, and the adversary gets minus that. With no optimum the ratio counts as 1.
    For a cost it is the adversary that gets the ratio, up to 1,000, and the algorithm minus that.
    """

    metadata = {"name": "secgym_v0", "render_modes": list(RENDER_MODES), "render_fps": 2, "is_parallelizable": False}

    def __init__(self, problem: lookup.ProblemLike, *, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__()
        self.render_mode = checked_render_mode(render_mode)
        problem = lookup.problem(problem).name
        chosen = settings_from(lookup.problem(problem).settings, settings, SelfPlayEnv)
        controls, blank = controls_for(problem, RandomGenerator(problem, chosen)), InstanceBuilder(problem, chosen)
        self._arguments = problem, chosen, controls
        self._rng = np_random()[0]
        self.possible_agents = [ADVERSARY, ALGORITHM]
        self.features = {ADVERSARY: blank.features, ALGORITHM: controls.features}
        self.action_spaces = {ADVERSARY: blank.action_space, ALGORITHM: controls.action_space()}
        self.observation_spaces = {
            agent: spaces.Box(-1, 1, (len(names),), np.float32) for agent, names in self.features.items()
        }

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def instance(self) -> Instance | None:
        """The prefix with the hardest ratio so far."""
        return self._episode.builder.worst_instance()

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        if seed is not None:
            self._rng = np_random(seed)[0]
        self._episode = _SelfPlayEpisode(*self._arguments, int(self._rng.integers(2**53)))
        self.agents, self.agent_selection = list(self.possible_agents), ADVERSARY
        self.rewards, self._cumulative_rewards = dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self.infos = {agent: {"illegal": False} for agent in self.agents}
        self._show_mask()

    def observe(self, agent: str) -> Any:
        episode = self._episode
        if agent == ADVERSARY:
            return episode.builder.observe(episode.watched)
        return (
            episode.agent_side.adapter.observation.copy()
            if episode.to_act == agent
            else np.zeros_like(episode.agent_side.adapter.observation)
        )

    def step(self, action: Any) -> None:
        agent, episode = self.agent_selection, self._episode
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        numbers = np.array(action, np.float64).ravel()
        if numbers.shape != (self.action_spaces[agent].shape or (1,)):
            raise BadInput(f"expected an action from {self.action_spaces[agent]} for the {agent}, got {action!r}")
        self._cumulative_rewards[agent] = 0.0
        self.infos[agent] = {"illegal": not episode.step(numbers)}
        self._show_mask()
        if episode.to_act is None:
            reward = episode.builder.problem.convention.reward(episode.builder.lowest)
            self.rewards = {ADVERSARY: -reward, ALGORITHM: reward}
            self.terminations = dict.fromkeys(self.agents, True)
        self.agent_selection = episode.to_act or ADVERSARY
        self._accumulate_rewards()

    def render(self) -> Any:
        return self._episode.agent_side.render_state().render(self.render_mode) if self.render_mode else None

    def close(self) -> None:
        """It holds nothing to release."""

    def _show_mask(self) -> None:
        if len(mask := self._episode.agent_side.adapter.mask):
            self.infos[ALGORITHM] = self.infos[ALGORITHM] | {"action_mask": mask.astype(np.int8)}
