"""`marking`, from Fiat, Karp, Luby, McGeoch, Sleator and Young, Competitive paging algorithms."""

from bisect import bisect_left, bisect_right
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum


class Marking(Algorithm):
    """Mark each page that is requested. On a miss evict a uniform unmarked page, first clearing the marks if none is.

    Every page starts marked.
    """

    problem = "paging"
    name = "marking"
    guarantee = "2 H(k); H(k) with k + 1 pages"

    def start(self, game: Any) -> None:
        self._unmarked: list[int] = []

    def arrive(self, item: Any, game: Any) -> None:
        if item.page not in game.cache:
            self._unmarked = self._unmarked or sorted(game.cache)
            game.evict(self._unmarked.pop(game.coins.pick(len(self._unmarked))))
        else:
            del self._unmarked[bisect_left(self._unmarked, item.page) : bisect_right(self._unmarked, item.page)]

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """There is no additive constant, as the optimum starts with the same cache."""
        harmonic = sum(1 / each for each in range(1, instance.k + 1))
        others = {item.page for item in instance.items if item.page >= instance.k}
        source = "Fiat, Karp, Luby, McGeoch, Sleator and Young, Competitive paging algorithms"
        return Bound(harmonic, f"{source}: k + 1 pages") if len(others) <= 1 else Bound(2 * harmonic, source)
