"""A distribution with few distinct numbers, for searching an instance's structure rather than its exact numbers.

Values come in two magnitudes: heavy ones that are nearly equal, and tiny ones that only break ties. Other numbers are
simple fractions of their range, and labels come from a short list, so that items collide.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.coins import State, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.columns import Number
from secgym.spaces.draft_arrays import COUNT, FIXED, SHARED, ArrayLayout, ColumnSpec, clamped, spec_index
from secgym.spaces.space import Space

_FRACTIONS = np.array([1, 1, 1 / 2, 1 / 2, 1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 8])
_TIER_GAP = 1e-5
"""The relative difference between neighbouring heavy values."""


class DiscretePrior(NamedTuple):
    """The parameters of the distribution. A run stores them by position."""

    labels: float = 1.0
    """The share of each kind of label that is in use."""
    heavy: float = 0.3
    """The chance that an item's own value is heavy. Shared values always are."""
    tiny: int = 100
    """How many tiny values there are: few for exact ties, many to avoid them."""
    tiers: int = 1
    """How many heavy values there are. Within a tier the tiny ones decide."""

    @classmethod
    def drawn(cls, space: Space, rng: Random) -> "DiscretePrior":
        shared_values = any(isinstance(column, Number) and column.worth for column in space.shared)
        heavy = 0.0 if shared_values and rng.random() < 0.85 else rng.uniform(0.1, 0.6)
        return cls(rng.uniform(0.25, 1) ** 1.2, heavy, rng.choice((3, 100, 100, 100)), rng.choice((1, 2, 2, 3, 200)))


@lean_kernel
def resampled(spec: ColumnSpec, shared: bool, prior: DiscretePrior, coins: State) -> float:
    """One cell of the column `spec`, drawn from `prior`. `coins` is the random generator."""
    if spec.label:
        count = int(spec.high) + 1
        in_use = min(count, max(2, round(prior.labels * count)))
        return -1.0 if spec.low < 0 and uniform(coins) < 0.45 else float(pick(coins, in_use))
    if not spec.worth:
        fraction = _FRACTIONS[pick(coins, len(_FRACTIONS))]
        return 0.0 if spec.zero and uniform(coins) < 0.4 else clamped(spec, spec.high * fraction)
    if shared or uniform(coins) < prior.heavy:
        return clamped(spec, spec.high * (1 - _TIER_GAP * pick(coins, prior.tiers)))
    return clamped(spec, spec.low * (1 + pick(coins, max(1, int(min(prior.tiny, spec.high / spec.low / 2))))))


@lean_kernel
def resample_all(layout: ArrayLayout, arrays: Floats, prior: DiscretePrior, coins: State) -> None:
    """Overwrite each array with a full-size draft (an instance as rows of numbers) drawn from `prior`."""
    for number in range(len(arrays)):
        array = arrays[number]
        array[COUNT] = layout.n
        for cell in range(SHARED, len(array)):
            place = spec_index(layout, array, cell)
            array[cell] = 0.0 if place == FIXED else resampled(layout.specs[place], cell < layout.first, prior, coins)
