"""Cells made of few ingredients, for searching structure rather than numbers.

Values come in two scales: heavy ones that are all but equal, and tiny ones that only set ties. Other numbers are simple
fractions of their range, and labels come from a short list, so that items collide.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.coins import State, pick, uniform
from secgym.kernels import lean_kernel
from secgym.spaces.columns import Number
from secgym.spaces.draft_arrays import COUNT, FIXED, SHARED, ArrayLayout, ColumnSpec, clamped, scale_place
from secgym.spaces.space import Space

_FRACTIONS = np.array([1, 1, 1 / 2, 1 / 2, 1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 8])


class DiscretePrior(NamedTuple):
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
def resampled(scale: ColumnSpec, shared: bool, palette: DiscretePrior, coins: State) -> float:
    if scale.label:
        count = int(scale.high) + 1
        in_use = min(count, max(2, round(palette.labels * count)))
        return -1.0 if scale.low < 0 and uniform(coins) < 0.45 else float(pick(coins, in_use))
    if not scale.worth:
        fraction = _FRACTIONS[pick(coins, len(_FRACTIONS))]
        return 0.0 if scale.zero and uniform(coins) < 0.4 else clamped(scale, scale.high * fraction)
    if shared or uniform(coins) < palette.heavy:
        return clamped(scale, scale.high * (1 - 1e-5 * pick(coins, palette.tiers)))
    return clamped(scale, scale.low * (1 + pick(coins, max(1, int(min(palette.tiny, scale.high / scale.low / 2))))))


@lean_kernel
def resample_all(layout: ArrayLayout, arrays: Floats, palette: DiscretePrior, coins: State) -> None:
    """Fill every row of every sheet."""
    for number in range(len(arrays)):
        array = arrays[number]
        array[COUNT] = layout.n
        for cell in range(SHARED, len(array)):
            place = scale_place(layout, array, cell)
            array[cell] = (
                0.0 if place == FIXED else resampled(layout.scales[place], cell < layout.first, palette, coins)
            )
