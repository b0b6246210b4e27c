"""The benchmark's instances of `bin-packing`."""

from collections.abc import Iterable
from random import Random

from secgym.base.draws import Keys, NamedInstances, whole

SETTINGS = {"typical": {"n": 30}, "large": {"n": 120}}
_UNITS = 1000
"""In a bin."""
_DELAY = 0.7
"""The larger pieces arrive at uniform times from 0 to 1, and the smaller ones this much later."""


def draw(rng: Random, settings: Keys) -> Keys:
    """Full bins, each cut in two. The larger pieces tend to come first."""
    larger = [whole(rng, 510, 850) for _ in range(settings["n"] // 2)]
    timed = [(rng.random(), size) for size in larger] + [(rng.random() + _DELAY, _UNITS - size) for size in larger]
    return _instance(size for _, size in sorted(timed))


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """Batches of rising sizes, stopped after each batch: what is best for one stop is bad for the next."""
    for sizes, counts in (((490, 510), (2, 6, 14)), ((150, 340, 510), (1, 6, 9)), ((23, 143, 333, 501), (1, 6))):
        for count in counts:
            for stop in range(1 if count > 1 else len(sizes), len(sizes) + 1):
                yield f"{count} each of {sizes[:stop]}", _instance(size for size in sizes[:stop] for _ in range(count))
    for halves in (5, 15):
        yield f"{halves} halves between tiny items", _instance(([500, 30] * halves)[:-1])


def _instance(sizes: Iterable[int]) -> Keys:
    return {"items": [{"size": size / _UNITS} for size in sizes]}
