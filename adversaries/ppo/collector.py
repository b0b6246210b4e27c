"""A learning adversary's episodes against a search's target."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Observation
from secgym.envs.adversary import AdversaryConfig, AdversaryEpisode, log_ratio
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft

from .perturbation import Perturbation

Actor = Callable[[Observation], Floats]
_MOST_TURNS = 50
"""Past this many items an action adds a block of equal ones, so that an episode stays short."""


class Trajectory(NamedTuple):
    """An episode: its steps, and the worst draft that it reached."""

    observations: Observation
    actions: Floats
    rewards: Floats
    draft: Draft
    ratio: float


class TrajectoryCollector:
    """Plays an actor against a search's target: in the adversary environment, or from `--start` by `Perturbation`."""

    def __init__(self, task: SearchTask) -> None:
        self._scorer, origin = RacingScorer(task), task.space.origin()
        self._terms = AdversaryConfig(task, logarithmic=True, copies=math.ceil(task.space.n / _MOST_TURNS))
        self._reshaping = origin and Perturbation(task.space, origin)
        if self._reshaping:
            self._observations = self._reshaping.observations()
            self.turns, features = self._observations.shape
            self.action_space = self._reshaping.action_space
        else:
            blank = self._terms.new_builder()
            self.turns, features, self.action_space = blank.turns, len(blank.features), blank.action_space
        self.observation_space = spaces.Box(-1, 1, (features,), np.float32)

    def play(self, actor: Actor, key: int) -> Trajectory:
        return self._reshape(self._reshaping, actor, key) if self._reshaping else self._attack(actor, key)

    def _attack(self, actor: Actor, key: int) -> Trajectory:
        attack, steps = AdversaryEpisode(self._terms, key), []
        while not attack.ended:
            observation = attack.observation
            action = actor(observation)
            steps.append((observation, action, attack.step(action)))
        observations, actions, rewards = map(np.array, zip(*steps, strict=True))
        # A draft with no ratio is still handed in, so that the search can say why.
        return Trajectory(
            observations, actions, rewards, attack.builder.worst or attack.builder.attempt, attack.metric
        )

    def _reshape(self, reshaping: Perturbation, actor: Actor, key: int) -> Trajectory:
        actions, rewards = np.array([actor(each) for each in self._observations]), np.zeros(self.turns)
        draft = reshaping.draft(actions)
        instance = self._scorer.instance(draft)
        ratio = self._scorer.estimate(instance, key, 0).ratio if instance else WORST
        rewards[-1] = log_ratio(1.0) - log_ratio(min(ratio, 2.0))
        return Trajectory(self._observations, actions, rewards, draft, ratio)
