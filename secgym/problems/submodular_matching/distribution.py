"""The benchmark's instances of `submodular-matching`."""

from random import Random
from typing import Any

from secgym.base.draws import log_normal, log_uniform, rounded, subset, uniform

SETTINGS = {"typical": {"n": 40, "vertices": 3, "edges": 2}, "large": {"n": 120, "vertices": 8, "edges": 4}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Many items compete for a few vertices. Values are log-normal, on a scale that each vertex has for itself."""
    scale, sigma = log_uniform(rng, 1e-3, 1e3), uniform(rng, 1, 3)
    scales = [scale * log_normal(rng, 2) for _ in range(settings["vertices"])]

    def edges() -> list[dict[str, Any]]:
        ends = subset(rng, len(scales), settings["edges"])
        return [{"to": to, "value": rounded(scales[to] * log_normal(rng, sigma))} for to in ends]

    return {"items": [{"edges": edges()} for _ in range(settings["n"])]}
