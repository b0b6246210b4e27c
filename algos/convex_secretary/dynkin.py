"""Dynkin's rule on the items' own profits, which the online algorithms run in case one item is worth the most.

A best-so-far that would not make a profit is passed over. The printed algorithms would accept it.

A *blank* is an arrival that uses up its turn and is otherwise ignored.
"""

import math

from secgym.arrays import Floats, Ints
from secgym.base.set_instance import TIE
from secgym.kernels import lean_kernel
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame

from .rank_key import RankKey, best_first, outranks


class FirstLeader:
    """After `sampled` arrivals, picks the first whose profit is positive and the best so far, and no other."""

    def __init__(self, sampled: int) -> None:
        self._to_watch, self._picked = sampled, False
        self._best: RankKey | None = None

    def picks(self, profit: RankKey | None) -> bool:
        """Call it at every arrival, with None for a blank."""
        self._to_watch -= 1
        if self._picked or profit is None or profit.figure <= 0 or (self._best and profit < self._best):
            return False
        self._best, self._picked = profit, self._to_watch < 0
        return self._picked


class Dynkin:
    """Watches n/e arrivals, then accepts the first whose own profit is the best so far."""

    def __init__(self, game: ConvexGame) -> None:
        self._leader = FirstLeader(int(game.n / math.e))

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if self._leader.picks(RankKey(game.value([item]), item.value, item.index, game.tolerance(TIE))):
            game.accept(item)


@lean_kernel
def first_leader(stream: Ints, sampled: int, profits: Floats, scales: Floats, tie: float) -> int:
    """The item that `FirstLeader` picks, or -1. A blank in `stream` is -1 too."""
    best = -1
    for turn, item in enumerate(stream):
        if item < 0 or profits[item] <= 0:
            continue
        if best < 0 or outranks(profits[item], scales[item], item, profits[best], scales[best], best, tie):
            if turn >= sampled:
                return int(item)
            best = item
    return -1


@lean_kernel
def dynkin_profit(order: Ints, alone: Floats, values: Floats, tie: float) -> float:
    item = first_leader(order, int(len(order) / math.e), alone, values, tie)
    return alone[item] if item >= 0 else 0.0


def expected_dynkin_profit(instance: ConvexInstance) -> float:
    """Exact, in time proportional to the arrivals times the profitable items."""
    alone = instance.alone
    ranked = best_first((alone > 0).nonzero()[0], alone, instance.table.values, instance.tie)
    return _expectation(alone[ranked], instance.arrivals) if len(ranked) else 0.0


@lean_kernel
def _expectation(profits: Floats, arrivals: int) -> float:
    """An item is picked if the better ones come later, and the best before it is in the sample or there is none."""
    sampled, total = int(arrivals / math.e), 0.0
    for before in range(sampled, arrivals):
        leading, every, later = profits[0], profits[0], 1.0
        for better in range(1, len(profits)):
            later *= max(0, arrivals - before - better) / (arrivals - better)
            leading += later * profits[better]
            every += profits[better]
        first = later * every
        total += first + (leading - first) * sampled / max(1, before)
    return total / arrivals
