"""Algorithms 6 and 7 of Barman et al.: splitting an item's value among the dimensions.

A density rho_i could earn at most max_t (rho_i t - C_i(t)) in dimension i. An item's densities are *proper* if they
add up to its value and this amount, its *level*, is the same in every dimension.

The printed versions assume whole-numbered costs and known total sizes, and Algorithm 6 may divide by t = 0. Here t
lies between 1 and the capacity or `size_cap`, and Algorithm 7 takes Newton steps in place of a binary search.
"""

import math
from typing import Annotated

from pydantic import Field

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel
from secgym.problems.convex_secretary.costs import CAPACITY, EXPONENT, KIND, POWER, SCALE, Curves, rise
from secgym.validation import Whole

SIZE_CAP = 1_000_000  # by default, the largest load at which densities are proper
SizeCap = Annotated[Whole, Field(ge=1)]


@lean_kernel
def find_density(curves: Curves, dimension: int, level: float, size_cap: int) -> tuple[int, float]:
    """Algorithm 6: the largest t with t c(t) - C(t) <= level, and C(t). The density is (level + C(t)) / t."""
    shapes = curves.shapes
    if shapes[dimension, KIND] == CAPACITY:
        return int(shapes[dimension, SCALE]), 0.0
    low, high = 1, size_cap
    bend = shapes[dimension, SCALE] * (shapes[dimension, EXPONENT] - 1)
    if shapes[dimension, KIND] == POWER and bend > 0:  # t c(t) - C(t) lies between bend (t - 1)^p and bend t^p
        near = int(min((level / bend) ** (1 / shapes[dimension, EXPONENT]), size_cap))
        low, high = max(low, near), min(high, near + 1)
    middle = high
    while low < high:
        if middle * rise(curves, dimension, middle - 1, 1) - rise(curves, dimension, 0, middle) <= level:
            low = middle
        else:
            high = middle - 1
        middle = (low + high + 1) // 2
    return low, rise(curves, dimension, 0, low)


@lean_kernel
def proper_density(
    curves: Curves, value: float, size: Ints, size_cap: int, tie: float, worths: Floats
) -> tuple[float, float]:
    """Algorithm 7, for an eligible item: its level and the scale of that. It sets `worths[i]` to rho_i s_i.

    In one dimension the level rises with the density, which is returned in its place.
    """
    dimensions, occupied = len(size), 0
    for dimension in range(dimensions):
        occupied += size[dimension] > 0
        worths[dimension] = value / dimensions
    if not occupied:
        return math.inf, 0.0
    if dimensions == 1:
        return value / size[0], value / size[0]

    level, scale = 0.0, 0.0
    while True:
        cost, bulk = 0.0, 0.0
        for dimension in range(dimensions):
            worths[dimension] = 0.0
            if size[dimension]:
                units, total = find_density(curves, dimension, level, size_cap)
                cost += size[dimension] * total / units
                bulk += size[dimension] / units
                worths[dimension] = size[dimension] * (level + total) / units
        higher, scale = (value - cost) / bulk, value / bulk
        if higher <= max(level, tie * scale):
            return level, scale
        level = higher
