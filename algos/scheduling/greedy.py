"""`greedy` for `scheduling`: Graham's list scheduling."""

import heapq
from itertools import pairwise
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum

_MOST_SCANNED = 32
"""Up to this many machines, looking at each is quicker than a heap."""


class Greedy(Algorithm):
    """Give the job to the least loaded machine, the first among equals."""

    problem = "scheduling"
    name = "greedy"
    guarantee = "2 - 1/m; 4/3 - 1/(3m) if the sizes fall"

    _heap: list[tuple[float, int]] | None = None

    def arrive(self, item: Any, game: Any) -> None:
        loads = game.loads
        if len(loads) <= _MOST_SCANNED:
            game.place(item, loads.index(min(loads)))
            return
        self._heap = self._heap or sorted((load, machine) for machine, load in enumerate(loads))
        game.place(item, machine := self._heap[0][1])
        heapq.heapreplace(self._heap, (game.loads[machine], machine))

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        m = instance.machines
        if not instance.random_order and all(one.size >= other.size for one, other in pairwise(instance.items)):
            return Bound(4 / 3 - 1 / (3 * m), "Graham, Bounds on multiprocessing timing anomalies: the sizes fall")
        return Bound(2 - 1 / m, "Graham, Bounds for certain multiprocessing anomalies")
