"""The offline optimum: enumeration first, HiGHS beyond its reach.

Costs are convex, so an item gains less the more is held. An optimal set therefore needs no item whose own profit is
not positive, and earns at most the sum of its items' own profits.
"""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.problem import SubsetSolver
from secgym.kernels import kernel, lean_kernel
from secgym.solvers.sorting import sort_descending

from .costs import rise
from .cutting import improve_by_cuts
from .instance import ConvexInstance
from .items import ConvexItem
from .kernels import ConvexArrays, gain, net, new_hand, occupy, vacate
from .rules import FeasibleSet

_THOROUGH_STEPS = 2**22  # enough for any 20 items
_QUICK_ITEMS = 14  # the most on which `quick_profit` is exact
_QUICK_STEPS = 2**16  # enough for so many
_HASTY_STEPS = 2000  # its limit on larger instances
_ORACLE_ITEMS = 12  # the most that are enumerated in Python
_SUBSET_STEPS = 2**18  # a few milliseconds
_FEW_ITEMS = 10  # up to which enumeration is quicker than the DP
_MOST_CELLS = 2**20  # of the DP


def best_set(instance: ConvexInstance, seconds: float) -> tuple[list[int], float | None]:
    """Items that fit together, and an upper bound on the optimum unless they are known to reach it."""
    deadline = time.monotonic() + seconds
    useful = [instance.views[index] for index in np.flatnonzero(instance.alone > 0)]
    if instance.compilable:
        _, chosen, optimal = _enumerate(instance, _THOROUGH_STEPS)
    else:
        optimal = len(useful) <= _ORACLE_ITEMS
        chosen = [item.index for item in _best_extension(instance, [], useful).items] if optimal else []
    return (sorted(chosen), None) if optimal else improve_by_cuts(instance, useful, chosen, deadline)


def quick_profit(instance: ConvexInstance) -> float:
    if instance.compilable:
        small = np.count_nonzero(instance.alone > 0) <= _QUICK_ITEMS
        return _enumerate(instance, _QUICK_STEPS if small else _HASTY_STEPS)[0]
    return FeasibleSet.of(instance, [instance.views[index] for index in best_set(instance, 1.0)[0]]).profit


def subset_solver(instance: ConvexInstance) -> SubsetSolver:
    return partial(_subset_optima, instance.table, instance.alone)


@kernel
def _subset_optima(table: ConvexArrays, alone: Floats, picks: Ints, optima: Floats) -> None:
    ranking = np.zeros(picks.shape[1], np.int64)
    only_load_matters = table.sizes.shape[1] == 1 and len(table.layout.nodes) == 0
    for subset in range(len(picks)):
        count, load = 0, 0
        for item in picks[subset]:
            if alone[item] > 0:
                ranking[count] = item
                count, load = count + 1, load + table.sizes[item, 0]
        if only_load_matters and count > _FEW_ITEMS and load <= _MOST_CELLS // count:
            optima[subset] = _best_by_load(table, ranking[:count], load)
        else:
            sort_descending(ranking, alone, 0, count)
            profit, _, optimal = _branch(table, alone, ranking[:count], _SUBSET_STEPS)
            optima[subset] = profit if optimal else np.nan


@kernel
def _best_by_load(table: ConvexArrays, items: Ints, most_load: int) -> float:
    """The knapsack DP, for one dimension and no matroid: the best profit at each load."""
    profits, reach, best = np.full(most_load + 1, -np.inf), 0, 0.0
    profits[0] = 0.0
    for item in items:
        size = table.sizes[item, 0]
        for load in range(reach, -1, -1):
            profit = profits[load] + net(table.values[item], rise(table.curves, 0, load, size), table.tie)
            if profit > profits[load + size]:
                profits[load + size], reach, best = profit, max(reach, load + size), max(best, profit)
    return best


def _enumerate(instance: ConvexInstance, steps: int) -> tuple[float, list[int], bool]:
    """The best set met: its profit, itself, and whether it is optimal."""
    table, alone = instance.table, instance.alone
    by_profit = (-alone).argsort(kind="stable")[: np.count_nonzero(alone > 0)]
    profit, chosen, optimal = _branch(table, alone, by_profit, steps)
    if not optimal:  # where room is short, the densest items make a better start
        sizes = table.sizes[by_profit]
        bulk = (sizes / (sizes.sum(axis=0) + 1)).sum(axis=1) + 1e-30
        dense = _branch(table, alone, by_profit[(bulk / alone[by_profit]).argsort(kind="stable")], steps)
        if dense[0] >= profit or dense[2]:
            profit, chosen, optimal = dense
    return profit, chosen.tolist(), optimal


@kernel
def _branch(table: ConvexArrays, alone: Floats, ranking: Ints, steps: int) -> tuple[float, Ints, bool]:
    """Branch and bound over `ranking`, for about `steps` steps at most. `hand` is the set being tried."""
    count, hand = len(ranking), new_hand(table)
    ceiling, unlike = np.zeros(count + 1), np.zeros(count, np.int64)
    for place in range(count - 1, -1, -1):
        ceiling[place] = ceiling[place + 1] + alone[ranking[place]]
        twins = place + 1 < count and _are_twins(table, ranking[place], ranking[place + 1])
        unlike[place] = unlike[place + 1] if twins else place + 1
    path, nodes, best = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    profits, best_profit, best_size, depth, place, unchanged = np.zeros(count + 1), 0.0, 0, 0, 0, 0
    for _ in range(steps + 3 * count):
        if place < count and profits[depth] + ceiling[place] > best_profit:
            item = ranking[place]
            gained = gain(table, hand, item)
            if gained > 0:
                path[depth], nodes[depth] = place, occupy(table.layout, hand.used, item)
                profits[depth + 1] = profits[depth] + gained
                for dimension in range(len(hand.loads)):
                    hand.loads[dimension] += table.sizes[item, dimension]
                depth += 1
            place = place + 1 if gained > 0 else unlike[place]
            continue
        if profits[depth] > best_profit:
            for step in range(unchanged, depth):
                best[step] = ranking[path[step]]
            best_profit, best_size, unchanged = profits[depth], depth, depth
        if depth == 0:
            return best_profit, best[:best_size], True
        depth -= 1
        vacate(table.layout, hand.used, nodes[depth])
        for dimension in range(len(hand.loads)):
            hand.loads[dimension] -= table.sizes[ranking[path[depth]], dimension]
        place, unchanged = unlike[path[depth]], min(unchanged, depth)  # a twin in its stead would only repeat the work
    return best_profit, best[:best_size], False


@lean_kernel
def _are_twins(table: ConvexArrays, one: int, other: int) -> bool:
    places, same = table.layout.places, table.values[one] == table.values[other]
    for dimension in range(table.sizes.shape[1]):
        same &= table.sizes[one, dimension] == table.sizes[other, dimension]
    return bool(same and places[one, 0] == places[other, 0] and places[one, 1] == places[other, 1])


def _best_extension(instance: ConvexInstance, chosen: list[ConvexItem], rest: Sequence[ConvexItem]) -> FeasibleSet:
    """Enumeration for a matroid that only Python can ask."""
    feasible = FeasibleSet.of(instance, chosen)
    gaining = [item for item in rest if feasible.gain(item) > 0]
    grown = (_best_extension(instance, [*chosen, item], gaining[place + 1 :]) for place, item in enumerate(gaining))
    return max([feasible, *grown], key=lambda each: each.profit)
