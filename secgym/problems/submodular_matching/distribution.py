"""The benchmark's instances of `submodular-matching`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, any_scale, hard_values, log_normal, rounded, subset, uniform

SETTINGS = {"typical": {"n": 40, "vertices": 3, "edges": 2}, "large": {"n": 120, "vertices": 8, "edges": 4}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Many items compete for a few vertices. Values are log-normal, on a scale that each vertex has for itself."""
    scale, sigma = any_scale(rng), uniform(rng, 1, 3)
    scales = [scale * log_normal(rng, 2) for _ in range(settings["vertices"])]

    def edges() -> list[Keys]:
        ends = subset(rng, len(scales), settings["edges"])
        return [{"to": to, "value": rounded(scales[to] * log_normal(rng, sigma))} for to in ends]

    return {"items": [{"edges": edges()} for _ in range(settings["n"])]}


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """All items want one vertex; or each vertex has the same values, on edges of items that are picked at random."""
    n, vertices = settings["n"], range(settings["edges"])
    for name, values in hard_values(rng, n):
        yield f"{name}, at one vertex", {"items": [{"edges": [{"to": 0, "value": value}]} for value in values]}
        places = [subset(rng, n, n) for _ in vertices]
        items = [{"edges": [{"to": to, "value": values[places[to][item]]} for to in vertices]} for item in range(n)]
        yield f"{name}, at each vertex", {"items": items}
