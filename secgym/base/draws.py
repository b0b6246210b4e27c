"""Random numbers for the benchmark's distributions, which must be the same on every platform and in every release.

Python promises that only of `Random.random`, so everything here is made from it. Rounding hides the last bits of
`math`'s functions, in which platforms differ.
"""

import math
from collections.abc import Iterator
from itertools import product
from random import Random
from typing import Any

Keys = dict[str, Any]
"""Those of an instance, or settings."""
NamedInstances = Iterator[tuple[str, Keys]]


def rounded(number: float) -> float:
    """To six significant digits."""
    return float(f"{number:.6g}")


def uniform(rng: Random, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def log_uniform(rng: Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def any_scale(rng: Random) -> float:
    """A unit for an instance's values, so that no fixed threshold on them is of use."""
    return log_uniform(rng, 1e-3, 1e3)


def log_normal(rng: Random, sigma: float) -> float:
    """With median 1, by the Box-Muller transform."""
    radius = math.sqrt(-2 * math.log(1 - rng.random()))
    return math.exp(sigma * radius * math.cos(math.tau * rng.random()))


def whole(rng: Random, low: int, high: int) -> int:
    """From `low` to `high`, both included."""
    return low + int((high - low + 1) * rng.random())


def subset(rng: Random, count: int, size: int) -> list[int]:
    """`size` of the numbers below `count`, in a random order."""
    return sorted(range(count), key=lambda _: rng.random())[:size]


def hard_values(rng: Random, n: int) -> Iterator[tuple[str, list[float]]]:
    """Named lists of n values, the highest first, in which a few dwarf the rest. They are hard in a random order.

    An algorithm cannot tell how many steps a geometric sequence has, so it faces the classical secretary problem.
    """
    for factor, steps, rest in [*product((4, 100), (2, 3, 5, 8, 12), (0.01,)), (100, 2, 0), (100, 4, 0)]:
        scale = any_scale(rng)
        values = [factor**place if place < steps else rest * rng.random() for place in range(n)]
        name = f"{steps} values that rise by {factor}, among {'low ones' if rest else 'zeros'}"
        yield name, sorted((rounded(scale * value) for value in values), reverse=True)
    for count in (1, 2, 3):
        for spread in (0.01, 1):
            scale = any_scale(rng)
            values = [rounded(scale * log_normal(rng, spread) * (1e4 if place < count else 1)) for place in range(n)]
            yield f"{count} high among values of spread {spread}", sorted(values, reverse=True)
