"""The benchmark's instances of `budgeted-allocation`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, rounded, subset, uniform

SETTINGS = {"typical": {"n": 40, "agents": 5, "high": 1}, "large": {"n": 160, "agents": 10, "high": 1}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Adwords, with about enough items to spend every budget. The agents bid on from a tenth of the items to all."""
    n, agents = settings["n"], settings["agents"]
    chances = [0.1 ** (rank / (agents - 1)) for rank in subset(rng, agents, agents)]
    return _adwords([[agents / n * uniform(rng, 0.6, 1) * (rng.random() < each) for each in chances] for _ in range(n)])


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """The upper-triangular instance: after each budget's worth of items, a random agent stops bidding.

    Those that stay longer may bid more, which misleads a greedy rule. Those that have left may go on bidding a little,
    which misleads one that ignores the bids.
    """
    n, agents = settings["n"], settings["agents"]
    for rise in (0, 0.01, 0.1):
        for afterwards in (0, 0.02):
            for _ in range(5):
                ranks = subset(rng, agents, agents)
                bids = [
                    [agents / n * ((1 + rise) ** rank if turn * agents // n <= rank else afterwards) for rank in ranks]
                    for turn in range(n)
                ]
                yield f"upper triangular, bids rise by {rise} and end at {afterwards}", _adwords(bids)


def _adwords(bids: list[list[float]]) -> Keys:
    agents = len(bids[0])
    items = [{key: [rounded(bid) for bid in row] for key in ("value", "cost")} for row in bids]
    return {"agents": agents, "choice": "simplex", "density_bounds": [(1, 1)] * agents, "items": items}
