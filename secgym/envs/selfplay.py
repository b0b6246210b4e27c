"""Both sides at once, for self-play: a PettingZoo game for each problem. It needs the extra `rl`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.envs.agent_side import AgentSide
from secgym.envs.builder import InstanceBuilder
from secgym.envs.generators import FixedGenerator, RandomGenerator
from secgym.envs.keywords import settings_from
from secgym.envs.policy import controls_for
from secgym.envs.rendering import RENDER_MODES, checked_render_mode
from secgym.errors import BadInput
from secgym.extras import require
from secgym.model.instance import Instance

require("pettingzoo")
from pettingzoo import AECEnv  # noqa: E402

ADVERSARY, ALGORITHM = "adversary", "algorithm"


class _Duel:
    """One episode. A copy or a pickle is made by playing it again."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments, self._actions = arguments, list[Floats]()
        problem, settings, controls, self._key = arguments
        self.proposal, self.seat = InstanceBuilder(problem, settings), AgentSide(controls)
        self._waiting: list[Any] = []
        self.mover: str | None = ADVERSARY

    @property
    def watched(self) -> Any:
        return self.seat.driver if self.seat.instance and not self.proposal.problem.random_order else None

    def step(self, action: Floats) -> bool:
        """Whether the action was legal."""
        self._actions.append(action)
        legal = self._propose(action) if self.mover == ADVERSARY else self._decide(action)
        if self._waiting:
            self.seat.offer(self._waiting[-1])
        self.mover = ALGORITHM if self._waiting else None if self.proposal.is_complete else ADVERSARY
        return legal

    def _propose(self, action: Floats) -> bool:
        earlier = self.proposal.instance
        legal = self.proposal.extend(action, self.watched)
        if (instance := self.proposal.instance) and instance is not earlier:
            order = [len(instance.items) - 1]
            if instance.random_order:
                instance, order = FixedGenerator([instance]).deal(self._key)
            self.seat.open(instance)
            self._waiting = [instance.views[index] for index in reversed(order)]
        return legal

    def _decide(self, action: Floats) -> bool:
        legal = self.seat.act(action)
        self._waiting.pop()
        if not self._waiting:
            self.proposal.record(self.seat.value)
        return legal

    def __reduce__(self) -> tuple[Any, ...]:
        return _Duel, self._arguments, self._actions

    def __setstate__(self, actions: list[Floats]) -> None:
        for action in actions:
            self.step(action)


class SelfPlayEnv(AECEnv):
    """`adversary` and `algorithm` observe and act as in their Gymnasium environments. Keywords are settings.

    In an adversarial order they take turns, and the adversary watches each decision, even of a randomised agent.
    In a random order it commits to every item first. At the end the algorithm gets the ratio of this one run, on its
    worst prefix if the order is adversarial, and the adversary gets minus that. With no optimum the ratio counts as 1.
    """

    metadata = {"name": "secgym_v0", "render_modes": list(RENDER_MODES), "render_fps": 2, "is_parallelizable": False}

    def __init__(self, problem: str, *, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__()
        self.render_mode = checked_render_mode(render_mode)
        chosen = settings_from(lookup.problem(problem).settings, settings, SelfPlayEnv)
        controls, blank = controls_for(problem, RandomGenerator(problem, chosen)), InstanceBuilder(problem, chosen)
        self._terms = problem, chosen, controls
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
        """The prefix with the lowest ratio so far."""
        return self._duel.proposal.worst_instance()

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        if seed is not None:
            self._rng = np_random(seed)[0]
        self._duel = _Duel(*self._terms, int(self._rng.integers(2**53)))
        self.agents, self.agent_selection = list(self.possible_agents), ADVERSARY
        self.rewards, self._cumulative_rewards = dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self.infos = {agent: {"illegal": False} for agent in self.agents}
        self._show_mask()

    def observe(self, agent: str) -> Any:
        duel = self._duel
        if agent == ADVERSARY:
            return duel.proposal.observe(duel.watched)
        return (
            duel.seat.adapter.observation.copy()
            if duel.mover == agent
            else np.zeros_like(duel.seat.adapter.observation)
        )

    def step(self, action: Any) -> None:
        agent, duel = self.agent_selection, self._duel
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        numbers = np.array(action, np.float64).ravel()
        if numbers.shape != (self.action_spaces[agent].shape or (1,)):
            raise BadInput(f"expected an action from {self.action_spaces[agent]} for the {agent}, got {action!r}")
        self._cumulative_rewards[agent] = 0.0
        self.infos[agent] = {"illegal": not duel.step(numbers)}
        self._show_mask()
        if duel.mover is None:
            self.rewards = {ADVERSARY: -duel.proposal.lowest, ALGORITHM: duel.proposal.lowest}
            self.terminations = dict.fromkeys(self.agents, True)
        self.agent_selection = duel.mover or ADVERSARY
        self._accumulate_rewards()

    def render(self) -> Any:
        return self._duel.seat.scene().render(self.render_mode) if self.render_mode else None

    def close(self) -> None:
        """It holds nothing to release."""

    def _show_mask(self) -> None:
        if len(mask := self._duel.seat.adapter.mask):
            self.infos[ALGORITHM] = self.infos[ALGORITHM] | {"action_mask": mask.astype(np.int8)}
