"""`bin-packing`."""

import heapq
from typing import Any

from secgym.online.problem import OnlineProblem, Real, move
from secgym.solvers.bin_packing import fewest_bins, pack

_MOST_GAUGES = 24


class BinPacking(OnlineProblem):
    """Place each item in a bin, for good, and use few bins."""

    capacity: float = Real(positive=True, default=1)
    default_n = 10
    optimum_depends_on_order = False
    stacked_in = "bin"

    def item(self) -> dict[str, Any]:
        most = self.capacity
        return {"size": Real(0, most, positive=True, search=(most / 100, most))}

    def start(self) -> None:
        self.loads: list[float] = []
        self.room = self.capacity * (1 + self.tolerance(1e-9))

    def fits(self, item: Any, bin: int) -> bool:
        """Whether the item fits in that bin. Bin `len(loads)` is a new one."""
        return bin == len(self.loads) or (0 <= bin < len(self.loads) and self.loads[int(bin)] + item.size <= self.room)

    def moves(self, item: Any) -> list[Any]:
        return [("place", item, bin) for bin in range(len(self.loads) + 1) if self.fits(item, bin)]

    def is_legal(self, item: Any, move: Any) -> bool:
        return move is not None and move[1] is item and move[2] % 1 == 0 and self.fits(item, move[2])

    @move
    def place(self, item: Any, bin: int) -> None:
        """Put the current item in a bin."""
        if bin == len(self.loads):
            self.loads.append(item.size)
        else:
            self.loads[int(bin)] += item.size

    def cost(self) -> float:
        return len(self.loads)

    def state_key(self) -> Any:
        return sorted(self.loads)

    def most_cost(self, items: list[Any]) -> float:
        return len(items)

    def optimum(self, items: list[Any], seconds: float) -> tuple[list[Any], float | None]:
        bins, least = pack([item.size for item in items], self.room, seconds)
        moves = [("place", item, bin) for item, bin in zip(items, bins, strict=True)]
        return moves, least if least <= max(bins, default=-1) else None

    def quick_optimum(self, items: list[Any]) -> float:
        return fewest_bins([item.size for item in items], self.room)

    def tie_breaker(self, items: list[Any]) -> float:
        """How nearly the items fit in one bin fewer than the optimum, when each goes to the emptiest, largest first."""
        sizes = sorted((float(item.size) for item in items), reverse=True)
        loads = [0.0] * (fewest_bins(sizes, self.room) - 1)
        for size in sizes if loads else ():
            heapq.heapreplace(loads, loads[0] + size)
        overflow = sum(max(0.0, load / self.room - 1) for load in loads) if loads else 1.0
        return 0.99 * max(0.0, 1 - overflow)

    def gauges(self) -> dict[str, float]:
        """The newest bins."""
        return {f"bin {bin}": self.loads[bin] / self.capacity for bin in range(len(self.loads))[-_MOST_GAUGES:]}


PROBLEM = BinPacking
