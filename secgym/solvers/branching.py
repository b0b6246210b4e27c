"""The best set under packing constraints, by depth-first branch and bound.

It is written by hand because a search needs an optimum for every candidate: on 12 items and 3 constraints, compiled
enumeration takes 0.06 ms and HiGHS 20 ms. On 20 items they take 30 and 65 ms. Its integer loads also refuse the
overfull sets that a solver's tolerance lets pass.

Sets are of options (items, or a matching's edges). `worths` is the objective as arrays, and `loads` the constraints.
"""

import time
from collections.abc import Sequence

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel
from secgym.model.loads import Loads, charge, has_room
from secgym.objectives.compiled import ObjectiveArrays, absorb, gain, remember, restore
from secgym.objectives.sets import Option, SetObjective

EXHAUSTIVE_OPTIONS = 24  # with more, enumeration is not expected to finish
QUICK_NODES = 150_000  # enough for any 15 options


def branch(worths: ObjectiveArrays, loads: Loads, most: int, nodes: int) -> tuple[float, Ints, bool]:
    """The best set of at most `most` options met within `nodes` steps: its value, itself, and whether it is optimal."""
    promise = worths.alone
    if len(promise) > EXHAUSTIVE_OPTIONS and len(loads.row):  # it may be cut short, so start from a good packing
        promise = promise / total_shares(loads)
    return branch_in_order(worths, loads, (-promise).argsort(kind="stable"), most, nodes, 0.0)


def total_shares(loads: Loads) -> Floats:
    """The room that each option takes, over all constraints. It is never quite 0, so that it can divide."""
    count = len(loads.start) - 1
    owners = np.repeat(np.arange(count), np.diff(loads.start))
    return np.bincount(owners, loads.share, count).astype(np.float64) + 1e-12


@kernel
def _ceilings(alone: Floats, ranking: Ints) -> tuple[Floats, Floats]:
    """For each place in the ranking, the total and the largest value from there on."""
    total, largest = np.zeros(len(ranking) + 1), np.zeros(len(ranking) + 1)
    for place in range(len(ranking) - 1, -1, -1):
        total[place] = total[place + 1] + alone[ranking[place]]
        largest[place] = max(largest[place + 1], alone[ranking[place]])
    return total, largest


@kernel
def branch_in_order(
    worths: ObjectiveArrays, loads: Loads, ranking: Ints, most: int, nodes: int, floor: float
) -> tuple[float, Ints, bool]:
    """As `branch`. If no set is worth more than `floor`, it returns that with the empty set."""
    count = len(ranking)
    total, largest = _ceilings(worths.alone, ranking)
    levels, saved, used = np.zeros(worths.elements), np.zeros(len(worths.amount)), np.zeros(loads.rows, np.int64)
    path, values, best = np.zeros(count, np.int64), np.zeros(count + 1), np.zeros(count, np.int64)
    best_value, best_size, depth, place = floor, 0, 0, 0
    for _ in range(nodes + count + 1):  # the first descent always ends
        if place < count and values[depth] + min(total[place], (most - depth) * largest[place]) > best_value:
            option = ranking[place]
            if has_room(loads, used, option) and gain(worths, levels, option) > 0:
                remember(worths, levels, option, saved)
                charge(loads, used, option, 1)
                path[depth], values[depth + 1] = place, values[depth] + absorb(worths, levels, option)
                depth += 1
            place += 1
            continue
        if values[depth] > best_value:
            best_value, best_size = values[depth], depth
            for step in range(depth):
                best[step] = ranking[path[step]]
        if depth == 0:
            return best_value, best[:best_size], True
        depth -= 1
        restore(worths, levels, ranking[path[depth]], saved)
        charge(loads, used, ranking[path[depth]], -1)
        place = path[depth] + 1
    return best_value, best[:best_size], False


def branch_on_oracle(
    objective: SetObjective, options: Sequence[Option], loads: Loads, most: int, seconds: float
) -> tuple[list[int], float | None]:
    """The same for an objective that only Python can evaluate. Returns a set, and an upper bound if time ran out."""
    deadline = time.monotonic() + seconds
    used = np.zeros(loads.rows, np.int64)
    best: list[Option] = []
    best_value, finished = 0.0, True

    def extend(chosen: list[Option], candidates: Sequence[Option]) -> None:
        nonlocal best, best_value, finished
        value = objective.value(chosen)
        if value > best_value:
            best, best_value = chosen, value
        gains = {each: objective.gain(each, chosen) for each in candidates if has_room(loads, used, each.index)}
        ranked = sorted((each for each in gains if gains[each] > 0), key=gains.__getitem__, reverse=True)
        for place, option in enumerate(ranked):
            if value + sum(gains[each] for each in ranked[place : place + most - len(chosen)]) <= best_value:
                return
            if place and time.monotonic() > deadline:
                finished = False
                return
            charge(loads, used, option.index, 1)
            extend([*chosen, option], ranked[place + 1 :] if len(chosen) + 1 < most else ())
            charge(loads, used, option.index, -1)

    extend([], options)
    ceiling = min(objective.value(options), sum(sorted((each.value for each in options), reverse=True)[:most]))
    return sorted(option.index for option in best), None if finished else ceiling
