"""The benchmark's instances of `budgeted-allocation`."""

from random import Random
from typing import Any

from secgym.base.draws import log_uniform, rounded, subset

SETTINGS = {"typical": {"n": 40, "agents": 5, "high": 1}, "large": {"n": 160, "agents": 10, "high": 1}}


def draw(rng: Random, settings: dict[str, Any]) -> dict[str, Any]:
    """Adwords, in which the agents stop bidding one after another."""
    n, agents = settings["n"], settings["agents"]
    leaving, items = subset(rng, agents, agents), []
    for turn in range(n):
        bids = [rounded(2 * agents / n * log_uniform(rng, 0.1, 1)) * (turn * agents < (at + 1) * n) for at in leaving]
        items.append({"value": bids, "cost": bids})
    return {"agents": agents, "choice": "simplex", "density_bounds": [(1, 1)] * agents, "items": items}
