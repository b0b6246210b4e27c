"""`break-even`."""

import math
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum

from .unit_rents import has_unit_rents


class BreakEven(Algorithm):
    """Buy on the day whose rent would bring the rents up to the price."""

    problem = "ski-rental"
    name = "break-even"
    guarantee = "2; 2 - 1/price at unit rents and a whole price"

    def arrive(self, item: Any, game: Any) -> None:
        # With the tolerance, ten rents of 0.1 reach a price of 1.
        if not game.owned and game.paid + item.rent >= game.price * (1 - game.tolerance(1e-12)):
            game.buy()

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """It rents for less than the price, and buys only where the optimum pays the price."""
        ratio = 1 + (math.ceil(instance.price) - 1) / instance.price if has_unit_rents(instance) else 2.0
        return Bound(ratio, "Karlin, Manasse, Rudolph and Sleator, Competitive snoopy caching")
