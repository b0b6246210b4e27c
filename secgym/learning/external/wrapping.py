"""The wrappers between a secgym environment and its agent: which of them matter, and a copy of those (a `Replica`).

A passive wrapper changes nothing that the agent sees or does, and is left out. Throughout, `controls` are the bare
environment's encoding of observations and actions, and `masks` is whether the agent reads action masks.
"""

import re
from dataclasses import dataclass
from typing import Any

import gymnasium
from gymnasium.wrappers import NormalizeObservation, TimeLimit

from secgym.base.controls import Controls
from secgym.errors import BadInput
from secgym.inspection.references import is_shipped
from secgym.learning.external.passive import RECORDERS, REWARD_WRAPPERS, adds_nothing, in_library, is_passive
from secgym.learning.external.replica import Replica, layers_in, same
from secgym.learning.external.vec_wrappers import Extracted, Normalised, Stacked, normalisation_of
from secgym.policies.network import Normalisation

_HOOKS = ("action_masks", "observations", "normalize_obs", "_normalize_obs")
"""Besides `reset` and `step`, the methods by which a subclass can change what the agent sees."""


@dataclass
class Wrapping:
    """An environment taken apart. Reading one changes nothing in it."""

    core: Any
    """The environment under the batched wrappers."""
    batched: list[Any]
    """The wrappers of SB3 and of `gymnasium.vector`, innermost first."""
    singles: list[list[Any]]
    """For each single environment in this process: it, and then its wrappers from the innermost."""
    remote: list[str]
    """The names of the wrappers in other processes, but for those known to be passive."""

    @classmethod
    def of(cls, env: Any) -> "Wrapping":
        batched: list[Any] = []
        while isinstance(env, gymnasium.vector.VectorWrapper) or getattr(env, "__dict__", {}).get("venv") is not None:
            batched.insert(0, env)
            env = vars(env).get("venv") or env.env
        singles = [layers_in(each) for each in ([env] if isinstance(env, gymnasium.Env) else getattr(env, "envs", []))]
        texts = _ask_workers(env, "__str__") or []
        names = max((re.findall(r"<(\w+)(?=<(?:\w+[< ]))", text) for text in texts), key=len, default=[])
        return cls(env, batched, singles, [name for name in reversed(names) if name not in RECORDERS | REWARD_WRAPPERS])

    def controls(self) -> Controls | None:
        bare = self.singles[0][0] if self.singles else self.core
        if not hasattr(bare, "batch") and _has_workers(bare):
            bare = bare.get_attr("unwrapped")[0]
        return getattr(getattr(bare, "batch", None), "controls", None)

    def names(self, controls: Controls, masks: bool) -> list[str]:
        """Of all the wrappers and subclasses that may change what the agent sees or does, innermost first."""
        singles = max(([*_changing(each, controls, masks)] for each in self.singles), key=len, default=[])
        batched = [each for each in self.batched if not _is_passive_batched(each, masks)]
        named = [type(each).__name__ for each in (*self._subclasses(), *singles, *batched)]
        return [name for name in self.remote if masks or name != "ActionMasker"] + named

    def pays_ratio(self) -> bool:
        return self._reward() == "ratio"

    def _reward(self) -> Any:
        spec = self.singles[0][0].spec if self.singles else None
        return spec.kwargs.get("reward", "value") if spec else "value"

    def is_unfitted(self) -> bool:
        """Whether it normalises by statistics that have seen no observation."""
        layers = [*(self.singles[0] if self.singles else ()), *self.batched]
        for layer in layers:
            statistics: Any = vars(layer).get("obs_rms") if vars(layer).get("norm_obs", True) else None
            for each in statistics.values() if isinstance(statistics, dict) else [statistics]:
                if getattr(each, "count", 1) < 1 and not each.mean.any() and (each.var == 1).all():
                    return True
        return False

    def replicas(self, controls: Controls, masks: bool) -> list[Replica]:
        """One for each single environment."""
        for name in self.remote:
            if masks or name != "ActionMasker":
                raise _refusal(name, "it is in another process. Pass an environment with the same wrappers in this one")
        for each in self._subclasses():
            raise _refusal(
                type(each).__name__, "it changes the environment's own methods. Make the change in a wrapper"
            )
        bare = self.singles[0][0].batch if self.singles and hasattr(self.singles[0][0], "batch") else self.core
        if getattr(bare, "single_observation_space", bare.observation_space) != controls.observation_space():
            raise BadInput("the model's observations or actions are not those of this environment")
        replicas: list[Replica] = []
        for single in self.singles or [[_Spaces(controls)]]:
            layers, top = _needed(single, controls, masks), single[-1]
            for each in self.batched:
                if not _is_passive_batched(each, masks):
                    layers.append(top := _for_one_environment(each, top))
            replicas.append(_replica(layers or [gymnasium.Wrapper(top)], controls, check=not replicas))
        return replicas

    def replica(self, controls: Controls, masks: bool) -> Replica:
        """The copy to play through. Refuses a batch whose environments are wrapped differently."""
        first, *others = self.replicas(controls, masks)
        for layer in layers_in(first.env)[1:] if self._reward() not in ("value", "ratio") else ():
            if not (in_library(type(layer)) or is_shipped(type(layer))):
                cause = 'it may read rewards, and a score gives it only those of reward="value" or "ratio"'
                raise _refusal(type(layer).__name__, cause)
        trace = first.trace()
        if not all(same(trace, each.trace()) for each in others):
            raise _refusal(
                ", ".join(self.names(controls, masks)),
                "the batch's environments differ in their wrappers or statistics. Pass the one to play in",
            )
        return first

    def _subclasses(self) -> list[Any]:
        """The environments, single or batched, that play otherwise than the class that they derive from."""
        cores = [single[0] for single in self.singles]
        if self.core is not None and not isinstance(self.core, gymnasium.Env):
            cores.append(self.core)
        return [each for each in {type(each): each for each in cores}.values() if not adds_nothing(each, *_HOOKS)]


