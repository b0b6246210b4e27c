"""The bridge to Stable-Baselines3. It imports torch, so import it only where it is used."""

import random
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.envs.adversary import AdversaryBatch
from secgym.envs.batch import EnvBatch
from secgym.envs.interfaces import BatchVectorEnv, take_actions
from secgym.errors import BadInput
from secgym.extras import require
from secgym.files.disk import PathLike
from secgym.policies.network import Layer

require("torch", "stable_baselines3", "sb3_contrib")
import torch  # noqa: E402
from sb3_contrib import MaskablePPO  # noqa: E402
from stable_baselines3 import PPO  # noqa: E402
from stable_baselines3.common.logger import Logger  # noqa: E402
from stable_baselines3.common.torch_layers import FlattenExtractor  # noqa: E402
from stable_baselines3.common.vec_env import SubprocVecEnv, VecEnv, VecEnvWrapper, VecNormalize  # noqa: E402

HIDDEN = [32, 32]
"""The widths of the hidden layers."""
_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_ACTION_METHODS = (
    *("predict", "_predict", "obs_to_tensor", "get_distribution", "extract_features"),
    *("forward", "forward_actor", "_get_action_dist_from_latent"),
)
"""The methods between an observation and an action. If a user has replaced one, the weights do not tell the action."""
_PASSIVE_WRAPPERS = frozenset(
    {"Autoreset", "Monitor", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "VecCheckNan"}
    | {"VecMonitor", "ClipAction", "ClipReward", "NormalizeReward", "TransformReward"}
)
"""They change no observation or action of an adversary, whose environment clips actions itself."""


