"""The benchmark's instances of `bin-packing`."""

from random import Random
from typing import Any

from secgym.base.draws import rounded, uniform

SETTINGS = {"typical": {"n": 30}, "large": {"n": 120}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Uniform sizes."""
    return {"items": [{"size": rounded(uniform(rng, 0.1, 0.7))} for _ in range(settings["n"])]}
