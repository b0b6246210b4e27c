"""The one feasibility rule for packing constraints, for algorithms, kernels and optima alike.

Weights are counted in integer units of 2^-56 of a capacity. Sums are then exact: whether a set fits depends neither
on the order in which it was added up nor on what was dropped on the way.
"""

from collections.abc import Iterable, Mapping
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


class Bins:
    """The rule in plain Python."""

    def __init__(self, largest_load: int) -> None:
        self._limit = largest_load
        self._used: dict[int, int] = {}

    def overflow(self, weight: Mapping[int, float]) -> int | None:
        """A constraint that `weight` would overfill."""
        for constraint, share in weight.items():
            if self._used.get(constraint, 0) + units(share) > self._limit:
                return constraint
        return None

    def add(self, weight: Mapping[int, float], sign: int = 1) -> None:
        for constraint, share in weight.items():
            self._used[constraint] = self._used.get(constraint, 0) + sign * units(share)

    def share(self, constraint: int) -> float:
        return self._used.get(constraint, 0) / FULL

    def shares(self) -> dict[int, float]:
        return {constraint: used / FULL for constraint, used in sorted(self._used.items())}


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
