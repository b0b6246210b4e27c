"""`best-fit`."""

from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum
from secgym.solvers.bin_packing import FullestBins

from .first_fit import MOST_SCANNED


class BestFit(Algorithm):
    """Put the item in the fullest bin where it fits, the first among equals, or else in a new one."""

    problem = "bin-packing"
    name = "best-fit"
    guarantee = "1.7"

    _sorted: FullestBins | None = None

    def arrive(self, item: Any, game: Any) -> None:
        loads, size, room = game.loads, item.size, game.room
        best, fullest = len(loads), 0.0
        if len(loads) > MOST_SCANNED:
            self._sorted = self._sorted or FullestBins(loads)
            found = self._sorted.take(size, room)
            game.place(item, best := best if found is None else found)
            self._sorted.add(best, game.loads[best])
            return
        for index, load in enumerate(loads):
            if load + size <= room and load > fullest:
                best, fullest = index, load
        game.place(item, best)

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        return Bound(1.7, "Dósa and Sgall, Optimal analysis of Best Fit bin packing")
