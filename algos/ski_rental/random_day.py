"""`random-day`, from Karlin, Manasse, McGeoch and Owicki, Competitive randomized algorithms for nonuniform problems."""

from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.errors import BadInput
from secgym.model.optimum import Optimum

from .unit_rents import check_unit_rents


class RandomDay(Algorithm):
    """At unit rents and a whole price b, buy on day i <= b with a chance in proportion to (1 - 1/b)^(b - i)."""

    problem = "ski-rental"
    name = "random-day"
    guarantee = "1 / (1 - (1 - 1/price)^price), under e/(e - 1); needs unit rents and a whole price"
    _search_assumptions = ("rent == 1",)

    def arrive(self, item: Any, game: Any) -> None:
        if game.owned:
            return
        q, days_left = 1 - 1 / game.price, game.price - game.round
        # Today's share of the chances of today and all later days, which are a geometric series.
        if days_left <= 0 or game.coins.flip(q**days_left * (1 - q) / (1 - q ** (days_left + 1))):
            game.buy()

    def check(self, instance: Any) -> None:
        if instance.price % 1 or instance.price > 1e9:  # beyond that, 1 - 1/b has too few digits
            raise BadInput(f"random-day needs a whole price of at most 10^9, got {instance.price!r}")
        check_unit_rents(instance, self.name)

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        source = "Karlin, Manasse, McGeoch and Owicki, Competitive randomized algorithms for nonuniform problems"
        return Bound(1 / (1 - (1 - 1 / instance.price) ** instance.price), source)
