"""Playing a learning adversary's episodes against the algorithm under test."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Observation
from secgym.envs.adversary import AdversaryConfig, AdversaryEpisode, log_ratio
from secgym.policies.adversary_file import MOST_TURNS
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft

from .perturbation import Perturbation

Actor = Callable[[Observation], Floats]


class Trajectory(NamedTuple):
    """An episode: its steps, and the hardest draft (an instance as rows of numbers) that it reached."""

    observations: Observation
    actions: Floats
    rewards: Floats
    draft: Draft
    ratio: float


class TrajectoryCollector:
    """Plays episodes of `turns` steps, in which an actor makes an instance and is rewarded for a low ratio.

    The actor adds items in the adversary environment or, in a search from `--start`, perturbs the given ones.
    """

    def __init__(self, task: SearchTask) -> None:
        self._scorer, origin = RacingScorer(task), task.space.origin()
        n, network = task.space.n, task.adversary_network
        copies = network.copies_for(n) if network else math.ceil(n / MOST_TURNS)
        self.config = AdversaryConfig(task, logarithmic=True, copies=copies)
        self._perturbation = origin and Perturbation(task.space, origin)
        if self._perturbation:
            self._observations = self._perturbation.observations()
            self.turns, features = self._observations.shape
            self.action_space = self._perturbation.action_space
        else:
            blank = self.config.new_builder()
            self.turns, features, self.action_space = blank.turns, len(blank.features), blank.action_space
            if network:
                network.check_fits(blank.features, self.action_space.shape[0], self.config.settings)
        self.observation_space = spaces.Box(-1, 1, (features,), np.float32)

    def play(self, actor: Actor, key: int) -> Trajectory:
        """One episode. `key` seeds the algorithm's randomness."""
        return (
            self._play_perturbation(self._perturbation, actor, key)
            if self._perturbation
            else self._play_environment(actor, key)
        )

    def _play_environment(self, actor: Actor, key: int) -> Trajectory:
        episode, steps = AdversaryEpisode(self.config, key), []
        while not episode.ended:
            observation = episode.observation
            action = actor(observation)
            steps.append((observation, action, episode.step(action)))
        observations, actions, rewards = map(np.array, zip(*steps, strict=True))
        # A draft with no ratio is still handed in, so that the search can say why.
        return Trajectory(
            observations, actions, rewards, episode.builder.worst or episode.builder.attempt, episode.builder.lowest
        )

    def _play_perturbation(self, perturbation: Perturbation, actor: Actor, key: int) -> Trajectory:
        actions, rewards = np.array([actor(each) for each in self._observations]), np.zeros(self.turns)
        draft = perturbation.draft(actions)
        instance = self._scorer.instance(draft)
        ratio = self._scorer.estimate(instance, key, episodes=0).ratio if instance else WORST
        rewards[-1] = log_ratio(1.0) - log_ratio(min(ratio, 2.0))
        return Trajectory(self._observations, actions, rewards, draft, ratio)