class BatchedEnv(VecEnv):
    """One of secgym's batched environments as SB3's own `VecEnv`: `BatchedEnv(gymnasium.make_vec(name, 256))`.

    A step advances the batch, calls `rewards` once and `observations`, and then `restart`s the episodes that ended.
    A subclass overrides those three to change what a model learns from.
    """

    def __init__(self, env: Any) -> None:
        if not isinstance(env, BatchVectorEnv | EnvBatch):
            raise BadInput(f"expected what gymnasium.make_vec gives for a secgym environment, got {env!r}")
        self.batch = env if isinstance(env, EnvBatch) else env.batch
        self.render_mode = None
        super().__init__(self.batch.count, self.batch.observation_space, self.batch.action_space)

    def reset(self) -> Observation:
        for index, seed in enumerate(self._seeds):
            if seed is not None or not self.batch.episode_counts[index]:
                # Not seed + index, under which runs with neighbouring seeds would share most of their episodes.
                self.batch.seed(index, np.random.default_rng(None if seed is None else (seed - index, index)))
            self.batch.apply_options(self._options[index], [index])
        self._reset_seeds()
        self._reset_options()
        self.restart(self.batch.all_indices)
        return self.observations()

    def step_async(self, actions: Any) -> None:
        take_actions(self.batch, actions)

    def step_wait(self) -> tuple[Observation, Floats, Mask, list[dict[str, Any]]]:
        batch = self.batch
        batch.advance(batch.all_indices)
        rewards, ended, last = self.rewards(), batch.ended.copy(), self.observations()
        outcomes = zip(batch.metrics.tolist(), batch.illegal.tolist(), strict=True)
        infos = [{batch.metric_name: metric, "illegal": illegal} for metric, illegal in outcomes]
        for index in np.flatnonzero(ended):
            infos[index]["terminal_observation"] = last[index]
        self.restart(np.flatnonzero(ended))
        return self.observations(), rewards, ended, infos

    def restart(self, indices: Ints) -> None:
        self.batch.restart(indices)

    def observations(self) -> Observation:
        return self.batch.observations.copy()

    def rewards(self) -> Floats:
        return self.batch.rewards.copy()

    def action_masks(self) -> Mask:
        return self.batch.masks.copy()

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        results = getattr(self, method_name)(*method_args, **method_kwargs)
        return [results[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """It holds nothing to release."""


class SpacesOnlyEnv(BatchedEnv):
    """Only the spaces, for a model that learns from episodes played elsewhere."""

    def __init__(self, count: int, observation_space: spaces.Box, action_space: spaces.Box) -> None:
        self.render_mode = None
        VecEnv.__init__(self, count, observation_space, action_space)


def layers_of(model: Any) -> list[Layer] | None:
    """The actor of an on-policy model, if it is a plain tanh perceptron, as `MlpPolicy` is by default."""
    policy = getattr(model, "policy", None)
    if policy is None or not hasattr(policy, "mlp_extractor") or policy.squash_output or hasattr(policy, "lstm_actor"):
        return None
    if not isinstance(policy.pi_features_extractor, FlattenExtractor):
        return None
    for part in (model, policy, policy.pi_features_extractor, policy.mlp_extractor):
        methods = [getattr(part, name) for name in _ACTION_METHODS if hasattr(part, name)]
        if not all(str(getattr(method, "__module__", "")).startswith(_LIBRARIES) for method in methods):
            return None
    modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    if [*map(type, modules)] != [torch.nn.Linear, torch.nn.Tanh] * (len(modules) // 2) + [torch.nn.Linear]:
        return None
    return [Layer(_array(linear.weight), _array(linear.bias)) for linear in modules[::2]]


def std_of(model: Any) -> Floats:
    """The standard deviations of a Gaussian policy."""
    return np.exp(_array(model.policy.log_std))


def is_adversary_env(env: Any) -> bool:
    """Whether it is an adversary environment: single or batched, wrapped or not, or the id of one."""
    if isinstance(env, str):
        return env.endswith("Adversary-v0")
    return isinstance(_unwrap(env)[0], AdversaryBatch)


def save_adversary(model: Any, env: Any, path: PathLike) -> None:
    """Write a model that was trained in the adversary environment `env` as a file that `search` takes as adversary."""
    if not str(path).endswith(".npz"):
        raise BadInput(f"{path}: the name of an adversary's file must end in .npz")
    batch, wrappers = _unwrap(env)
    if not isinstance(batch, AdversaryBatch):
        raise BadInput(f"expected the adversary environment itself, whose settings the file keeps, got {env!r}")
    if (layers := layers_of(model)) is None or getattr(model, "use_sde", False):
        raise BadInput(
            "an adversary's file holds a tanh perceptron with Gaussian noise, as PPO's MlpPolicy is by default"
        )
    wrappers += _unwrap(model.get_env())[1]
    if model._last_original_obs is not None and not np.array_equal(model._last_original_obs, model._last_obs):
        wrappers.append("VecNormalize")  # the trace that it leaves in a model loaded from disk
    if wrappers:
        names = ", ".join(dict.fromkeys(wrappers))
        raise BadInput(f"an adversary's file holds no wrapper that may change observations or actions: found {names}")
    if (model.observation_space, model.action_space) != (batch.observation_space, batch.action_space):
        raise BadInput(
            f"the model observes {model.observation_space} and acts in {model.action_space}, and the environment has "
            f"{batch.observation_space} and {batch.action_space}"
        )
    batch.config.network(layers, std_of(model)).save(path)


def _unwrap(env: Any) -> tuple[EnvBatch | None, list[str]]:
    """The batch inside an environment, and the names of the wrappers that may change observations or actions."""
    if isinstance(env, SubprocVecEnv):
        names = [name for text in env.env_method("__str__") for name in re.findall(r"<(\w+)(?=<\w+[< ])", text)]
        return _unwrap(env.get_attr("unwrapped", 0)[0])[0], [name for name in names if name not in _PASSIVE_WRAPPERS]
    if isinstance(env, VecEnvWrapper | gymnasium.Wrapper | gymnasium.vector.VectorWrapper):
        batch, names = _unwrap(env.venv if isinstance(env, VecEnvWrapper) else env.env)
        kind: Any = type(env)
        only_rewards = kind.step is gymnasium.RewardWrapper.step and kind.reset is gymnasium.Wrapper.reset
        passive = (
            kind.__name__ in _PASSIVE_WRAPPERS or only_rewards or (kind is VecNormalize and not vars(env)["norm_obs"])
        )
        return batch, names if passive else [*names, kind.__name__]
    if singles := [_unwrap(each) for each in getattr(env, "envs", ())]:
        return singles[0][0], [name for _, names in singles for name in names]
    changed = isinstance(env, BatchedEnv) and type(env).observations is not BatchedEnv.observations
    return getattr(env, "batch", None), [type(env).__name__] * changed


class ModelState(NamedTuple):
    """All that a model has learned, as flat arrays: its parameters, and Adam's running moments and count."""

    parameters: Floats
    means: Floats
    squares: Floats
    updates: Floats


@contextmanager
def learner(env: VecEnv, model_state: ModelState | None, seed: int, **options: Any) -> Iterator[Any]:
    """A PPO model that takes up from `model_state`, on one thread so that a seed decides all that it does.

    SB3 draws from the global generators. The caller's are put back afterwards.
    """
    generators, threads = (random.getstate(), np.random.get_state(), torch.get_rng_state()), torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        kind = MaskablePPO if isinstance(env.action_space, spaces.Discrete) else PPO
        network = {"net_arch": HIDDEN, "ortho_init": model_state is None} | options.pop("policy_kwargs", {})
        model = kind("MlpPolicy", env, gamma=1.0, seed=seed % 2**31, device="cpu", policy_kwargs=network, **options)
        model.set_logger(Logger(None, []))
        if model_state:
            _restore(model.policy, model_state)
        yield model
    finally:
        random.setstate(generators[0])
        np.random.set_state(generators[1])
        torch.set_rng_state(generators[2])
        torch.set_num_threads(threads)


def model_state_of(model: Any) -> ModelState:
    parameters, adam = list(model.policy.parameters()), model.policy.optimizer.state

    def moments(name: str) -> Floats:
        return _flat([adam[each].get(name, torch.zeros_like(each)) for each in parameters])

    updates = np.array([float(adam[each].get("step", 0)) for each in parameters])
    return ModelState(_flat(parameters), moments("exp_avg"), moments("exp_avg_sq"), updates)


def _restore(policy: Any, model_state: ModelState) -> None:
    """Load the weights and Adam's state into a new policy."""
    parameters = list(policy.parameters())
    sizes = [each.numel() for each in parameters]
    if [np.shape(part) for part in model_state] != [(sum(sizes),)] * 3 + [(len(sizes),)]:
        raise BadInput("the saved network does not fit this problem and these settings")
    pieces = (torch.tensor(part, dtype=torch.float32).split(sizes) for part in model_state[:3])
    for parameter, values, mean, square, updates in zip(parameters, *pieces, model_state.updates, strict=True):
        parameter.data.copy_(values.view_as(parameter))
        policy.optimizer.state[parameter] = {
            "step": torch.tensor(float(updates)),
            "exp_avg": mean.view_as(parameter),
            "exp_avg_sq": square.view_as(parameter),
        }


def learn_from(model: Any, observations: Observation, actions: Floats, rewards: Floats) -> None:
    """One PPO update from whole episodes that the model's present policy played elsewhere, by step and episode."""
    buffer, (steps, episodes) = model.rollout_buffer, rewards.shape
    with torch.no_grad():
        played = (
            torch.tensor(each.reshape(steps * episodes, -1), dtype=torch.float32) for each in (observations, actions)
        )
        values, log_probabilities, _ = model.policy.evaluate_actions(*played)
    buffer.reset()
    for step, estimates in enumerate(
        zip(values.view(steps, episodes), log_probabilities.view(steps, episodes), strict=True)
    ):
        buffer.add(observations[step], actions[step], rewards[step], np.full(episodes, step == 0), *estimates)
    buffer.compute_returns_and_advantage(torch.zeros(episodes), np.ones(episodes))
    model.train()


def _array(tensor: torch.Tensor) -> Floats:
    return tensor.detach().cpu().numpy().copy()


def _flat(tensors: Sequence[torch.Tensor]) -> Floats:
    return np.concatenate([_array(tensor).ravel() for tensor in tensors])
