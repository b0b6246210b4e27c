"""`greedy` for `convex-secretary`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

import math

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.kernels import ConvexArrays, accept, earned, gain, new_hand
from secgym.problems.convex_secretary.rules import ConvexGame

from .subsets import MOST_ITEMS, expected_profit, tabulate_gains


class Greedy(Algorithm):
    """Accept every item that fits and adds to the profit. It is a baseline, and not in the paper."""

    problem = "convex-secretary"
    name = "greedy"
    guarantee = "1/n, for n profitable items"

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if game.gain(item) > 0:
            game.accept(item)

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        profitable = int(np.count_nonzero(instance.alone > 0))
        return Bound(1 / max(1, profitable), "1/n: it takes the first of the n profitable items, and never loses")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        return Compiled(_play, instance.table, costs.convex_greedy_compiled(instance.arrivals, instance.dimensions))

    def shortcut(self, instance: ConvexInstance) -> Shortcut | None:
        items = np.flatnonzero(instance.alone > 0)
        if not instance.compilable or len(items) > MOST_ITEMS:
            return None

        def expected_value() -> float:
            gains = tabulate_gains(instance.table, items)
            return expected_profit(gains, len(gains) - 1, math.ulp(0), np.zeros(0), np.zeros(len(gains)))

        seconds = costs.convex_greedy_exact(len(instance.items), instance.dimensions, len(items))
        return Shortcut("subset DP", seconds, expected_value)


@kernel
def _play(table: ConvexArrays, order: Ints, coins: State) -> float:
    """A whole episode. `hand` is the set held so far."""
    hand = new_hand(table)
    for item in order:
        if gain(table, hand, item) > 0:
            accept(table, hand, item)
    return earned(table, hand)
