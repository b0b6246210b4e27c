"""An exact expected value by a walk through every sample and every order of the rest, for a tabulated rule.

The DP of `subsets.py` gives the same, up to rounding. This walk is about twice as fast up to 5 items (30 against 55 us
for `sample-and-resolve` on 5), and no faster from 7.
"""

import math

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.set_kernels import SetArrays
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import has_room
from secgym.objectives.compiled import gain

from .box_tables import Choices
from .compiled_boxes import Scratch, new_scratch, pop, push

MOST_STEPS = 4000
"""With more arrivals to play, the DP is used instead."""


def steps_of(start: Floats) -> int:
    """How many arrivals the walk plays. `start[i]` is the chance that the sample is a given i of the items."""
    items = len(start) - 1
    sizes = np.flatnonzero(start).tolist()
    return sum(
        math.comb(items, size) * math.perm(items - size, late + 1) for size in sizes for late in range(items - size)
    )


@kernel
def walk(table: SetArrays, choices: Choices, start: Floats, most: int) -> float:
    items, scratch, total = len(table.first) - 1, new_scratch(table), 0.0
    path, taken, chances = np.empty(items, np.int64), np.empty(items, np.int64), np.empty(items + 1)
    for sample in range(1 << items):
        size = 0
        for item in range(items):
            size += sample >> item & 1
        if start[size] > 0 and size < items:
            chances[0] = start[size]
            for depth in range(items - size):
                chances[depth + 1] = chances[depth] / (items - size - depth)
            total += _after(table, choices, most, sample, scratch, path, taken, chances[1 : items - size + 1])
    return total


@lean_kernel
def _after(
    table: SetArrays,
    choices: Choices,
    most: int,
    arrived: int,
    scratch: Scratch,
    path: Ints,
    taken: Ints,
    chances: Floats,
) -> float:
    """What is earned after one sample. `chances[d]` is that of each path of d + 1 arrivals."""
    items, total = len(path), 0.0
    depth = item = held = 0
    while True:
        while item < items and arrived >> item & 1:
            item += 1
        if item < items and held < most:
            option = choices[arrived | 1 << item, item]
            fits = option >= 0 and has_room(table.loads, scratch.used, option)
            if depth + 1 == len(chances):
                total += chances[depth] * gain(table.worths, scratch.levels, option) if fits else 0.0
                item += 1
                continue
            total += chances[depth] * push(table, scratch, option) if fits else 0.0
            path[depth], taken[depth] = item, option if fits else -1
            arrived, held, depth, item = arrived | 1 << item, held + fits, depth + 1, 0
        elif depth == 0:
            return total
        else:
            depth -= 1
            if taken[depth] >= 0:
                pop(table, scratch, taken[depth])
                held -= 1
            arrived, item = arrived ^ 1 << path[depth], path[depth] + 1
