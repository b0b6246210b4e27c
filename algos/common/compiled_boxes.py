"""The offline black boxes of `black_boxes.py`, compiled, and updating their answer as items arrive.

They choose options: items, or a matching's edges. `table` is the instance as arrays, and `table.worths` its objective.
"""

from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.set_kernels import SetArrays, beats
from secgym.errors import BadInput
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import charge, has_room
from secgym.objectives.compiled import absorb, gain, remember, restore

_MOST_WORK = 400_000_000
"""Limits `Scratch.work` to some 20 seconds. The time is hard to foresee, and compiled code cannot be interrupted."""


class Scratch(NamedTuple):
    """A set under construction. Every function here leaves it empty again."""

    levels: Floats
    """What each element of the objective has received."""
    saved: Floats
    """Earlier levels, for `pop`."""
    used: Ints
    """The load on each constraint."""
    work: Ints
    """The gains that the exact black box has worked out in this episode."""


@kernel
def new_scratch(table: SetArrays) -> Scratch:
    levels, saved = np.zeros(table.worths.elements), np.empty(len(table.worths.amount))
    return Scratch(levels, saved, np.zeros(table.loads.rows, np.int64), np.zeros(1, np.int64))


@lean_kernel
def push(table: SetArrays, scratch: Scratch, option: int) -> float:
    """Add an option to the set, and return its gain."""
    remember(table.worths, scratch.levels, option, scratch.saved)
    charge(table.loads, scratch.used, option, 1)
    return absorb(table.worths, scratch.levels, option)


@lean_kernel
def pop(table: SetArrays, scratch: Scratch, option: int) -> None:
    restore(table.worths, scratch.levels, option, scratch.saved)
    charge(table.loads, scratch.used, option, -1)


@lean_kernel
def greedy_from(
    table: SetArrays, scratch: Scratch, options: Ints, picks: Ints, gains: Floats, kept: int, ceilings: Floats
) -> int:
    """Keep the first `kept` picks and choose the rest greedily from `options`. Returns how many there are."""
    worths, loads, levels, used, tie = table.worths, table.loads, scratch.levels, scratch.used, table.tie
    for step in range(kept):
        push(table, scratch, picks[step])
    for option in options:
        ceilings[option] = worths.alone[option]
    for step in range(kept):
        ceilings[picks[step]] = 0.0
    size = kept
    while size < table.most:
        best, most, floor = -1, 0.0, 5e-324
        for option in options:
            if ceilings[option] >= floor:  # gains only fall, so an old one that is too low need not be renewed
                ceilings[option] = gain(worths, levels, option)
                promising = ceilings[option] >= floor and beats(ceilings[option], option, most, best, tie)
                if promising and has_room(loads, used, option):
                    best, most = option, ceilings[option]
                    floor = max(5e-324, most * (1 - 2 * tie))
        if best < 0:
            break
        picks[size], gains[size], ceilings[best] = best, push(table, scratch, best), 0.0
        size += 1
    for step in range(size - 1, -1, -1):
        pop(table, scratch, picks[step])
    return size


@lean_kernel
def first_changed_step(table: SetArrays, scratch: Scratch, item: int, picks: Ints, gains: Floats, size: int) -> int:
    """The first step of the greedy black box at which an option of a new item would be picked, or else -1."""
    changed, step = -1, 0
    while step < min(size + 1, table.most):
        rival_gain, rival = (gains[step], picks[step]) if step < size else (0.0, -1)
        for option in range(table.first[item], table.first[item + 1]):
            if table.worths.alone[option] >= rival_gain * (1 - 2 * table.tie):
                worth = gain(table.worths, scratch.levels, option)
                if beats(worth, option, rival_gain, rival, table.tie) and has_room(table.loads, scratch.used, option):
                    changed = step
        if changed >= 0 or step == size:
            break
        push(table, scratch, picks[step])
        step += 1
    for undone in range(step - 1, -1, -1):
        pop(table, scratch, picks[undone])
    return changed


