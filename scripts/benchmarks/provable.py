"""Plain algorithms whose worst ratios on a few items are known."""

import math
from typing import Any


class Swap:
    """The README's: drop the cheapest items to make room for one that is worth more than twice as much."""

    def arrive(self, item: Any, game: Any) -> None:
        kept = sorted(game.held, key=lambda held: held.value)
        dropped = []
        while not game.feasible([*kept, item]):
            dropped.append(kept.pop(0))
        if item.value > 2 * game.value(dropped):
            for held in dropped:
                game.drop(held)
            game.accept(item)


class Golden:
    """Iwama and Taketomi's removable knapsack, for value == weight."""

    enough = (math.sqrt(5) - 1) / 2

    def arrive(self, item: Any, game: Any) -> None:
        if game.value() >= self.enough:
            return
        keep = [item]
        if item.value < self.enough:
            pool = [*game.held, item]
            medium = sorted((each for each in pool if each.value > 1 - self.enough), key=lambda each: each.value)
            keep = (medium if game.feasible(medium) else medium[:1]) + [each for each in pool if each not in medium]
            while not game.feasible(keep):
                keep.pop()
        for held in game.held:
            if held not in keep:
                game.drop(held)
        if item in keep:
            game.accept(item)


class Dynkin:
    """From arrival n/e on, accept whatever is the best so far."""

    best = -math.inf

    def arrive(self, item: Any, game: Any) -> None:
        if game.round >= math.ceil(game.n / math.e) and item.value > self.best and game.fits(item):
            game.accept(item)
        self.best = max(self.best, item.value)


class Patient:
    """Watch a random half of the arrivals, then accept whatever is as good as the best so far."""

    def start(self, game: Any) -> None:
        self.sample = game.coins.binomial(game.n, 0.5)
        self.best = 0.0

    def arrive(self, item: Any, game: Any) -> None:
        if game.round > self.sample and item.value >= self.best and game.fits(item):
            game.accept(item)
        self.best = max(self.best, item.value)
