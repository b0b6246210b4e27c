"""The benchmark's instances of `submodular-secretary`."""

from random import Random
from typing import Any

from secgym.base.draws import log_normal, log_uniform, rounded, uniform

SETTINGS = {"typical": {"n": 40, "k": 2}, "large": {"n": 160, "k": 6}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Log-normal values, whose scale and spread differ from one instance to the next."""
    scale, sigma = log_uniform(rng, 1e-3, 1e3), uniform(rng, 1, 3)
    items = [{"value": rounded(scale * log_normal(rng, sigma))} for _ in range(settings["n"])]
    return {"k": settings["k"], "items": items}
