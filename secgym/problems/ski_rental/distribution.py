"""The benchmark's instances of `ski-rental`."""

from random import Random
from typing import Any

from secgym.base.draws import log_uniform

SETTINGS = {"typical": {"n": 100, "price": 40}, "large": {"n": 400, "price": 160}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Unit rents. The price and the number of days are independent, and each is uniform on a log scale."""
    price, days = int(log_uniform(rng, 2, settings["price"] + 1)), int(log_uniform(rng, 1, settings["n"] + 1))
    return {"price": price, "items": [{"rent": 1}] * days}
