"""The benchmark's instances of `convex-secretary`."""

from random import Random
from typing import Any

from secgym.base.draws import log_normal, log_uniform, rounded, uniform, whole

SETTINGS = {
    "typical": {"n": 40, "cost": "power", "max_size": 4},
    "large": {"n": 160, "cost": "power", "max_size": 4},
}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Log-normal values, whose scale and spread differ from one instance to the next, against a power cost."""
    scale, sigma = log_uniform(rng, 1e-3, 1e3), uniform(rng, 1, 3)
    items = [
        {"value": rounded(scale * log_normal(rng, sigma)), "size": [whole(rng, 1, settings["max_size"])]}
        for _ in range(settings["n"])
    ]
    return {"costs": [{"type": "power", "coefficient": rounded(scale / 10), "exponent": 2}], "items": items}
