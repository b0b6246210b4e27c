"""Offline bin packing: best fit decreasing, Martello and Toth's bound, branch and bound, and annealing.

`room` is the most that a bin holds, tolerance included: a size fits where `load + size <= room`.
"""

import math
import time
from bisect import bisect_right, insort
from collections.abc import Sequence

import numpy as np

from secgym.solvers.partitioning import ROUNDING, Assignment, Sizes, branch, exchange, falling, loads_of, most_rounds

_EXACT_ITEMS = 16
"""Up to this many items, branch and bound always runs to its end."""
_BRANCHED_ITEMS = 200
"""Beyond this many, it is not tried."""
_QUICK_STEPS = 100_000
_ROUND_STEPS = 2_000_000
"""Of each search, between two looks at the clock."""
_HEATS = (0.02, 0.01, 0.005, 0.002, 0.0)
_MOST_IDLE_ROUNDS = 200
_LONGEST_BLOCK = 512


class FullestBins:
    """Bins in order of load, kept in short sorted blocks so that finding and moving one takes two bisections."""

    def __init__(self, loads: Sequence[float] = ()) -> None:
        self._blocks: list[list[tuple[float, int]]] = []
        for index, load in enumerate(loads):
            self.add(index, load)

    def add(self, index: int, load: float) -> None:
        entry, blocks = (load, -index), self._blocks
        if not blocks:
            blocks.append([entry])
            return
        place = max(0, bisect_right(blocks, entry, key=lambda block: block[0]) - 1)
        insort(block := blocks[place], entry)
        if len(block) > _LONGEST_BLOCK:
            blocks[place : place + 1] = block[: len(block) // 2], block[len(block) // 2 :]

    def take(self, size: float, room: float) -> int | None:
        """Remove the fullest bin where `size` fits, the lowest index among equals, and return its index."""
        place = bisect_right(self._blocks, room, key=lambda block: block[0][0] + size) - 1
        if place < 0:
            return None
        block = self._blocks[place]
        _, negated = block.pop(bisect_right(block, room, key=lambda entry: entry[0] + size) - 1)
        if not block:
            del self._blocks[place]
        return -negated


def fewest_bins(sizes: list[float], room: float) -> int:
    """The bins of a good packing, for a search's inner loop. It is optimal up to `_EXACT_ITEMS` items."""
    if len(sizes) > _BRANCHED_ITEMS:
        return _count(_best_fit(falling(sizes)[0], room))
    ordered = sorted(sizes, reverse=True)
    loads: list[float] = []
    for size in ordered:
        for index, load in enumerate(loads):
            if load + size <= room:
                loads[index] = load + size
                break
        else:
            loads.append(size)
    bins, volume = len(loads), sum(ordered) / room * (1 - ROUNDING)
    if bins - 1 < volume or 2 * ordered[bins - 1] > room:
        return bins
    array, scratch = np.array(ordered, dtype=np.float64), np.empty(len(sizes), dtype=np.int64)
    steps = _steps(len(sizes), _QUICK_STEPS)
    while bins - 1 >= volume and branch(array, bins - 1, room, room, steps, scratch)[0] <= room:
        bins -= 1
    return bins


def pack(sizes: list[float], room: float, seconds: float) -> tuple[list[int], int]:
    """The bin of each size, numbered in order of first use, and a lower bound on the number of bins."""
    if not sizes:
        return [], 0
    ordered, places = falling(sizes)
    best, least = _improve(ordered, room, seconds)
    numbers: dict[int, int] = {}
    loads: dict[int, float] = {}
    packing = []
    for item, (size, home) in enumerate(zip(sizes, best[places].tolist(), strict=True)):
        if loads.get(home, 0.0) + size > room:  # summed in this order, a load at the very limit may round past it
            home = -1 - item
        loads[home] = loads.get(home, 0.0) + size
        packing.append(numbers.setdefault(home, len(numbers)))
    return packing, least


def lower_bound(ordered: Sizes, room: float) -> int:
    """Martello and Toth's L2, which is at least the volume bound, for sizes in falling order.

    For each threshold up to half a bin, smaller items are ignored, and an item that leaves less than it fills its bin.
    """
    shares = ordered[::-1] / room
    sums = np.concatenate([[0.0], np.cumsum(shares, dtype=np.longdouble)])
    small = int(np.searchsorted(shares, 0.5 + ROUNDING, side="right"))
    alone = np.searchsorted(shares, 1 - shares[:small] + ROUNDING, side="right")
    volumes = len(shares) - alone + sums[alone] - sums[:small]
    counts = np.floor((1 + ROUNDING * len(shares)) / np.maximum(shares, 1 / len(shares)))  # of an item, in one bin
    crowded = np.ceil(np.arange(len(shares), 0, -1) / counts).max()
    return max(len(shares) - small, int(crowded), math.ceil(volumes.max(initial=0) * (1 - 10 * ROUNDING)))


def _improve(ordered: Sizes, room: float, seconds: float) -> tuple[Assignment, int]:
    """Rounds of both searches, until the bound is met, the time is up or they stall."""
    deadline, last_round = time.monotonic() + seconds, most_rounds(len(ordered), seconds)
    best, least = _best_fit(ordered, room), lower_bound(ordered, room)
    current, rounds, idle = best.copy(), 0, 0
    while (bins := _count(best)) > least and idle < _MOST_IDLE_ROUNDS:
        if len(ordered) > _EXACT_ITEMS and (time.monotonic() > deadline or rounds > last_round):
            break
        if len(ordered) <= _BRANCHED_ITEMS and idle.bit_count() <= 1:  # it starts afresh, so its steps double
            steps = _steps(len(ordered), _ROUND_STEPS * max(1, idle) // 4)
            load, finished = branch(ordered, bins - 1, room, room, steps, best)
            if load <= room:
                current, idle = best.copy(), 0
                continue
            if finished:
                return best, bins
        heat = _HEATS[rounds % len(_HEATS)]
        exchange(ordered, current, loads_of(current, ordered), room, 1.0, heat, rounds, _ROUND_STEPS)
        rounds, idle = rounds + 1, idle + 1
        if _count(current) < bins:
            best, idle = current.copy(), 0
    return best, least


def _best_fit(ordered: Sizes, room: float) -> Assignment:
    bins, assignment = FullestBins(), []
    loads: list[float] = []
    for size in ordered.tolist():
        if (index := bins.take(size, room)) is None:
            index = len(loads)
            loads.append(0.0)
        loads[index] += size
        bins.add(index, loads[index])
        assignment.append(index)
    return np.array(assignment, dtype=np.int64)


def _count(assignment: Assignment) -> int:
    return int(np.count_nonzero(np.bincount(assignment)))


def _steps(items: int, usual: int) -> int:
    return 2**62 if items <= _EXACT_ITEMS else usual
