"""The benchmark's instances of `paging`."""

from random import Random
from typing import Any

from secgym.base.draws import log_uniform, subset

SETTINGS = {"typical": {"n": 60, "k": 4, "pages": 10}, "large": {"n": 240, "k": 8, "pages": 24}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """The LRU stack model: the more recently a page was requested, the likelier it is to be requested again."""
    stack, items = subset(rng, settings["pages"], settings["pages"]), []
    for _ in range(settings["n"]):
        stack.insert(0, stack.pop(int(log_uniform(rng, 1, len(stack) + 1)) - 1))
        items.append({"page": stack[0]})
    return {"k": settings["k"], "items": items}
