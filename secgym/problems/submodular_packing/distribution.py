"""The benchmark's instances of `submodular-packing`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, any_scale, hard_values, log_normal, rounded, uniform

SETTINGS = {"typical": {"n": 30, "dimensions": 2, "capacity": 2}, "large": {"n": 100, "dimensions": 3, "capacity": 4}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Log-normal values, whose scale and spread differ from one instance to the next, and uniform weights."""
    scale, sigma, rows = any_scale(rng), uniform(rng, 1, 3), range(settings["dimensions"])
    items = [
        {
            "value": rounded(scale * log_normal(rng, sigma)),
            "weight": {str(row): rounded(uniform(rng, 0.05, 1)) for row in rows},
        }
        for _ in range(settings["n"])
    ]
    return {"capacities": [settings["capacity"] for _ in rows], "items": items}


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """The best item needs every constraint whole, so any other blocks it, whether that is as heavy or very light."""
    rows = range(settings["dimensions"])
    for name, values in hard_values(rng, settings["n"]):
        for kind, weight in (("heavy", 1.0), ("light", 0.1)):
            items = [{"value": values[0], "weight": {str(row): 1.0 for row in rows}}]
            items += [{"value": value, "weight": {str(row): weight for row in rows}} for value in values[1:]]
            yield f"{name}, the others {kind}", {"capacities": [1 for _ in rows], "items": items}
