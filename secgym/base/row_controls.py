"""Observations with a row of features for each action, so that one network can score any number of options.

They are made from controls whose observation is `time` and then the same features for each option.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from secgym.arrays import Floats, Mask, Observation
from secgym.base.controls import Controls
from secgym.kernels import lean_kernel, specialise

observe_flat: Callable[..., None]  # bound by `specialise`


@cache
def with_rows(flat: Any) -> type[Controls]:
    """Each option's row is `time` and its features. The row of action 0, which rejects, is zeros."""

    class RowControls(flat):
        _observation = "shared"
        observe = staticmethod(specialise(_observe, observe_flat=flat.observe))

        def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
            super().__init__(problem, sizes)
            names: tuple[str, ...] = self.features
            self.features: tuple[str, ...] = names[: 1 + (len(names) - 1) // (self.choices - 1)] * self.choices

        def __reduce__(self) -> tuple[Any, ...]:
            return _remade, (flat, self.problem, self.sizes)

    return RowControls


def _remade(flat: type, problem: str, sizes: Mapping[str, int]) -> Controls:
    return with_rows(flat)(problem, sizes)


@lean_kernel
def _observe(log: Floats, observation: Observation, mask: Mask) -> None:
    width = len(observation) // len(mask)
    observe_flat(log, observation, mask)  # noqa: F821
    for action in range(len(mask) - 1, 0, -1):  # from the back, as it is moved in place
        for place in range(width - 1, 0, -1):
            observation[action * width + place] = observation[(action - 1) * (width - 1) + place]
        observation[action * width] = observation[0]
    for place in range(width):
        observation[place] = 0.0
