"""`lru`."""

from collections import OrderedDict
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum


class Lru(Algorithm):
    """Evict the page whose last request is the oldest. At the start that is page 0, then page 1, and so on."""

    problem = "paging"
    name = "lru"
    guarantee = "k"

    def start(self, game: Any) -> None:
        self._by_last_use = OrderedDict.fromkeys(game.cache)

    def arrive(self, item: Any, game: Any) -> None:
        if item.page in self._by_last_use:
            self._by_last_use.move_to_end(item.page)
        else:
            game.evict(self._by_last_use.popitem(last=False)[0])
            self._by_last_use[item.page] = None

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """There is no additive constant, as the optimum starts with the same cache."""
        return Bound(instance.k, "Sleator and Tarjan, Amortized efficiency of list update and paging rules")
