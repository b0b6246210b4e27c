"""`first-fit`, which is also the `greedy` of `bin-packing`."""

import math
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum

MOST_SCANNED = 32
"""Up to this many bins, looking at each is quicker than keeping an index of them."""


class FirstFit(Algorithm):
    """Put the item in the first bin where it fits, or else in a new one."""

    problem = "bin-packing"
    name = "first-fit"
    guarantee = "1.7"

    _tree: "LeastLoads | None" = None

    def arrive(self, item: Any, game: Any) -> None:
        loads, size, room = game.loads, item.size, game.room
        if len(loads) > MOST_SCANNED:
            if self._tree is None or len(loads) == self._tree.leaves:
                self._tree = LeastLoads(loads)
            game.place(item, index := self._tree.first_fit(size, room))
            self._tree.update(index, game.loads[index])
            return
        for index, load in enumerate(loads):
            if load + size <= room:
                game.place(item, index)
                return
        game.place(item, len(loads))

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        return Bound(1.7, "Dósa and Sgall, First Fit bin packing: A tight analysis")


class Greedy(FirstFit):
    """Open a bin only when the item fits in no other: first fit."""

    name = "greedy"


class LeastLoads:
    """A binary tree over the bins, and some empty ones, in which each node has the least load beneath it."""

    def __init__(self, loads: list[float]) -> None:
        self.leaves = 2 ** math.ceil(math.log2(len(loads) + 1))
        self._least = least = [0.0] * self.leaves + [*loads] + [0.0] * (self.leaves - len(loads))
        for node in range(self.leaves - 1, 0, -1):
            least[node] = min(least[2 * node], least[2 * node + 1])

    def first_fit(self, size: float, room: float) -> int:
        node, least, leaves = 1, self._least, self.leaves
        while node < leaves:
            node = 2 * node if least[2 * node] + size <= room else 2 * node + 1
        return node - leaves

    def update(self, index: int, load: float) -> None:
        node, least = self.leaves + index, self._least
        while node and least[node] != load:
            least[node] = load
            load, node = min(load, least[node ^ 1]), node // 2
