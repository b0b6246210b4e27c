"""The best packing within each of many subsets of the items, by depth-first branch and bound.

Unlike `branching`, a node keeps only the options that still fit and gain, and bounds them by a fractional knapsack
over the pooled constraints. That makes a node dearer, and leaves far fewer of them on random instances.
"""

from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import Loads, charge, has_room
from secgym.objectives.compiled import ObjectiveArrays, absorb, gain, remember, restore
from secgym.solvers.sorting import sort_descending

_MOST_WORK = 300_000  # options looked at for one subset: a few milliseconds
_SPARE_ROOM = 1e-12  # of a constraint, so that rounding never makes a bound too low
_LEAST_SIZE = 1e-18  # so that a size can divide
_LEAST_IMPROVEMENT = 1e-11  # as a share of the best value. A branch that promises less is cut, as ties must be


class _Search(NamedTuple):
    """Working memory. The nodes of the current path keep their options one after another in `stack`."""

    stack: Ints
    gains: Floats
    """Beside `stack`."""
    sizes: Floats
    """By option: its shares of all constraints together."""
    latest_gains: Floats
    densities: Floats
    levels: Floats
    saved: Floats
    used: Ints
    places: Ints
    """By depth: the place in `stack` of the option being tried."""
    ends: Ints
    values: Floats
    rooms: Floats


@kernel
def best_packings(worths: ObjectiveArrays, loads: Loads, first: Ints, picks: Ints, optima: Floats) -> None:
    """Fill `optima` for the rows of `picks`. Item i has the options from `first[i]` to `first[i + 1]`."""
    options, most = len(worths.alone), 0
    for subset in range(len(picks)):
        count = 0
        for item in picks[subset]:
            count += first[item + 1] - first[item]
        most = max(most, count)
    height = min(_MOST_WORK, most * most) + 3 * most
    search = _Search(
        np.empty(height, np.int64),
        np.empty(height),
        np.empty(options),
        np.empty(options),
        np.empty(options),
        np.zeros(worths.elements),
        np.empty(len(worths.amount)),
        np.zeros(loads.rows, np.int64),
        np.zeros(most + 2, np.int64),
        np.zeros(most + 2, np.int64),
        np.zeros(most + 2),
        np.zeros(most + 2),
    )
    last_met = np.full(loads.rows, -1, np.int64)
    for subset in range(len(picks)):
        count, constraints = 0, 0
        for item in picks[subset]:
            for option in range(first[item], first[item + 1]):
                size = _LEAST_SIZE
                for entry in range(loads.start[option], loads.start[option + 1]):
                    size += loads.units[entry] / loads.limit
                    constraints += last_met[loads.row[entry]] != subset
                    last_met[loads.row[entry]] = subset
                search.stack[count], search.sizes[option] = option, size
                count += 1
        search.rooms[0] = constraints + (constraints + 1) * _SPARE_ROOM
        optima[subset] = _branch(worths, loads, search, count)


@lean_kernel
def _branch(worths: ObjectiveArrays, loads: Loads, search: _Search, count: int) -> float:
    """The optimum over the first `count` options of the stack, or NaN. It leaves `levels` and `used` at zero."""
    stack, places, ends, values, rooms = search.stack, search.places, search.ends, search.values, search.rooms
    best, depth, work = 0.0, 0, 0
    places[0], ends[0] = count, _open(worths, loads, search, 0, count)
    while True:
        place, end = places[depth], ends[depth]
        bound = values[depth] + _fractional_bound(search, place, end, rooms[depth])
        if work < _MOST_WORK and bound > best * (1 + _LEAST_IMPROVEMENT):
            option = stack[place]
            remember(worths, search.levels, option, search.saved)
            charge(loads, search.used, option, 1)
            depth += 1
            values[depth] = values[depth - 1] + absorb(worths, search.levels, option)
            rooms[depth] = rooms[depth - 1] - search.sizes[option]
            places[depth], ends[depth] = end, _open(worths, loads, search, place + 1, end)
            best, work = max(best, values[depth]), work + end - place
        elif depth:
            depth -= 1
            restore(worths, search.levels, stack[places[depth]], search.saved)
            charge(loads, search.used, stack[places[depth]], -1)
            places[depth] += 1
        else:
            return best if work < _MOST_WORK else np.nan


@lean_kernel
def _open(worths: ObjectiveArrays, loads: Loads, search: _Search, start: int, end: int) -> int:
    """Push those of `stack[start:end]` that fit and gain, the densest first, and return the stack's new height."""
    stack, height = search.stack, end
    for place in range(start, end):
        option = stack[place]
        if has_room(loads, search.used, option):
            gained = worths.alone[option] if worths.linear else gain(worths, search.levels, option)
            if gained > 0:
                search.latest_gains[option], search.densities[option] = gained, gained / search.sizes[option]
                stack[height] = option
                height += 1
    if start == 0 or not worths.linear:
        sort_descending(stack, search.densities, end, height)
    for place in range(end, height):
        search.gains[place] = search.latest_gains[stack[place]]
    return height


@lean_kernel
def _fractional_bound(search: _Search, start: int, end: int, room: float) -> float:
    """The most that fractions of `stack[start:end]` gain within `room`. Gains only fall, so no set gains more."""
    total = 0.0
    for place in range(start, end):
        size = search.sizes[search.stack[place]]
        if size > room:
            return total + search.gains[place] * room / size
        total, room = total + search.gains[place], room - size
    return total
