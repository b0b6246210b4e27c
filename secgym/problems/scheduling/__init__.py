"""`scheduling`."""

from typing import Any

from secgym.online.problem import OnlineProblem, Real, Whole, move
from secgym.solvers.makespan import least_makespan, schedule

_MOST_GAUGES = 24


class Scheduling(OnlineProblem):
    """Place each job on one of some identical machines, for good, and keep the largest load low."""

    item = {"size": Real(positive=True, search=(1, 100))}
    machines: int = Whole(1, 100_000, default=3)
    optimum_depends_on_order = False
    stacked_in = "machine"

    def start(self) -> None:
        self.loads = [0.0] * self.machines

    def moves(self, item: Any) -> list[Any]:
        return [("place", item, machine) for machine in range(self.machines)]

    def is_legal(self, item: Any, move: Any) -> bool:
        return move is not None and move[1] is item and move[2] % 1 == 0 and 0 <= move[2] < self.machines

    @move
    def place(self, item: Any, machine: int) -> None:
        """Give the current job to a machine."""
        self.loads[int(machine)] += item.size

    def cost(self) -> float:
        return max(self.loads)

    def state_key(self) -> Any:
        return sorted(self.loads)

    def most_cost(self, items: list[Any]) -> float:
        return sum(item.size for item in items)

    def optimum(self, items: list[Any], seconds: float) -> tuple[list[Any], float | None]:
        machines, least = schedule([item.size for item in items], self.machines, seconds)
        return [("place", item, machine) for item, machine in zip(items, machines, strict=True)], least

    def quick_optimum(self, items: list[Any]) -> float:
        return least_makespan([item.size for item in items], self.machines)

    def gauges(self) -> dict[str, float]:
        """The first machines' loads, as shares of the largest."""
        largest = self.cost() or 1.0
        return {f"machine {machine}": load / largest for machine, load in enumerate(self.loads[:_MOST_GAUGES])}


PROBLEM = Scheduling
