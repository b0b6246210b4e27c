"""`fifo`, which is also the `greedy` of `paging`."""

from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum


class Fifo(Algorithm):
    """Evict the page that has been in the cache longest."""

    problem = "paging"
    name = "fifo"
    guarantee = "k"

    def arrive(self, item: Any, game: Any) -> None:
        if item.page not in game.cache:
            game.evict(game.cache[0])

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """There is no additive constant, as the optimum starts with the same cache."""
        return Bound(instance.k, "Sleator and Tarjan, Amortized efficiency of list update and paging rules")


class Greedy(Fifo):
    """Every eviction costs the same today, so make the first that is legal: that of the oldest page."""

    name = "greedy"
