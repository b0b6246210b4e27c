"""Offline scheduling on identical machines: longest job first, lower bounds, branch and bound, and local search."""

import heapq
import math
import time

import numpy as np

from secgym.solvers.partitioning import ROUNDING, Sizes, branch, exchange, falling, loads_of, most_rounds

_EXACT_JOBS = 14
"""Up to this many jobs, branch and bound always runs to its end."""
_BRANCHED_JOBS = 200
"""Beyond this many, it is not tried."""
_QUICK_STEPS = 100_000
_ROUND_STEPS = 1_000_000
"""Of each search, between two looks at the clock."""
_MOST_IDLE_ROUNDS = 130
_CLOSE = 1e-12
"""A schedule within this share of the lower bound counts as optimal: sums of floats are no more precise."""


def least_makespan(sizes: list[float], machines: int) -> float:
    """The largest load of a good schedule, for a search's inner loop. It is optimal up to `_EXACT_JOBS` jobs."""
    ordered = sorted(sizes, reverse=True)
    if len(ordered) <= machines:
        return ordered[0] if ordered else 0.0
    loads = ordered[machines - 1 :: -1]  # rising, and so a heap
    for size in ordered[machines:]:
        heapq.heapreplace(loads, loads[0] + size)
    makespan = max(loads)
    goal = max(ordered[0], ordered[machines - 1] + ordered[machines], sum(ordered) / machines) * (1 + _CLOSE)
    if makespan <= goal or len(ordered) > _BRANCHED_JOBS:
        return makespan
    array, scratch = np.array(ordered, dtype=np.float64), np.empty(len(ordered), dtype=np.int64)
    steps = _steps(len(ordered), _QUICK_STEPS)
    return min(makespan, float(branch(array, machines, makespan * (1 - ROUNDING), goal, steps, scratch)[0]))


def schedule(sizes: list[float], machines: int, seconds: float) -> tuple[list[int], float | None]:
    """The machine of each job, numbered in order of first use, and a lower bound, or None if this is optimal."""
    if len(sizes) <= machines:
        return list(range(len(sizes))), None
    deadline, last_round = time.monotonic() + seconds, most_rounds(len(sizes), seconds)
    ordered, places = falling(sizes)
    best, least = _longest_first(ordered, machines), lower_bound(ordered, machines)
    goal, rounds, idle, proved = least * (1 + _CLOSE), 0, 0, False
    while not proved and (makespan := loads_of(best, ordered).max()) > goal and idle < _MOST_IDLE_ROUNDS:
        if len(ordered) > _EXACT_JOBS and (time.monotonic() > deadline or rounds > last_round):
            break
        if len(ordered) <= _BRANCHED_JOBS and idle.bit_count() <= 1:  # it starts afresh, so its steps double
            steps = _steps(len(ordered), _ROUND_STEPS * max(1, idle))
            proved = branch(ordered, machines, float(makespan) * (1 - ROUNDING), goal, steps, best)[1]
        if not proved:
            loads = loads_of(best, ordered)
            heat = 0.0 if rounds % 2 else float(1 - least / loads.max()) ** 2
            exchange(ordered, best, loads, float(loads.max()), -1.0, heat, rounds, _ROUND_STEPS)
        rounds += 1
        idle = 0 if loads_of(best, ordered).max() < makespan * (1 - _CLOSE) else idle + 1
    numbers: dict[int, int] = {}
    numbered = [numbers.setdefault(machine, len(numbers)) for machine in best[places].tolist()]
    return numbered, None if proved or loads_of(best, ordered).max() <= goal else least


def lower_bound(ordered: Sizes, machines: int) -> float:
    """For jobs in falling order: the mean load; and of the k m + 1 longest jobs, some machine gets k + 1."""
    sums = np.concatenate([[0.0], np.cumsum(ordered, dtype=np.longdouble)])
    lasts = np.arange(0, len(ordered), machines)
    crowded = float((sums[lasts + 1] - sums[lasts - lasts // machines]).max())
    total = math.fsum(ordered.tolist())
    if total < 2**53 and (ordered == np.floor(ordered)).all():  # every load is a multiple of the common divisor
        unit = int(np.gcd.reduce(ordered.astype(np.int64))) or 1
        return max(crowded, float(-(-int(total) // (unit * machines)) * unit))
    return max(crowded, total / machines)


def _longest_first(ordered: Sizes, machines: int) -> np.ndarray:
    heap, assignment = [(0.0, machine) for machine in range(machines)], []
    for size in ordered.tolist():
        load, machine = heap[0]
        heapq.heapreplace(heap, (load + size, machine))
        assignment.append(machine)
    return np.array(assignment, dtype=np.int64)


def _steps(jobs: int, usual: int) -> int:
    return 2**62 if jobs <= _EXACT_JOBS else usual
