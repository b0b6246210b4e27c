"""A learning adversary between two updates. SB3 makes the updates; the episodes are played without torch."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from secgym.arrays import Floats, Observation
from secgym.policies.network import network_of, outputs

from .collector import Trajectory, TrajectoryCollector


class PpoLearner:
    """It holds nothing of torch's, so a process that only passes it on need not import that."""

    def __init__(self, ring: TrajectoryCollector, memory: Sequence[Sequence[float]], seed: int) -> None:
        from secgym.learning import sb3

        self._turns, self._spaces = ring.turns, (ring.observation_space, ring.action_space)
        self._memory, self._seed = [np.array(part) for part in memory], seed
        self._rng = np.random.default_rng(seed)
        self.bouts: list[Trajectory] = []
        with self._learner(2) as model:
            self._network = network_of(sb3.layers_of(model) or ())
            self._spread = np.exp(model.policy.log_std.detach().numpy())

    def play(self, ring: TrajectoryCollector) -> Trajectory:
        self.bouts.append(ring.play(self._act, int(self._rng.integers(2**53))))
        return self.bouts[-1]

    def learn(self) -> list[list[float]]:
        """The memory after an update on the episodes played."""
        from secgym.learning import sb3

        parts = zip(*(bout[:3] for bout in self.bouts), strict=True)
        observations, actions, rewards = (np.stack(part, axis=1) for part in parts)
        with self._learner(len(self.bouts)) as model:
            sb3.learn_from(model, observations, actions, rewards)
            return [part.tolist() for part in sb3.model_state_of(model)]

    def warm_up(self) -> None:
        """Compile the network's kernel. It runs no algorithm."""
        self._act(self._spaces[0].low)

    def _act(self, observation: Observation) -> Floats:
        return outputs(self._network, observation) + self._spread * self._rng.standard_normal(len(self._spread))

    def _learner(self, episodes: int) -> AbstractContextManager[Any]:
        from secgym.learning import sb3

        return sb3.learner(
            sb3.SpacesOnlyEnv(episodes, *self._spaces),
            sb3.ModelState(*self._memory) if self._memory else None,
            self._seed,
            n_steps=self._turns,
            batch_size=max(2, self._turns * episodes // 2),
            n_epochs=4,
            learning_rate=3e-3,
        )
