"""The benchmark's instances of `ski-rental`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, log_uniform

SETTINGS = {"typical": {"n": 100, "price": 40}, "large": {"n": 400, "price": 160}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Unit rents. The price and the number of days are independent, and each is uniform on a log scale."""
    return _instance(int(log_uniform(rng, 2, settings["price"] + 1)), int(log_uniform(rng, 1, settings["n"] + 1)))


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """A season ends on the day of purchase, whichever that is up to twice the price. Or it lasts."""
    n, price = settings["n"], settings["price"]
    for each, step in ((2, 1), (price // 4, 1), (price, price // 4)):
        for days in [*range(step, 2 * each + 1, step), n]:
            yield f"{days} days at a price of {each}", _instance(each, days)


def _instance(price: int, days: int) -> Keys:
    return {"price": price, "items": [{"rent": 1}] * days}
