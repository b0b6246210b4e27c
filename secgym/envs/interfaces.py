"""Gymnasium's `Env` and `VectorEnv` over an `EnvBatch`, which holds the state of the sub-environments as arrays."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from secgym.arrays import Mask, Observation
from secgym.envs.batch import EnvBatch
from secgym.envs.rendering import RENDER_MODES, checked_render_mode
from secgym.errors import BadInput
from secgym.model.instance import Instance

_METADATA = {"render_modes": list(RENDER_MODES), "render_fps": 2}


class SingleEnv(gymnasium.Env[Observation, Any]):
    """A batch of one. A subclass need only set `make_batch`."""

    metadata = _METADATA
    make_batch: ClassVar[Callable[..., EnvBatch]]
    """(count, the environment's keyword arguments) -> its batch."""

    def __init__(self, *, render_mode: str | None = None, **arguments: Any) -> None:
        self.metadata = dict(self.metadata)  # Gymnasium's vector environments write in it
        self.render_mode = checked_render_mode(render_mode)
        self.batch = type(self).make_batch(1, **arguments)
        self.observation_space, self.action_space = self.batch.observation_space, self.batch.action_space
        self.features = self.batch.features
        """The name of each entry of an observation."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        self.batch.apply_options(options, [0])
        super().reset(seed=seed)
        if seed is not None or not self.batch.episode_counts[0]:
            self.batch.seed(0, self.np_random)
        self.batch.ended[0] = True
        self.batch.advance(self.batch.all_indices)
        return self.batch.observations[0].copy(), self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch = self.batch
        if batch.ended[0]:
            raise ResetNeeded("no episode is under way: call reset()")
        take_actions(batch, action)
        batch.advance(batch.all_indices)
        return batch.observations[0].copy(), batch.rewards.item(), batch.ended.item(), False, self._info()

    def action_masks(self) -> Mask:
        """Which discrete actions are legal now. MaskablePPO calls this."""
        return self.batch.masks[0].copy()

    @property
    def instance(self) -> Instance | None:
        """The episode's instance, for the experimenter: it may hold items that the agent has not seen."""
        return _begun(self.batch).instance(0)

    def render(self) -> Any:
        return _begun(self.batch).render_state(0).render(self.render_mode) if self.render_mode else None

    def _info(self) -> dict[str, Any]:
        batch = self.batch
        info = {batch.metric_name: batch.metrics.item(), "illegal": batch.illegal.item()}
        if batch.masks.size:
            info["action_mask"] = batch.masks[0].copy()
        return info


class BatchVectorEnv(VectorEnv):
    """What `SyncVectorEnv` over the single environments gives, seed for seed."""

    metadata = _METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    make_batch: ClassVar[Callable[..., EnvBatch]]

    def __init__(self, num_envs: int = 1, *, render_mode: str | None = None, **arguments: Any) -> None:
        if num_envs < 1:
            raise BadInput(f"num_envs should be at least 1, got {num_envs}")
        self.num_envs, self.render_mode = num_envs, checked_render_mode(render_mode)
        self.batch = type(self).make_batch(num_envs, **arguments)
        self.single_observation_space, self.single_action_space = self.batch.observation_space, self.batch.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.features = self.batch.features

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Sub-environment i gets `seed + i`. With `options={"reset_mask": mask}`, only those marked begin again."""
        if seed is None or isinstance(seed, int):
            super().reset(seed=seed)
            seed = [None if seed is None else seed + index for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise BadInput(f"there are {self.num_envs} environments and {len(seed)} seeds")
        options = dict(options or {})
        chosen = self.batch.all_indices[options.pop("reset_mask", slice(None))]
        self.batch.apply_options(options, chosen.tolist())
        for index in chosen.tolist():
            if seed[index] is not None or not self.batch.episode_counts[index]:
                self.batch.seed(index, seed[index])
        self.batch.restart(chosen)
        return self.batch.observations.copy(), self._info()

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        batch = _begun(self.batch)
        take_actions(batch, actions)
        batch.advance(batch.all_indices)
        truncated = np.zeros(self.num_envs, np.bool_)
        return batch.observations.copy(), batch.rewards.copy(), batch.ended.copy(), truncated, self._info()

    def action_masks(self) -> Mask:
        return self.batch.masks.copy()

    def render(self) -> Any:
        mode, batch = self.render_mode, _begun(self.batch)
        return tuple(batch.render_state(index).render(mode) for index in range(self.num_envs)) if mode else None

    def _info(self) -> dict[str, Any]:
        info = self.batch.info()
        return info | {f"_{key}": np.ones(self.num_envs, np.bool_) for key in info}


def take_actions(batch: EnvBatch, actions: Any) -> None:
    """Write the actions that the batch's next `advance` plays."""
    try:
        batch.actions[:] = np.asarray(actions).reshape(batch.actions.shape)
    except (TypeError, ValueError):
        each = "" if batch.count == 1 else f" for each of {batch.count} environments"
        raise BadInput(f"expected an action from {batch.action_space}{each}, got {actions!r}") from None


def _begun(batch: EnvBatch) -> EnvBatch:
    if not batch.episode_counts.all():
        raise ResetNeeded("no episode has begun: call reset()")
    return batch
