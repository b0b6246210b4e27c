"""Which wrappers a model was trained with. Played through any others, it would get a ratio that is not its own."""

from typing import Any

import gymnasium
import numpy as np

from secgym.base.controls import Controls
from secgym.errors import BadInput
from secgym.learning.external.replica import same
from secgym.learning.external.wrapping import Wrapping


def is_sb3(model: Any) -> bool:
    return hasattr(model, "policy") and hasattr(model, "get_env")


def training_wrapping(model: Any, given: Wrapping, controls: Controls, masks: bool) -> Wrapping:
    """`given`, or the model's own environment where only that has wrappers. Refuses any sign that both are wrong.

    `controls` encode the bare environment's observations and actions; `masks` is whether the model reads action masks.
    """
    if not is_sb3(model):
        return given
    own = Wrapping.of(model.get_env())
    names = given.names(controls, masks)
    passive = {type(layer).__name__ for single in given.singles for layer in single} - set(names)
    own.remote = [name for name in own.remote if name not in passive]  # those of `given` speak for their namesakes
    own_names = own.names(controls, masks)
    remedy = "Pass the environment that it was trained in, or wrapped=True to play it in this one all the same"
    if names and own_names and (own.core, own.batched) != (given.core, given.batched):
        if names != own_names:
            raise BadInput(
                f"the model was trained with {', '.join(own_names)}, and env has {', '.join(names)}. {remedy}"
            )
        if not own.remote:
            trace = given.replica(controls, masks).trace()
            if not any(same(trace, each.trace()) for each in own.replicas(controls, masks)):
                raise BadInput(
                    f"the model was trained with other statistics or settings of {', '.join(names)}. {remedy}"
                )
    chosen = given if names or not own_names else own
    if not model.num_timesteps:
        return chosen
    if chosen.is_unfitted():
        raise BadInput(
            f"the statistics of {', '.join(names or own_names)} have seen no observation, so they are not those that "
            f"the model was trained with. {remedy}"
        )
    normalisers = [each for each in (*chosen.batched, *own.batched) if "norm_obs" in vars(each)]
    outside = _saw_outside_its_space(model)
    if (not normalisers and _had_vec_normalize(model)) or (outside and not names and not own_names):
        raise BadInput(
            "the model was trained with VecNormalize or another wrapper that env lacks. Pass the wrapped environment, "
            "such as VecNormalize.load(path, env), or wrapped=True if its observations were not changed"
        )
    return chosen


def _had_vec_normalize(model: Any) -> bool:
    """A saved model keeps its last observation, and under `VecNormalize` the original of one as well."""
    last, original = model._last_obs, model._last_original_obs
    if original is None or not hasattr(model, "learning_starts"):
        return original is not None
    # Without it, an off-policy model keeps its last two. Raw features are often -1, 0, 1 or a number from the step
    # before, and normalised ones are not.
    if not isinstance(last, np.ndarray):
        return False
    return _saw_outside_its_space(model) or not np.isin(last, [-1, 0, 1, *np.ravel(original)]).any()


def _saw_outside_its_space(model: Any) -> bool:
    last, space = model._last_obs, model.observation_space
    return (
        isinstance(space, gymnasium.spaces.Box)
        and last is not None
        and not np.allclose(last, np.clip(last, space.low, space.high))
    )
