"""The sample that secretary algorithms watch before they accept anything."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from secgym.arrays import Floats


@lru_cache(maxsize=256)
def sample_size(p: float, arrivals: int) -> int:
    """ceil(p n) - 1, as in Kesselheim and Tönnis's pseudocode. p counts as written: in floats 0.07 * 100 exceeds 7."""
    return max(0, math.ceil(Fraction(repr(p)) * arrivals) - 1)


@lru_cache(maxsize=256)
def sample_chances(items: int, arrivals: int, sampled: int) -> Floats:
    """For each size i, the chance that the sample holds exactly a given i of the real items, the rest being padding."""
    ways = [math.perm(sampled, i) * math.perm(arrivals - sampled, items - i) for i in range(items + 1)]
    return np.array([way / math.perm(arrivals, items) for way in ways])
