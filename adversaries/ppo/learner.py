"""The policy of `ppo`. Stable-Baselines3 makes the updates; the episodes are played without torch."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from secgym.arrays import Floats, Observation
from secgym.policies.network import network_of, outputs

from .collector import Trajectory, TrajectoryCollector


class PpoLearner:
    """A Gaussian policy between two updates: `play` some episodes, then `learn` once for the next learner's state.

    It holds nothing of torch's, so a process that only passes it on need not import that.
    """

    def __init__(self, collector: TrajectoryCollector, model_state: Sequence[Sequence[float]], seed: int) -> None:
        from secgym.learning import sb3

        self._turns, self._spaces = collector.turns, (collector.observation_space, collector.action_space)
        self._model_state, self._seed = [np.array(part) for part in model_state], seed
        self._rng = np.random.default_rng(seed)
        self.trajectories: list[Trajectory] = []
        with self._sb3_model(2) as model:
            self.layers, self.std = sb3.layers_of(model) or [], sb3.std_of(model)
        self._network = network_of(self.layers)

    def play(self, collector: TrajectoryCollector) -> Trajectory:
        self.trajectories.append(collector.play(self._act, int(self._rng.integers(2**53))))
        return self.trajectories[-1]

    def learn(self) -> list[list[float]]:
        """The network's and the optimiser's state after an update on the episodes played."""
        from secgym.learning import sb3

        parts = zip(*(trajectory[:3] for trajectory in self.trajectories), strict=True)
        observations, actions, rewards = (np.stack(part, axis=1) for part in parts)
        with self._sb3_model(len(self.trajectories)) as model:
            sb3.learn_from(model, observations, actions, rewards)
            return [part.tolist() for part in sb3.model_state_of(model)]

    def warm_up(self) -> None:
        """Compile the network's forward pass. It runs no algorithm."""
        self._act(self._spaces[0].low)

    def _act(self, observation: Observation) -> Floats:
        return outputs(self._network, observation) + self.std * self._rng.standard_normal(len(self.std))

    def _sb3_model(self, episodes: int) -> AbstractContextManager[Any]:
        from secgym.learning import sb3

        return sb3.learner(
            sb3.SpacesOnlyEnv(episodes, *self._spaces),
            sb3.ModelState(*self._model_state) if self._model_state else None,
            self._seed,
            n_steps=self._turns,
            batch_size=max(2, self._turns * episodes // 2),
            n_epochs=4,
            learning_rate=3e-3,
        )
