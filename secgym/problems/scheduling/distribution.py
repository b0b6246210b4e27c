"""The benchmark's instances of `scheduling`."""

from random import Random
from typing import Any

from secgym.base.draws import log_uniform

SETTINGS = {"typical": {"n": 16, "machines": 4}, "large": {"n": 64, "machines": 8}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Whole sizes on a log scale."""
    items = [{"size": round(log_uniform(rng, 1, 100))} for _ in range(settings["n"])]
    return {"machines": settings["machines"], "items": items}
