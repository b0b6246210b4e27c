"""The benchmark's instances of `submodular-secretary`."""

from random import Random

from secgym.base.draws import Keys, NamedInstances, any_scale, hard_values, log_normal, rounded, uniform

SETTINGS = {"typical": {"n": 40, "k": 2}, "large": {"n": 160, "k": 6}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Log-normal values, whose scale and spread differ from one instance to the next."""
    scale, sigma = any_scale(rng), uniform(rng, 1, 3)
    items = [{"value": rounded(scale * log_normal(rng, sigma))} for _ in range(settings["n"])]
    return {"k": settings["k"], "items": items}


def hard(rng: Random, settings: Keys) -> NamedInstances:
    for name, values in hard_values(rng, settings["n"]):
        for k in range(1, settings["k"] + 1):
            yield f"{name}, k={k}", {"k": k, "items": [{"value": value} for value in values]}
