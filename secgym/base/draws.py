"""Random numbers for the benchmark's distributions, which must be the same on every platform and in every release.

Python promises that only of `Random.random`, so everything here is made from it. Rounding hides the last bits of
`math`'s functions, in which platforms differ.
"""

import math
from random import Random


def rounded(number: float) -> float:
    """To six significant digits."""
    return float(f"{number:.6g}")


def uniform(rng: Random, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def log_uniform(rng: Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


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
