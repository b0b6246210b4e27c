"""The benchmark's instances of `vector-packing`."""

from collections.abc import Iterable, Sequence
from random import Random

from secgym.base.draws import Keys, NamedInstances, any_scale, log_normal, rounded, subset, uniform, whole

SETTINGS = {
    "typical": {"n": 30, "dimensions": 4, "k": 3, "objective": "coverage"},
    "large": {"n": 90, "dimensions": 8, "k": 3, "objective": "coverage"},
}
_ELEMENTS_PER_DIMENSION = 6
_HEAVIEST = 0.75


def draw(rng: Random, settings: Keys) -> Keys:
    """Each item weighs on k dimensions and covers 3 to 8 elements. Their weights are log-normal, on any scale."""
    scale, elements = any_scale(rng), _ELEMENTS_PER_DIMENSION * settings["dimensions"]
    items = []
    for _ in range(settings["n"]):
        rows = sorted(subset(rng, settings["dimensions"], settings["k"]))
        weight = {str(row): rounded(uniform(rng, 0.25, _HEAVIEST)) for row in rows}
        items.append({"covers": sorted(subset(rng, elements, whole(rng, 3, 8))), "weight": weight})
    return _instance(settings, [scale * log_normal(rng, 1) for _ in range(elements)], items)


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """After Chan et al. An algorithm must choose which items to drop before it learns what follows."""
    dimensions, k = settings["dimensions"], settings["k"]
    elements = _ELEMENTS_PER_DIMENSION * dimensions

    def additive(offers: Sequence[tuple[float, Iterable[int], float]]) -> Keys:
        """Each offer is a value, some dimensions and the weight on each. It covers an element of its own."""
        scale = any_scale(rng)
        items = [
            {"covers": [place], "weight": {str(row): weight for row in sorted(rows)}}
            for place, (_, rows, weight) in enumerate(offers)
        ]
        return _instance(settings, [scale * offer[0] for offer in offers] + [0] * (elements - len(offers)), items)

    for value in (0.2, 0.45, 0.95):
        rows = subset(rng, dimensions, k)
        small = [(value, [row], 0.26) for _ in range(3) for row in rows]
        for count in (1, k, len(small)):
            yield f"a big item, then {count} worth {value}", additive([(1, rows, _HEAVIEST), *small[:count]])
        tiny = [(value, [rows[place % k]], 0.1) for place in range(elements - 2)]
        for count in (len(tiny) // 2, len(tiny)):
            yield f"full dimensions, then {count} worth {value}", additive([(1, rows, 0.5)] * 2 + tiny[:count])
    for growth in (0.6, 0.8, 0.9, 1.1, 1.3):
        rows = subset(rng, dimensions, k)
        yield f"heavy items that change by {growth}", additive([(growth**place, rows, 0.51) for place in range(20)])
    for value in (5, 10, 20, 50, 100):
        rows = subset(rng, dimensions, k)
        yield f"a light item, then one worth {value}", additive([(1, rows, 0.11), (value, rows, _HEAVIEST)])
    for last in range(dimensions):
        rivals = [(1, set(range(dimensions)) - {spared}, _HEAVIEST) for spared in range(dimensions)]
        yield f"rivals, then an item on dimension {last}", additive([*rivals, (1, [last], _HEAVIEST)])


def _instance(settings: Keys, weights: Sequence[float], items: list[Keys]) -> Keys:
    objective = {"type": "coverage", "weights": [rounded(weight) for weight in weights]}
    return {"dimensions": settings["dimensions"], "slack": 1 - _HEAVIEST, "objective": objective, "items": items}
