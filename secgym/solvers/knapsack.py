"""The 0-1 knapsack, exactly, by dynamic programming over an expanding core (Pisinger, Operations Research 45, 1997).

Start from the densest items that fit, and reconsider one item after another, outwards from the first that did not.
A *state* is a load and a value that those choices reach. It is kept only while no lighter state is worth as much and
its fractional bound beats the best packing so far. Loads are the integer units of `model/loads.py`, so what fits
here is just what fits for an algorithm.

It is written by hand because a MILP solver's tolerances give wrong optima. On a hard instance of Jooken et al., SciPy's
`milp` (HiGHS) reports 5,100,002,384, which is above the optimum, even at a gap of 0: one variable is off by 2e-8.
"""

import time
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel

_MOST_STATES = 4_000_000  # these two keep memory under 1 GB
_MOST_ARCHIVED = 50_000_000
_ERA = 32
"""Steps in an era. A state's history has a bit for each, and above those its ancestor's place in the last era."""
_ROUNDING = 1e-12  # the relative error allowed for in a sum of values


class _States(NamedTuple):
    """By rising load, and so by rising value."""

    load: Ints
    value: Floats
    history: Ints


def best_knapsack(values: Floats, weights: Ints, capacity: int, deadline: float) -> tuple[list[int], float | None]:
    """The best items that fit, and an upper bound on the optimum if time or memory ran out before it was proved."""
    free = np.flatnonzero((values > 0) & (weights == 0)).tolist()
    items = np.flatnonzero((values > 0) & (weights > 0) & (weights <= capacity))
    items = items[np.argsort(-values[items] / weights[items], kind="stable")]
    taken, bound = _solve_sorted(values[items], weights[items], capacity, deadline)
    upper_bound = None if bound is None else (bound + float(values[free].sum())) * (1 + _ROUNDING)
    return sorted(free + items[taken].tolist()), upper_bound


def _solve_sorted(values: Floats, weights: Ints, capacity: int, deadline: float) -> tuple[list[int], float | None]:
    count, load, split = len(values), 0, 0
    while split < count and load + weights[split] <= capacity:
        load, split = load + int(weights[split]), split + 1
    densities = [np.inf, *(values / weights).tolist(), 0.0]  # item i is at i + 1
    whole = bool((values == np.rint(values)).all())

    best = float(values[:split].sum())
    states = _States(np.array([load]), np.array([best]), np.zeros(1, np.int64))
    archive: list[Ints] = []
    steps = sorted(range(count), key=lambda item: abs(item - split + 0.25))
    first, last, archived = split, split, 0  # the core is range(first, last)
    best_era, best_history, bound = 0, 0, None
    for step, item in enumerate(steps):
        if step and step % _ERA == 0:
            archive.append(states.history)
            archived += len(states.history)
            states = states._replace(history=np.arange(len(states.history)) << _ERA)
        first, last, sign = min(first, item), max(last, item + 1), 1 if item >= split else -1
        states = _merge(states, sign * int(weights[item]), sign * float(values[item]), 1 << step % _ERA)
        fullest = int(np.searchsorted(states.load, capacity, side="right")) - 1
        if fullest >= 0 and states.value[fullest] > best:
            best, best_era, best_history = float(states.value[fullest]), len(archive), int(states.history[fullest])
        to_beat = best + (max(0.0, 1 - _ROUNDING * best) if whole else 0.0)  # a better whole value is better by 1
        kept, ceiling = _prune(states, capacity, densities[last + 1], densities[first], to_beat)
        if not kept:
            break
        states = _States(states.load[:kept], states.value[:kept], states.history[:kept])
        if kept > _MOST_STATES or archived > _MOST_ARCHIVED or time.monotonic() > deadline:
            bound = ceiling
            break
    flipped = {steps[step] for step in _flips(archive[:best_era], best_history)}
    return sorted(flipped.symmetric_difference(range(split))), bound


def _flips(archive: list[Ints], history: int) -> list[int]:
    """The steps at which a state's ancestors departed from the first packing."""
    flips = []
    for era in range(len(archive), -1, -1):
        flips += [era * _ERA + bit for bit in range(_ERA) if history >> bit & 1]
        if era:
            history = int(archive[era - 1][history >> _ERA])
    return flips


@kernel
def _merge(states: _States, weight: int, value: float, bit: int) -> _States:
    """Every state as it is and with one item flipped, less those that another dominates."""
    count = len(states.load)
    loads, values, histories = np.empty(2 * count, np.int64), np.empty(2 * count), np.empty(2 * count, np.int64)
    plain, flipped, size = 0, 0, 0
    while plain < count or flipped < count:
        if flipped == count or (plain < count and states.load[plain] <= states.load[flipped] + weight):
            load, worth, history = states.load[plain], states.value[plain], states.history[plain]
            plain += 1
        else:
            load, worth, history = (
                states.load[flipped] + weight,
                states.value[flipped] + value,
                states.history[flipped] | bit,
            )
            flipped += 1
        if size == 0 or worth > values[size - 1]:
            if size == 0 or load > loads[size - 1]:
                size += 1
            loads[size - 1], values[size - 1], histories[size - 1] = load, worth, history
    return _States(loads[:size], values[:size], histories[:size])


@kernel
def _prune(states: _States, capacity: int, gain: float, loss: float, to_beat: float) -> tuple[int, float]:
    """Move the promising states to the front, and return their number and their highest bound.

    Outside the core, a unit of room earns at most `gain`, and a unit of overload costs at least `loss` to shed.
    """
    kept, ceiling = 0, 0.0
    for place in range(len(states.load)):
        room = capacity - states.load[place]
        bound = states.value[place] + room * (gain if room >= 0 else loss)
        if bound > to_beat and room >= -capacity:
            states.load[kept], states.value[kept] = states.load[place], states.value[place]
            states.history[kept] = states.history[place]
            kept, ceiling = kept + 1, max(ceiling, bound)
    return kept, ceiling
