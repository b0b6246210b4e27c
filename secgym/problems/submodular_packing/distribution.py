"""The benchmark's instances of `submodular-packing`."""

from random import Random
from typing import Any

from secgym.base.draws import log_normal, log_uniform, rounded, uniform

SETTINGS = {"typical": {"n": 40, "dimensions": 2, "capacity": 2}, "large": {"n": 120, "dimensions": 4, "capacity": 4}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Log-normal values, whose scale and spread differ from one instance to the next, and uniform weights."""
    scale, sigma, rows = log_uniform(rng, 1e-3, 1e3), uniform(rng, 1, 3), range(settings["dimensions"])
    items = [
        {
            "value": rounded(scale * log_normal(rng, sigma)),
            "weight": {str(row): rounded(uniform(rng, 0.05, 1)) for row in rows},
        }
        for _ in range(settings["n"])
    ]
    return {"capacities": [settings["capacity"] for _ in rows], "items": items}
