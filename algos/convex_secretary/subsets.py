"""Exact expected profits by dynamic programming over the sets that may be held, each as a bit mask or a `hand`."""

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel, lean_kernel
from secgym.problems.convex_secretary.kernels import ConvexArrays, accept, fits, gain, new_hand

MOST_ITEMS = 18
"""The table of gains then takes 38 MB."""


@kernel
def tabulate_gains(table: ConvexArrays, items: Ints) -> Floats:
    """What each of `items` adds to each feasible subset of them. Bit j of a subset stands for `items[j]`."""
    gains = np.zeros((1 << len(items), len(items)))
    for subset in range(len(gains)):
        hand = new_hand(table)
        for place, item in enumerate(items):
            if subset >> place & 1 and fits(table, hand, item):
                accept(table, hand, item)
        for place, item in enumerate(items):
            gains[subset, place] = -np.inf if subset >> place & 1 else gain(table, hand, item)
    return gains


@lean_kernel
def expected_profit(gains: Floats, pool: int, least: float, next_chances: Floats, chances: Floats) -> float:
    """The items of the subset `pool` come in random order, and each that gains at least `least` is accepted.

    An item that gains too little now never gains enough later, so the next one accepted is any that does, each as
    likely. If instead the first rejection ends the run, `next_chances[j]` is the chance that a given item comes
    straight after j accepted ones; otherwise it is empty. `chances` is scratch space, all zeros before and after.
    """
    profit, held, chances[0] = 0.0, 0, 1.0
    while True:
        chance, chances[held] = chances[held], 0.0
        if chance > 0 and held != pool:
            accepted, wanted = 0, 0
            for place in range(gains.shape[1]):
                accepted += held >> place & 1
                wanted += pool >> place & 1 and gains[held, place] >= least
            step = chance * next_chances[accepted] if len(next_chances) else chance / max(1, wanted)
            for place in range(gains.shape[1]):
                if pool >> place & 1 and gains[held, place] >= least:
                    chances[held | 1 << place] += step
                    profit += step * gains[held, place]
        if held == pool:
            return profit
        held = (held - pool) & pool