def only_normalisation(replica: Replica) -> Normalisation | None:
    """The statistics, if the wrappers do nothing but normalise observations."""
    layer = replica.env
    if isinstance(layer.env, gymnasium.Wrapper):
        return None
    if type(layer) is NormalizeObservation:
        return normalisation_of(layer, layer.obs_rms)
    return layer.by_key[None] if type(layer) is Normalised else None


class _Spaces(gymnasium.Env[Any, Any]):
    """Something for wrappers to wrap, where the environment is batched."""

    def __init__(self, controls: Controls) -> None:
        self.observation_space, self.action_space = controls.observation_space(), controls.action_space()


def _changing(single: list[Any], controls: Controls, masks: bool) -> list[Any]:
    return [layer for layer in single[1:] if not _is_passive_single(layer, controls, masks)]


def _needed(single: list[Any], controls: Controls, masks: bool) -> list[Any]:
    """The wrappers that change something, and those under a user's own, which may read their rewards or attributes."""
    changing, read = _changing(single, controls, masks), False
    needed: list[Any] = []
    for layer in reversed(single[1:]):
        if layer in changing or (read and not (in_library(type(layer)) and type(layer).__name__ in RECORDERS)):
            needed.insert(0, layer)
            read = read or not in_library(type(layer)) or hasattr(layer, "action_masks")
    return needed


def _is_passive_single(layer: Any, controls: Controls, masks: bool) -> bool:
    if type(layer) is TimeLimit:
        return controls._observation == "features" and layer._max_episode_steps >= controls.sizes["n"]
    if not is_passive(layer) or _changes_spaces(layer, layer.env):
        return False
    if not masks or not hasattr(layer, "action_masks"):
        return True
    # Alone over the environment, it has nothing but the mask to go by.
    try:
        plain = Replica([gymnasium.Wrapper(layer.unwrapped)], controls)
        alone = not any(hasattr(each, "action_masks") or not in_library(type(each)) for each in layers_in(layer)[1:-1])
        stateless = type(layer).step is gymnasium.Wrapper.step and type(layer).reset is gymnasium.Wrapper.reset
        return alone and stateless and same(Replica([layer], controls).trace(), plain.trace())
    except Exception:  # it counts as a change, and the refusal comes with the cause
        return False


def _is_passive_batched(layer: Any, masks: bool) -> bool:
    if masks and any(name in vars(kind) for kind in _own_classes(layer) for name in ("action_masks", "env_method")):
        return False
    idle = vars(layer).get("norm_obs") is False and adds_nothing(layer, *_HOOKS)
    inner = vars(layer).get("venv") or layer.env
    return is_passive(layer, "VecNormalize" if idle else "") and not _changes_spaces(layer, inner)


def _own_classes(layer: Any) -> list[type]:
    return [kind for kind in type(layer).__mro__ if not in_library(kind)]


def _changes_spaces(layer: Any, inner: Any) -> bool:
    return (layer.observation_space, layer.action_space) != (inner.observation_space, inner.action_space)


def _for_one_environment(batched: Any, env: Any) -> Any:
    kind = next(kind.__name__ for kind in type(batched).__mro__ if in_library(kind))
    if adds_nothing(batched, *_HOOKS, "env_method"):
        if kind == "VecNormalize":
            return Normalised(env, batched, batched.observation_space)
        if kind == "NormalizeObservation":
            return Normalised(env, batched, batched.single_observation_space)
        if kind in ("VecFrameStack", "VecExtractDictObs"):
            return (Stacked if kind == "VecFrameStack" else Extracted)(env, batched)
    raise _refusal(type(batched).__name__, "it works on a whole batch. Write it as a wrapper of a single environment")


def _replica(layers: list[Any], controls: Controls, check: bool) -> Replica:
    """Built up a wrapper at a time, so that a failure names the one at fault."""
    for count in range(1 if check else len(layers), len(layers) + 1):
        name = type(layers[count - 1]).__name__
        try:
            replica = Replica(layers[:count], controls)
            if check:
                replica.check()
        except BadInput as error:
            raise _refusal(name, str(error)) from None
        except Exception as error:
            cause = f"a copy of it fails without its environment ({type(error).__name__}: {error})"
            raise _refusal(name, f"{cause}. It may use observations, rewards, info, features and masks") from error
    return replica


def _refusal(name: str, cause: str) -> BadInput:
    return BadInput(f"the agent cannot be played with {name}: {cause}")


def _has_workers(env: Any) -> bool:
    return bool(getattr(env, "processes", None)) and not env.closed


def _ask_workers(env: Any, method: str) -> Any:
    if not _has_workers(env):
        return None
    return env.env_method(method) if hasattr(env, "env_method") else env.call(method)
