"""The benchmark's instances of `vector-packing`."""

from random import Random
from typing import Any

from secgym.base.draws import log_normal, log_uniform, rounded, subset, uniform

SETTINGS = {"typical": {"n": 30, "dimensions": 4, "k": 2}, "large": {"n": 90, "dimensions": 8, "k": 2}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Sparse weights, and values that are nearly proportional to them."""
    scale, items = log_uniform(rng, 1e-3, 1e3), []
    for _ in range(settings["n"]):
        rows = sorted(subset(rng, settings["dimensions"], settings["k"]))
        weight = {str(row): rounded(uniform(rng, 0.05, 0.75)) for row in rows}
        items.append({"value": rounded(scale * sum(weight.values()) * log_normal(rng, 0.1)), "weight": weight})
    return {"dimensions": settings["dimensions"], "slack": 0.25, "items": items}
