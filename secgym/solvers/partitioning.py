"""Two searches over the ways to share sizes among bins, which serve both bin packing and scheduling.

Both take the sizes in falling order. An *assignment* is an array with the bin of each size.
"""

import numpy as np
from numpy.typing import NDArray

from secgym.coins import mix
from secgym.kernels import kernel, lean_kernel

Sizes = NDArray[np.float64]
Assignment = NDArray[np.int64]

ROUNDING = 1e-13
"""The relative error allowed for in a sum of floats."""
_MANY_ITEMS = 2000
_ROUNDS_A_SECOND = 1.5
"""A round of `exchange` takes some 30 ms, so this spends about a twentieth of a time limit."""


@kernel
def branch(sizes: Sizes, bins: int, room: float, goal: float, steps: int, best: Assignment) -> tuple[float, bool]:
    """Branch and bound for the least largest load up to `room`, stopping at one of `goal` or less.

    Returns that load, with its assignment in `best`, or infinity if there is none; and False if `steps` ran out first.
    """
    count, total, found = len(sizes), 0.0, np.inf
    loads, before, tried = np.zeros(bins), np.zeros(count), np.full(count, -1)
    for size in sizes:
        total += size
    item = 0
    while item >= 0:
        if steps < 0:
            return found, False
        steps -= bins
        first = tried[item] + 1
        if first:
            loads[first - 1] = before[item]
        elif item and sizes[item] == sizes[item - 1]:  # equal sizes are interchangeable
            first = tried[item - 1]
        hopeless = _usable(loads, room, sizes[-1]) < total * (1 - ROUNDING)
        chosen = tried[item] = -1 if hopeless else _next_bin(loads, first, sizes[item], room)
        if chosen < 0:
            item -= 1
            continue
        before[item] = loads[chosen]
        loads[chosen] += sizes[item]
        if item < count - 1:
            item += 1
            continue
        found = 0.0
        for load in loads:
            found = max(found, load)
        for each in range(count):
            best[each] = tried[each]
        if found <= goal:
            break
        room = found * (1 - ROUNDING)
    return found, True


@lean_kernel
def _usable(loads: Sizes, room: float, smallest: float) -> float:
    """The most that the bins can hold in the end, or -1 if one is overfull."""
    total = 0.0
    for load in loads:
        if load > room:
            return -1.0
        total += room if load + smallest <= room else load
    return total


@lean_kernel
def _next_bin(loads: Sizes, first: int, size: float, room: float) -> int:
    """The first bin from `first` on where `size` fits, or -1. Bins of equal load are interchangeable."""
    for place in range(first, len(loads)):
        if loads[place] + size <= room:
            earlier = 0
            while loads[earlier] != loads[place]:
                earlier += 1
            if earlier == place:
                return place
    return -1


@lean_kernel
def exchange(
    sizes: Sizes, assignment: Assignment, loads: Sizes, room: float, sign: float, heat: float, seed: int, steps: int
) -> None:
    """Anneal by moving and swapping items, with no load above `room`, to raise `sign` times the sum of squared loads.

    A sign of 1 empties bins, and -1 evens them out. A step may lose up to `heat`, in units of `room` squared.
    """
    count = len(sizes)
    for step in range(steps):
        bits, more = mix(seed, 2 * step), mix(seed, 2 * step + 1)
        one, swapping = (bits >> 16) % count, (bits & 3) > 0
        reach = 1 + (count >> (bits >> 2 & 7)) if swapping else count  # most swaps that fit are of like sizes
        other = (one + 1 + (more >> 16) % reach) % count
        source, target = assignment[one], assignment[other]
        shift = sizes[one] - sizes[other] if swapping else sizes[one]
        if source == target or loads[target] + shift > room or loads[source] - shift > room:
            continue
        gain = 2 * sign * (shift / room) * ((loads[target] - loads[source] + shift) / room)
        if gain >= -heat * (more & 65535) / 65536:
            loads[source] -= shift
            loads[target] += shift
            assignment[one] = target
            if swapping:
                assignment[other] = source


def loads_of(assignment: Assignment, sizes: Sizes) -> Sizes:
    return np.bincount(assignment, sizes).astype(np.float64)


def most_rounds(items: int, seconds: float) -> float:
    """Of local search. Among many items it would gain a little for as long as it ran, and seldom meet the bound."""
    return _ROUNDS_A_SECOND * seconds if items > _MANY_ITEMS else np.inf


def falling(sizes: list[float]) -> tuple[Sizes, Assignment]:
    """The sizes in falling order, and the place of each given size in that order."""
    given = np.array(sizes, dtype=np.float64)
    order = np.argsort(-given, kind="stable")
    return given[order], np.argsort(order)
