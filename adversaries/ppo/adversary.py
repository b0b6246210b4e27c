"""The adversary `ppo`: the loop of episodes and updates, and the state that a run stores."""

from random import Random
from typing import Annotated

import numpy as np
from pydantic import PrivateAttr

from secgym.policies.adversary_file import AdversaryNetwork
from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena
from secgym.runs.task import SearchTask

from ..stored import STORED_KEYS, stored_as
from .collector import Trajectory, TrajectoryCollector
from .learner import PpoLearner

EPISODES_PER_UPDATE = 64


class Ppo(Adversary):
    """PPO in the adversary environment. An episode counts as one evaluation. It needs the extra `rl`.

    The episodes since the last update are not saved: they follow from `seed` and the network, and are played again.

    If the task has an `adversary_network`, that is played instead. Nothing is learned then, and no extra is needed.
    """

    name = "ppo"

    model_config = STORED_KEYS

    model_state: Annotated[list[list[float]], stored_as("memory")] = []
    """The weights of the network, and the state of its optimiser."""
    seed: int | None = None
    played: int = 0
    """The episodes since the last update."""
    _learner: PpoLearner | None = PrivateAttr(None)

    def prepare(self, arena: Arena) -> None:
        collector = TrajectoryCollector(arena.task)
        if network := arena.task.adversary_network:
            network(collector.observation_space.low, np.random.default_rng(0))
        else:
            PpoLearner(collector, self.model_state, 0).warm_up()

    def step(self, arena: Arena, rng: Random) -> None:
        collector = TrajectoryCollector(arena.task)
        if network := arena.task.adversary_network:
            arena.spend()
            noise = np.random.default_rng(rng.getrandbits(64))
            _submit(arena, collector.play(lambda observation: network(observation, noise), rng.getrandbits(53)))
            return
        if self.seed is None:
            self.seed = rng.getrandbits(31)
        if self._learner is None:
            self._learner = PpoLearner(collector, self.model_state, self.seed)
        while len(self._learner.trajectories) < self.played:
            self._learner.play(collector)
        arena.spend()
        _submit(arena, self._learner.play(collector))
        self.played += 1
        if self.played == EPISODES_PER_UPDATE:
            self.model_state, self.seed, self.played, self._learner = self._learner.learn(), None, 0, None

    def _trains_network(self, task: SearchTask) -> bool:
        """From a start it only moves that instance's numbers, which serves no other search."""
        return task.start is None and task.adversary_network is None

    def _trained_network(self, task: SearchTask) -> AdversaryNetwork:
        collector = TrajectoryCollector(task)
        learner = self._learner or PpoLearner(collector, self.model_state, self.seed or 0)
        return collector.config.network(learner.layers, learner.std)


def _submit(arena: Arena, trajectory: Trajectory) -> None:
    if arena.best is None or trajectory.ratio < arena.best.pessimistic:
        arena.submit(trajectory.draft)
