"""`greedy` for `ski-rental`."""

from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum


class Greedy(Algorithm):
    """Do what is cheapest today: buy only on a day whose rent is at least the price."""

    problem = "ski-rental"
    name = "greedy"

    def arrive(self, item: Any, game: Any) -> None:
        if not game.owned and item.rent >= game.price:
            game.buy()

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        return Bound(None, "it may rent for ever")