@lean_kernel
def precedes(value: float, chosen: Ints, rival_value: float, rival: Ints, tie: float) -> bool:
    """The exact black box's order on sets."""
    if abs(value - rival_value) > tie * max(value, rival_value):
        return value > rival_value
    if len(chosen) != len(rival):
        return len(chosen) < len(rival)
    return _lowest_outside(chosen, rival) < _lowest_outside(rival, chosen)


@lean_kernel
def _lowest_outside(options: Ints, others: Ints) -> int:
    lowest = 2**62
    for option in options:
        shared = False
        for other in others:
            shared |= other == option
        if not shared:
            lowest = min(lowest, option)
    return lowest


@kernel
def exact_with(
    table: SetArrays, scratch: Scratch, owner: Ints, options: Ints, item: int, best: Ints, size: int, value: float
) -> tuple[int, float]:
    """Given the best subset of `options` in `best[:size]`, worth `value`, update it for a new item."""
    most, width = min(table.most, len(options) + 1), max(len(options), table.first[item + 1] - table.first[item])
    ranked, gains = np.empty((most + 1, width), np.int64), np.empty((most + 1, width))
    counts, places = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    path, values, counted = np.empty(most, np.int64), np.zeros(most + 1), np.zeros(len(table.first), np.bool_)
    counts[0] = _rank(table, scratch, np.arange(table.first[item], table.first[item + 1]), ranked[0], gains[0])
    depth = 0
    while depth >= 0:
        place = places[depth]
        onward = place < counts[depth]
        if onward and depth > 0:
            rest = slice(place, counts[depth])
            more = _best_gains(owner, ranked[depth, rest], gains[depth, rest], most - depth, counted)
            onward = values[depth] + more >= value * (1 - 2 * table.tie)
        if not onward:
            depth -= 1
            if depth >= 0:
                pop(table, scratch, path[depth])
            continue
        places[depth] += 1
        path[depth] = ranked[depth, place]
        values[depth + 1] = values[depth] + push(table, scratch, path[depth])
        candidates = options if depth == 0 else ranked[depth, place + 1 : counts[depth]]
        depth += 1
        if precedes(values[depth], path[:depth], value, best[:size], table.tie):
            size, value = depth, values[depth]
            for step in range(depth):
                best[step] = path[step]
        places[depth] = 0
        scratch.work[0] += len(candidates) + 4
        if scratch.work[0] > _MOST_WORK:
            raise BadInput(
                "finding the best set exactly is too slow on this instance: use --param blackbox=greedy where the "
                "algorithm has it, or else another algorithm"
            )
        counts[depth] = _rank(table, scratch, candidates, ranked[depth], gains[depth]) if depth < most else 0
    return size, value


@lean_kernel
def _rank(table: SetArrays, scratch: Scratch, candidates: Ints, ranked: Ints, gains: Floats) -> int:
    """Sort the candidates that fit and gain something by falling gain. Returns how many there are."""
    count = 0
    for option in candidates:
        worth = gain(table.worths, scratch.levels, option)
        if worth > 0 and has_room(table.loads, scratch.used, option):
            place = count
            while place > 0 and gains[place - 1] < worth:
                ranked[place], gains[place] = ranked[place - 1], gains[place - 1]
                place -= 1
            ranked[place], gains[place] = option, worth
            count += 1
    return count


@lean_kernel
def _best_gains(owner: Ints, ranked: Ints, gains: Floats, wanted: int, counted: np.ndarray) -> float:
    """The sum of the first `wanted` gains, counting one option of each item."""
    total, place = 0.0, 0
    while wanted > 0 and place < len(ranked):
        if not counted[owner[ranked[place]]]:
            counted[owner[ranked[place]]] = True
            total, wanted = total + gains[place], wanted - 1
        place += 1
    for undone in range(place):
        counted[owner[ranked[undone]]] = False
    return total


@kernel
def owners(table: SetArrays) -> Ints:
    """The item of each option."""
    owner = np.empty(len(table.worths.alone), np.int64)
    for item in range(len(table.first) - 1):
        for option in range(table.first[item], table.first[item + 1]):
            owner[option] = item
    return owner
