"""Secretary algorithms for a sum of weights, one for each kind of matroid: the black box of Algorithm 4.

Each is told the length of its stream. A blank uses up its turn, and is otherwise ignored.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable

from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.matroids import Graphic, Laminar, Matroid, Partition, Uniform
from secgym.problems.convex_secretary.rules import ConvexGame

from .rank_key import RankKey

LAMINAR_SAMPLE = 0.7  # each arrival's chance of being in the sample of `Improving`
_ALPHAS = {"uniform": math.e, "partition": math.e, "graphic": 2 * math.e, "laminar": 4.75}


class Subroutine:
    """With no matroid, it selects every positive weight."""

    def __init__(self, sampled: int = 0) -> None:
        self._to_watch = sampled

    def selects(self, item: ConvexItem, weight: RankKey) -> bool:
        """An item whose weight is not positive is a blank."""
        self._to_watch -= 1
        return weight.figure > 0 and self._see(item, weight)

    def pass_blank(self) -> None:
        self._to_watch -= 1

    @property
    def _sampling(self) -> bool:
        return self._to_watch >= 0

    def _see(self, item: ConvexItem, weight: RankKey) -> bool:
        return True


class Virtual(Subroutine):
    """In each part keep the r heaviest items seen, and select one that pushes out a sample or fills an empty place.

    The virtual algorithm of Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack Secretary Problem with Applications".
    """

    def __init__(self, arrivals: int, part: Callable[[ConvexItem], int], capacity: Callable[[int], int]) -> None:
        super().__init__(int(arrivals / math.e))
        self._part, self._capacity = part, capacity
        self._heaviest: dict[int, list[tuple[RankKey, bool]]] = defaultdict(list)

    def _see(self, item: ConvexItem, weight: RankKey) -> bool:
        part = self._part(item)
        heaviest, entry = self._heaviest[part], (weight, self._sampling)
        if len(heaviest) < self._capacity(part):
            heapq.heappush(heaviest, entry)
            return not self._sampling
        _, was_sampled = heapq.heappushpop(heaviest, entry)
        return was_sampled and not self._sampling


class Improving(Subroutine):
    """Select an item that enters the heaviest basis of all seen, if there is room for it.

    Huang, Parsaeian and Zhu, "Laminar Matroid Secretary: Greedy Strikes Back".
    """

    def __init__(self, game: ConvexGame, arrivals: int, matroid: Matroid) -> None:
        super().__init__(game.coins.binomial(arrivals, LAMINAR_SAMPLE))
        self._game, self._selected = game, matroid.empty()
        self._basis: dict[ConvexItem, RankKey] = {}

    def _see(self, item: ConvexItem, weight: RankKey) -> bool:
        weights = self._basis | {item: weight}
        heaviest = self._game.basis(sorted(weights, key=weights.__getitem__, reverse=True))
        self._basis = {each: weights[each] for each in heaviest}
        return not self._sampling and item in self._basis and bool(self._selected.extend([item]))


class ThresholdPrice(Subroutine):
    """Select greedily above the top weight of the first half, halved a random number of times.

    Babaioff, Immorlica and Kleinberg, "Matroids, Secretary Problems, and Online Mechanisms".
    """

    def __init__(self, game: ConvexGame, arrivals: int, matroid: Matroid) -> None:
        super().__init__(arrivals // 2)
        self._halvings = game.coins.pick(1 + math.ceil(math.log2(max(1, game.rank))))
        self._price, self._selected = 0.0, matroid.empty()

    def _see(self, item: ConvexItem, weight: RankKey) -> bool:
        if self._sampling:
            self._price = max(self._price, weight.figure / 2**self._halvings)
            return False
        return weight.figure + weight.tie * weight.scale >= self._price and bool(self._selected.extend([item]))


def subroutine_for(game: ConvexGame, arrivals: int) -> Subroutine:
    match game.matroid:
        case None:
            return Subroutine()
        case Uniform(rank=rank):
            return Virtual(arrivals, lambda item: 0, lambda part: rank)
        case Partition(capacities=capacities):
            return Virtual(arrivals, lambda item: item.part or 0, capacities.__getitem__)
        case Graphic():  # Korula and Pál, "Algorithms for Secretary Problems on Graphs and Hypergraphs"
            owner = max if game.coins.flip() else min
            return Virtual(arrivals, lambda item: owner(item.ends or ()), lambda vertex: 1)
        case Laminar() as matroid:
            return Improving(game, arrivals, matroid)
        case matroid:
            return ThresholdPrice(game, arrivals, matroid)


def alpha(matroid: Matroid | None) -> float | None:
    """The subroutine earns at least 1/alpha of the heaviest basis. For an oracle alpha is only known as O(log r)."""
    return _ALPHAS.get(matroid.type) if matroid else 1.0
