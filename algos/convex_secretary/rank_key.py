"""Comparing items by a figure such as density or profit, so that figures which are equal as written tie.

A figure that is a difference carries the rounding error of what it was subtracted from, which is its `scale`.
"""

from dataclasses import dataclass

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel
from secgym.problems.convex_secretary.costs import net

BY_VALUE, BY_SIZE = 0.0, -1.0
"""Two prices for `weigh`."""


@dataclass(frozen=True, slots=True)
class RankKey:
    """The greater is the better one: the larger figure, or on a tie the lower index."""

    figure: float
    scale: float
    index: int
    tie: float

    def __lt__(self, rival: "RankKey") -> bool:
        return outranks(rival.figure, rival.scale, rival.index, self.figure, self.scale, self.index, self.tie)


@kernel
def outranks(
    figure: float, scale: float, index: int, rival: float, rival_scale: float, rival_index: int, tie: float
) -> bool:
    if figure == rival or abs(figure - rival) <= tie * max(scale, rival_scale):
        return index < rival_index
    return figure > rival


@kernel
def weigh(value: float, size: int, price: float, tie: float) -> tuple[float, float]:
    """The weight value - price * size and its scale; or the size itself, at the price BY_SIZE."""
    if price == BY_SIZE:
        return float(size), 0.0
    return net(value, price * size if size else 0.0, tie), value


def best_first(items: Ints, figures: Floats, scales: Floats, tie: float) -> Ints:
    """Sort `items`, given in increasing order, by their `RankKey`."""
    figures, scales = figures[items], scales[items]
    return items[_tiers((-figures).argsort(), figures, scales, tie).argsort(kind="stable")]


@kernel
def _tiers(falling: Ints, figures: Floats, scales: Floats, tie: float) -> Ints:
    tiers = np.zeros(len(falling), np.int64)
    for place in range(1, len(falling)):
        above, item = falling[place - 1], falling[place]
        tiers[item] = tiers[above] + outranks(figures[above], scales[above], 0, figures[item], scales[item], 0, tie)
    return tiers
