"""Wrappers of batched environments, rewritten for a single one, with their statistics frozen."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from secgym.policies.network import Normalisation


class Normalised(gymnasium.ObservationWrapper):
    """SB3's `VecNormalize`, or Gymnasium's batched `NormalizeObservation`."""

    def __init__(self, env: gymnasium.Env, original: Any, space: spaces.Space[Any]) -> None:
        super().__init__(env)
        self.observation_space = space
        statistics = original.obs_rms if isinstance(original.obs_rms, dict) else {None: original.obs_rms}
        self.by_key = {key: normalisation_of(original, each) for key, each in statistics.items()}

    def observation(self, observation: Any) -> Any:
        parts = dict(observation) if isinstance(observation, dict) else {None: observation}
        for key, (mean, std, clip) in self.by_key.items():
            space: Any = self.env.observation_space if key is None else self.env.observation_space[key]  # type: ignore[index]
            parts[key] = np.clip((np.asarray(parts[key], space.dtype) - mean) / std, -clip, clip).astype(np.float32)
        return parts.get(None, parts)


def normalisation_of(wrapper: Any, statistics: Any) -> Normalisation:
    clip = min(float(vars(wrapper).get("clip_obs", np.inf)), float(np.finfo(np.float32).max))
    std = np.sqrt(statistics.var + wrapper.epsilon).astype(float)
    return Normalisation(statistics.mean.astype(float), std, np.full(std.shape, clip))


class Stacked(gymnasium.ObservationWrapper):
    """SB3's `VecFrameStack`: the latest observations along one axis, oldest first, with zeros before the first."""

    def __init__(self, env: gymnasium.Env, original: Any) -> None:
        super().__init__(env)
        self.observation_space = original.observation_space
        stacks = getattr(original.stacked_obs, "sub_stacked_observations", {None: original.stacked_obs})
        self._axes = {key: stack.repeat_axis for key, stack in stacks.items()}
        self._frames = {key: np.zeros_like(stack.stacked_obs[0]) for key, stack in stacks.items()}

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._frames = {key: np.zeros_like(frames) for key, frames in self._frames.items()}
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Any) -> Any:
        for key, axis in self._axes.items():
            new = np.asarray(observation if key is None else observation[key], self._frames[key].dtype)
            kept = np.split(self._frames[key], [new.shape[axis]], axis)[1]
            self._frames[key] = np.concatenate([kept, new], axis)
        return self._frames[None] if None in self._frames else dict(self._frames)


class Extracted(gymnasium.ObservationWrapper):
    """SB3's `VecExtractDictObs`."""

    def __init__(self, env: gymnasium.Env, original: Any) -> None:
        super().__init__(env)
        self.observation_space, self._key = original.observation_space, original.key

    def observation(self, observation: Any) -> Any:
        return observation[self._key]
