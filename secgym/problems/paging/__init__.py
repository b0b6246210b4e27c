"""`paging`."""

from typing import Any

from secgym.online.problem import OnlineProblem, Whole, move
from secgym.solvers.paging import evictions


class Paging(OnlineProblem):
    """Keep k pages in a cache, evict one for each requested page that is missing, and miss seldom."""

    k: int = Whole(1, 100_000, default=3)
    pages: int | None = Whole(1, 1_000_000, default=None, in_file=False)
    """How many pages a search may request; by default k + 1."""
    default_n = 12
    optimum_depends_on_order = True

    def item(self) -> dict[str, Any]:
        return {"page": Whole(label=True, search=(0, (self.pages or self.k + 1) - 1))}

    def start(self) -> None:
        self.cache = list(range(self.k))  # the page that was loaded first comes first
        self.misses = 0

    def moves(self, item: Any) -> list[Any]:
        return [None] if item.page in self.cache else [("evict", page) for page in self.cache]

    def is_legal(self, item: Any, move: Any) -> bool:
        return item.page in self.cache if move is None else move[1] in self.cache and item.page not in self.cache

    @move
    def evict(self, page: int) -> None:
        """Make room for the requested page, which is loaded when the turn ends."""
        self.cache.remove(page)
        self.misses += 1

    def end_turn(self, item: Any) -> None:
        if len(self.cache) < self.k:
            self.cache.append(item.page)

    def cost(self) -> float:
        return self.misses

    def state_key(self) -> Any:
        return sorted(self.cache)

    def most_cost(self, items: list[Any]) -> float:
        return len(items)

    def optimum(self, items: list[Any]) -> list[Any]:
        return [None if page is None else ("evict", page) for page in evictions([item.page for item in items], self.k)]

    def quick_optimum(self, items: list[Any]) -> float:
        return len(items) - evictions([item.page for item in items], self.k).count(None)


PROBLEM = Paging
