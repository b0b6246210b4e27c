"""What the offline algorithms share: they choose a set in advance, so the order does not matter."""

from collections.abc import Iterable

import numpy as np

from secgym.algorithm import Algorithm, Compiled, Shortcut
from secgym.base.set_instance import TIE
from secgym.coins import Coins, new_state
from secgym.model.game import GameDriver
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame

from .densities import Items
from .rank_key import RankKey


class Offline(Algorithm):
    """A subclass gives `choose`. It is called before the episode, whose arrivals then only accept that set."""

    problem = "convex-secretary"
    offline = True

    def choose(self, game: ConvexGame) -> Items:
        """The set to accept, once every item has arrived in `game`."""
        raise NotImplementedError

    def compiled(self, instance: ConvexInstance) -> Compiled:
        raise NotImplementedError

    def foresee(self, instance: ConvexInstance) -> None:
        self.chosen = {item.index for item in self.choose(_revealed(instance))}

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if item.index in self.chosen:
            game.accept(item)

    def shortcut(self, instance: ConvexInstance) -> Shortcut:
        if not instance.compilable:
            game = _revealed(instance)
            return Shortcut("one run", self.plain_seconds(instance), lambda: game.value(self.choose(game)))
        play, data, seconds = self.compiled(instance)
        return Shortcut("one run", seconds or 0.0, lambda: play(data, np.arange(0), new_state()))


def singles(items: Items) -> list[Items]:
    return [[item] for item in sorted(items, key=lambda item: item.index)]


def most_profitable(game: ConvexGame, candidates: Iterable[Items]) -> Items:
    """The first listed wins a tie."""
    return max(
        (RankKey(game.value(items), sum((item.value for item in items), 0.0), place, game.tolerance(TIE)), items)
        for place, items in enumerate(candidates)
    )[1]


def _revealed(instance: ConvexInstance) -> ConvexGame:
    driver = GameDriver(ConvexGame(instance, Coins(new_state())))
    for item in instance.views:
        driver.reveal(item)
    return driver.game
