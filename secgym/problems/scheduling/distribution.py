"""The benchmark's instances of `scheduling`."""

from itertools import accumulate
from random import Random

from secgym.base.draws import Keys, NamedInstances, log_uniform, whole

SETTINGS = {"typical": {"n": 16, "machines": 4}, "large": {"n": 64, "machines": 8}}


def draw(rng: Random, settings: Keys) -> Keys:
    """Whole sizes from 1 to 100, uniform on a log scale."""
    return _instance(settings, [round(log_uniform(rng, 1, 100)) for _ in range(settings["n"])])


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """Batches of equal jobs and then a long one, stopped after each batch.

    "Two batches" is the sequence of Faigle, Kern and Turán, with 29/12 for 1 + sqrt(2).
    """
    m = settings["machines"]
    sequences = {
        "one batch": [[1] * m, [2]],
        "two batches": [[12] * m + [29] * m, [58]],
        "three batches": [[2] * m + [5] * m, [12] * m, [24]],
        "long job last": [[1] * (m * (m - 1)), [m]],
    }
    for name, batches in sequences.items():
        for sizes in accumulate(batches):
            unit = whole(rng, 1, 100 // batches[-1][0])
            yield f"{name}, {len(sizes)} jobs", _instance(settings, [unit * size for size in sizes])
    for count in range(2 * m - 2, settings["n"]):
        sizes = [whole(rng, 10, 20) for _ in range(count)]
        yield f"{count} short jobs and a long one", _instance(settings, [*sizes, sum(sizes) // (m - 1)])


def _instance(settings: Keys, sizes: list[int]) -> Keys:
    return {"machines": settings["machines"], "items": [{"size": size} for size in sizes]}
