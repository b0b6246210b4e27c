"""Episodes side by side. A single environment has one lane and a batched one many, so the two cannot differ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls
from secgym.coins import mix
from secgym.envs.rendering import RenderState
from secgym.model.instance import Instance


class EnvBatch(ABC):
    """The arrays are updated in place. Episode j of a lane depends only on the lane's stream, j and the actions."""

    controls: Controls | None = None
    """Where the agent is the algorithm of one of the problems."""

    def __init__(self, count: int, features: Sequence[str], action_space: spaces.Space[Any], figure: str) -> None:
        self.count, self.features, self.action_space = count, tuple(features), action_space
        self.observation_space = spaces.Box(-1, 1, (len(features),), np.float32)
        self.figure = figure
        """The key in `info` of `figures`."""
        self.everyone = np.arange(count)
        self.streams, self.numbers = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self.actions = np.zeros((count, action_space.shape[0] if action_space.shape else 1))
        self.observations = np.zeros((count, len(features)), np.float32)
        self.masks = np.ones((count, int(action_space.n) if isinstance(action_space, spaces.Discrete) else 0), np.bool_)
        self.rewards, self.figures = np.zeros(count), np.zeros(count)
        self.illegal, self.ended = np.zeros(count, np.bool_), np.ones(count, np.bool_)

    def seed(self, lane: int, rng: np.random.Generator | int | None) -> None:
        generator = rng if isinstance(rng, np.random.Generator) else np_random(rng)[0]
        self.streams[lane], self.numbers[lane] = generator.integers(2**53), 0

    def key(self, lane: int) -> int:
        """What decides the lane's current episode."""
        return mix(int(self.streams[lane]), int(self.numbers[lane]))

    def restart(self, batch: Ints) -> None:
        self.ended[batch] = True
        self.advance(batch)

    @abstractmethod
    def advance(self, batch: Ints) -> None:
        """In each of `batch`, play its entry of `actions`; or, if its episode has ended, begin the next."""

    @abstractmethod
    def scene(self, lane: int) -> RenderState: ...

    @abstractmethod
    def instance(self, lane: int) -> Instance | None: ...

    def info(self) -> dict[str, NDArray[Any]]:
        info = {self.figure: self.figures.copy(), "illegal": self.illegal.copy()}
        return info | {"action_mask": self.masks.copy()} if self.masks.size else info


class EnvEpisode(ABC):
    """One episode in plain Python. A copy or a pickle is made by playing it again, which any algorithm survives."""

    observation: Observation
    mask: Mask
    figure: float
    ended: bool
    illegal = False

    def __init__(self, *arguments: Any) -> None:
        """`arguments` are those of the subclass's constructor."""
        self._arguments = arguments
        self._actions: list[Floats] = []

    def step(self, action: Floats) -> float:
        """Returns the reward."""
        self._actions.append(action.copy())
        return self._play(self._actions[-1])

    @abstractmethod
    def _play(self, action: Floats) -> float: ...

    @abstractmethod
    def scene(self) -> RenderState: ...

    @abstractmethod
    def instance(self) -> Instance | None: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments, self._actions

    def __setstate__(self, actions: Sequence[Floats]) -> None:
        for action in actions:
            self.step(action)


class PlainBatch(EnvBatch):
    """An `EnvEpisode` in each lane."""

    def __init__(self, begin: Callable[[int], EnvEpisode], *arguments: Any) -> None:
        """`begin` makes the episode for a key."""
        super().__init__(*arguments)
        self._begin = begin
        self._episodes: dict[int, EnvEpisode] = {}

    def advance(self, batch: Ints) -> None:
        for lane in batch.tolist():
            if self.ended[lane]:
                self.numbers[lane] += 1
                self._episodes[lane], self.rewards[lane] = self._begin(self.key(lane)), 0.0
            else:
                self.rewards[lane] = self._episodes[lane].step(self.actions[lane])
            episode = self._episodes[lane]
            self.observations[lane], self.masks[lane] = episode.observation, episode.mask
            self.figures[lane], self.illegal[lane], self.ended[lane] = episode.figure, episode.illegal, episode.ended

    def scene(self, lane: int) -> RenderState:
        return self._episodes[lane].scene()

    def instance(self, lane: int) -> Instance | None:
        return self._episodes[lane].instance()
