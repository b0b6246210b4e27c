"""The benchmark's instances of `convex-secretary`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, any_scale, hard_values, log_normal, rounded, uniform, whole

SETTINGS = {
    "typical": {"n": 40, "cost": "power", "max_size": 4},
    "large": {"n": 160, "cost": "power", "max_size": 4},
}
_ITEMS_PER_UNIT = 10
"""A median item breaks even at a load of n over this."""


def draw(rng: Random, settings: Keys) -> Keys:
    """Log-normal values per unit of size, against a cost so steep that only the best few items pay."""
    scale, sigma, exponent = any_scale(rng), uniform(rng, 0.3, 0.8), round(uniform(rng, 3, 4), 2)
    coefficient = rounded(scale / (settings["n"] / _ITEMS_PER_UNIT) ** (exponent - 1))
    sizes = [whole(rng, 2, settings["max_size"]) for _ in range(settings["n"])]
    items = [{"value": rounded(scale * size * log_normal(rng, sigma)), "size": [size]} for size in sizes]
    return {"costs": [{"type": "power", "coefficient": coefficient, "exponent": exponent}], "items": items}


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """The best item fills a knapsack, so any other blocks it. Or all items pay, and waiting is a loss."""
    n, most = settings["n"], settings["max_size"]
    for name, values in hard_values(rng, n):
        for kind, size in (("large", most), ("small", 1)):
            items = [{"value": value, "size": [size if place else most]} for place, value in enumerate(values)]
            yield f"{name}, the others {kind}", {"costs": [{"type": "capacity", "capacity": most}], "items": items}
    for room in (n // 4, n // 2, n):
        scale = any_scale(rng)
        items = [{"value": rounded(scale * log_normal(rng, 0.01)), "size": [1]} for _ in range(n)]
        yield f"like items, with room for {room}", {"costs": [{"type": "capacity", "capacity": room}], "items": items}
