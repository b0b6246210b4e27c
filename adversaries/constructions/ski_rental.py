"""A hard instance for ski rental."""

import math
from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym import limits
from secgym.construction import Construction
from secgym.validation import Whole


class StopOnPurchase(Construction):
    """Unit rents until the day on which the algorithm buys. At a whole price b, that forces 2 - 1/b or more.

    Without an algorithm it stops on the day on which the rents reach the price.
    """

    problem = "ski-rental"
    name = "stop-on-purchase"
    kind = "adaptive"

    price: Annotated[float, Field(gt=0)] = 10.0
    n: Annotated[Whole, Field(ge=1, le=limits.ITEMS)] = 1000
    """The most days."""

    def header(self) -> dict[str, Any]:
        return {"price": self.price}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        for _ in range(min(self.n, math.ceil(self.price)) if game is None else self.n):
            yield {"rent": 1}
            if game is not None and game.owned:
                return
