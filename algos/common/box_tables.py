"""An offline black box's answer for every set of items at once, compiled.

Sets are bit masks. Entry [S, j] is the option of item j (itself, or one of its edges) in the answer for S, or -1.
"""

import numpy as np
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints
from secgym.base.set_kernels import SetArrays, beats
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import has_room
from secgym.objectives.compiled import gain

from .compiled_boxes import Scratch, new_scratch, owners, pop, push

Choices = NDArray[np.int16]


@kernel
def greedy_choices(table: SetArrays) -> Choices:
    items = len(table.first) - 1
    choices = np.full((1 << items, items), -1, np.int16)
    _greedy_tree(table, new_scratch(table), owners(table), np.empty(items, np.int64), choices)
    return choices


@lean_kernel
def _greedy_tree(table: SetArrays, scratch: Scratch, owner: Ints, path: Ints, choices: Choices) -> None:
    """Sets share their first picks. The next pick is the best option if its item is in the set, so branch on that.

    `path` holds each such option, or its complement where the item is left out.
    """
    everything, inside, outside, depth, size = (1 << len(path)) - 1, 0, 0, 0, 0
    while True:
        best = _best_option(table, scratch, inside | outside) if size < table.most else -1
        if best >= 0:
            push(table, scratch, best)
            path[depth], inside, depth, size = best, inside | 1 << owner[best], depth + 1, size + 1
            continue
        undecided = others = everything & ~(inside | outside)
        while others >= 0:
            for step in range(depth):
                if path[step] >= 0:
                    choices[inside | others, owner[path[step]]] = path[step]
            others = (others - 1) & undecided if others else -1
        while depth and path[depth - 1] < 0:
            depth -= 1
            outside ^= 1 << owner[~path[depth]]
        if depth == 0:
            return
        last = path[depth - 1]
        pop(table, scratch, last)
        path[depth - 1], inside, outside, size = ~last, inside ^ 1 << owner[last], outside | 1 << owner[last], size - 1


@lean_kernel
def _best_option(table: SetArrays, scratch: Scratch, decided: int) -> int:
    best, most = -1, 0.0
    for item in range(len(table.first) - 1):
        for option in range(table.first[item], table.first[item + 1] if not decided >> item & 1 else 0):
            if table.worths.alone[option] > most * (1 - 2 * table.tie) and has_room(table.loads, scratch.used, option):
                worth = gain(table.worths, scratch.levels, option)
                if beats(worth, option, most, best, table.tie):
                    best, most = option, worth
    return best


@kernel
def top_k_choices(table: SetArrays, most: int) -> Choices:
    """The `most` items that are worth most alone."""
    alone, items = table.worths.alone, len(table.worths.alone)
    choices = np.full((1 << items, items), -1, np.int16)
    ahead = np.zeros(1 << items, np.int8)
    for item in range(items):
        if alone[item] > 0:
            for other in range(items):
                better = beats(alone[other], other, alone[item], item, table.tie)
                for subset in range(1 << other):
                    ahead[subset | 1 << other] = ahead[subset] + better
            for subset in range(1 << items):
                if subset >> item & 1 and ahead[subset] < most:
                    choices[subset, item] = item
    return choices


@kernel
def exact_choices(table: SetArrays) -> Choices:
    items = len(table.first) - 1
    choices = np.full((1 << items, items), -1, np.int16)
    values, sizes = np.zeros(1 << items), np.zeros(1 << items, np.int64)
    path, totals = np.empty(table.most, np.int64), np.zeros(table.most + 1)
    _whole_solutions(table, new_scratch(table), owners(table), path, totals, choices, values, sizes)
    _best_within(choices, values, sizes, table.tie)
    return choices


@lean_kernel
def _best_within(choices: Choices, values: Floats, sizes: Ints, tie: float) -> None:
    """The best solution within S is the best within some S - j, or else it uses every item of S."""
    items = choices.shape[1]
    for subset in range(1, 1 << items):
        best = subset
        for item in range(items):
            other = subset ^ 1 << item
            if subset >> item & 1 and _precedes(choices, values, sizes, other, best, tie):
                best = other
        values[subset], sizes[subset] = values[best], sizes[best]
        for item in range(items):
            choices[subset, item] = choices[best, item]


@lean_kernel
def _precedes(choices: Choices, values: Floats, sizes: Ints, one: int, other: int, tie: float) -> bool:
    if abs(values[one] - values[other]) > tie * max(values[one], values[other]):
        return bool(values[one] > values[other])
    if sizes[one] != sizes[other]:
        return bool(sizes[one] < sizes[other])
    for item in range(choices.shape[1]):
        if choices[one, item] != choices[other, item]:
            return bool(choices[other, item] < 0 or 0 <= choices[one, item] < choices[other, item])
    return False


@lean_kernel
def _whole_solutions(
    table: SetArrays,
    scratch: Scratch,
    owner: Ints,
    path: Ints,
    totals: Floats,
    choices: Choices,
    values: Floats,
    sizes: Ints,
) -> None:
    """For each set of items, the best solution that uses all of them. Depth-first, so the lowest numbers come first."""
    worths, loads, levels, used = table.worths, table.loads, scratch.levels, scratch.used
    depth = option = subset = 0
    while True:
        if option < len(owner) and depth < table.most:
            if not has_room(loads, used, option) or gain(worths, levels, option) <= 0:
                option += 1
                continue
            path[depth], totals[depth + 1] = option, totals[depth] + push(table, scratch, option)
            depth, subset = depth + 1, subset | 1 << owner[option]
            if totals[depth] * (1 - table.tie) > values[subset]:
                values[subset], sizes[subset] = totals[depth], depth
                for step in range(depth):
                    choices[subset, owner[path[step]]] = path[step]
            option = table.first[owner[option] + 1]
        elif depth == 0:
            return
        else:
            depth -= 1
            pop(table, scratch, path[depth])
            subset, option = subset ^ 1 << owner[path[depth]], path[depth] + 1
