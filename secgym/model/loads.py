"""The one feasibility rule for packing constraints, for algorithms, kernels and optima alike.

Weights are counted in integer units of 2^-56 of a capacity. Sums are then exact: whether a set fits depends neither
on the order in which it was added up nor on what was dropped on the way.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel

FULL = 2**56
MOST_OVERRUN = 60.0
"""The most extra capacity that an algorithm may have, in capacities. It keeps a load plus any weight inside 64 bits."""


def units(share: float) -> int:
    """A weight, given as a share of its capacity."""
    return round(min(share, MOST_OVERRUN + 2) * FULL)


@lru_cache(maxsize=64)
def limit(tolerance: float, overrun: float = 0.0) -> int:
    """The largest load that fits. The few spare units cover rounding, so that 1 + tolerance as written still fits."""
    return FULL + units(overrun) + units(tolerance) + 64


class Loads(NamedTuple):
    """The constraints as a sparse matrix, by option: an item, or an edge of a matching.

    Option o puts `share[e]`, which is `units[e]`, on constraint `row[e]`, for e from `start[o]` to `start[o + 1]`.
    """

    start: Ints
    row: Ints
    share: Floats
    units: Ints
    rows: int
    limit: int


def tabulate_loads(weights: Iterable[Mapping[int, float]], constraints: int, largest_load: int) -> Loads:
    """`weights` holds, for each option, its share of each constraint's capacity."""
    start, constraint, shares = [0], [], []
    for weight in weights:
        for place in sorted(weight):
            if weight[place]:
                constraint.append(place)
                shares.append(weight[place])
        start.append(len(constraint))
    share = np.array(shares, np.float64)
    amounts = np.rint(np.minimum(share, MOST_OVERRUN + 2) * FULL).astype(np.int64)
    return Loads(np.array(start, np.int64), np.array(constraint, np.int64), share, amounts, constraints, largest_load)


@lean_kernel
def has_room(loads: Loads, used: Ints, option: int) -> bool:
    for entry in range(loads.start[option], loads.start[option + 1]):
        if used[loads.row[entry]] + loads.units[entry] > loads.limit:
            return False
    return True


@lean_kernel
def charge(loads: Loads, used: Ints, option: int, sign: int) -> None:
    for entry in range(loads.start[option], loads.start[option + 1]):
        used[loads.row[entry]] += sign * loads.units[entry]
