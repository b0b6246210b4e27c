"""Sub-environments stepped together. A single environment is a batch of one, so the two cannot differ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray

from secgym.arrays import Ints, Mask, Observation
from secgym.base.controls import Controls
from secgym.coins import mix
from secgym.envs.rendering import RenderState
from secgym.envs.replayable import Replayable
from secgym.errors import BadInput, unknown
from secgym.model.instance import Instance


class EnvBatch(ABC):
    """The state of `count` sub-environments, in arrays with a row for each, which are updated in place.

    Call `seed` and `restart`. Then, for each step: write `actions`, call `advance`, and read `observations`, `masks`,
    `rewards` and `ended`. A sub-environment's j-th episode depends only on its seed, j and the actions.
    """

    controls: Controls | None = None
    """The encoding of observations and actions, if the agent is the algorithm of one of the problems."""

    def __init__(
        self,
        count: int,
        features: Sequence[str],
        action_space: spaces.Space[Any],
        metric_name: str,
        observation_space: spaces.Box | None = None,
    ) -> None:
        self.count, self.features, self.action_space = count, tuple(features), action_space
        self.observation_space: spaces.Box[Any] = observation_space or spaces.Box(-1, 1, (len(features),), np.float32)
        self.metric_name = metric_name
        """The key under which `info` reports `metrics`: each episode's value so far, or its ratio."""
        self.all_indices = np.arange(count)
        self.seeds, self.episode_counts = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self.actions = np.zeros((count, action_space.shape[0] if action_space.shape else 1))
        self.observations: NDArray[Any] = np.zeros((count, len(features)), self.observation_space.dtype)
        self.masks = np.ones((count, int(action_space.n) if isinstance(action_space, spaces.Discrete) else 0), np.bool_)
        self.rewards, self.metrics = np.zeros(count), np.zeros(count)
        self.illegal, self.ended = np.zeros(count, np.bool_), np.ones(count, np.bool_)

    def seed(self, index: int, rng: np.random.Generator | int | None) -> None:
        generator = rng if isinstance(rng, np.random.Generator) else np_random(rng)[0]
        self.seeds[index], self.episode_counts[index] = generator.integers(2**53), 0

    def key(self, index: int) -> int:
        """The seed of a sub-environment's current episode."""
        return mix(int(self.seeds[index]), int(self.episode_counts[index]))

    def apply_options(self, options: Mapping[str, Any] | None, indices: Sequence[int]) -> None:
        """Those of `reset`, for the next episode of these sub-environments."""
        for name, given in (options or {}).items():
            if name != "instance" or self.controls is None:
                raise unknown("option", name, ["instance"] * bool(self.controls))
            each = given if isinstance(given, list | tuple) else [given] * self.count
            if len(each) != self.count:
                raise BadInput(f"options['instance']: there are {self.count} environments and {len(each)} instances")
            for index in indices:
                self.choose_instance(index, each[index])

    def choose_instance(self, index: int, given: Any) -> None:
        """For a batch with `controls`."""
        raise NotImplementedError

    def restart(self, indices: Ints) -> None:
        self.ended[indices] = True
        self.advance(indices)

    @abstractmethod
    def advance(self, indices: Ints) -> None:
        """Each of these sub-environments plays its row of `actions` or, if its episode has ended, begins the next."""

    @abstractmethod
    def render_state(self, index: int) -> RenderState: ...

    @abstractmethod
    def instance(self, index: int) -> Instance | None: ...

    def info(self) -> dict[str, NDArray[Any]]:
        info = {self.metric_name: self.metrics.copy(), "illegal": self.illegal.copy()}
        return info | {"action_mask": self.masks.copy()} if self.masks.size else info


class EnvEpisode(Replayable[float]):
    """One episode in plain Python. `step` returns the reward, and updates these attributes."""

    observation: Observation
    mask: Mask
    metric: float
    """The value so far, or the ratio."""
    ended: bool
    illegal = False

    @abstractmethod
    def render_state(self) -> RenderState: ...

    @abstractmethod
    def instance(self) -> Instance | None: ...


class PlainBatch(EnvBatch):
    """A batch in plain Python: an `EnvEpisode` for each sub-environment."""

    def __init__(self, new_episode: Callable[[int], EnvEpisode] | None, *arguments: Any) -> None:
        """`new_episode` makes the episode for a key, unless `_begin` is replaced. The rest are for `EnvBatch`."""
        super().__init__(*arguments)
        self._new_episode = new_episode
        self._episodes: dict[int, EnvEpisode] = {}

    def advance(self, indices: Ints) -> None:
        for index in indices.tolist():
            if self.ended[index]:
                self.episode_counts[index] += 1
                self._episodes[index], self.rewards[index] = self._begin(index), 0.0
            else:
                self.rewards[index] = self._episodes[index].step(self.actions[index])
            episode = self._episodes[index]
            self.observations[index], self.masks[index] = episode.observation, episode.mask
            self.metrics[index], self.illegal[index], self.ended[index] = episode.metric, episode.illegal, episode.ended

    def _begin(self, index: int) -> EnvEpisode:
        assert self._new_episode
        return self._new_episode(self.key(index))

    def render_state(self, index: int) -> RenderState:
        return self._episodes[index].render_state()

    def instance(self, index: int) -> Instance | None:
        return self._episodes[index].instance()
