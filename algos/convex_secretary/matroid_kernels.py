"""Algorithm 4 of Barman et al. (`matroid-threshold`) and its matroid-secretary subroutines, compiled.

In a stream of items, -1 is a blank, which only uses up its turn. A projection is the problem in one dimension, tau is
the item that the sample sets as the threshold, and `hand` is the set held so far.
"""

import math
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.coins import State, binomial, flip
from secgym.kernels import kernel, lean_kernel
from secgym.problems.convex_secretary.costs import net, rise
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.kernels import (
    LIMIT,
    MatroidArrays,
    accept,
    admits,
    earned,
    gain,
    new_hand,
    occupy,
)
from secgym.problems.convex_secretary.matroids import Laminar

from .density_table import DensityTable, density_table, ranked_sample
from .dynkin import first_leader
from .matroid_secretary import LAMINAR_SAMPLE
from .prefix_profits import prefix_profits, threshold_place
from .rank_key import BY_SIZE, outranks, weigh


class Plan(NamedTuple):
    """What a run needs that is the same in every episode."""

    densities: DensityTable
    beta: float
    least_gain: float
    """The least full gain at which an item is accepted."""
    laminar: bool
    starts: Ints
    """Part p keeps its heaviest items in the slots from `starts[p]` to `starts[p + 1]`."""


def plan_for(instance: ConvexInstance, beta: float, size_cap: int | None = None, least_gain: float = 0.0) -> Plan:
    layout = instance.table.layout
    slots = layout.nodes[:, LIMIT]
    if not layout.graphic:
        slots = np.minimum(slots, np.bincount(layout.places[:, 0] + 1, minlength=len(slots) + 1)[1:])
    starts = np.concatenate(([0], slots.cumsum()))
    return Plan(density_table(instance, size_cap), beta, least_gain, isinstance(instance.matroid, Laminar), starts)


@kernel
def algorithm_4(plan: Plan, dimension: int, stream: Ints, coins: State) -> float:
    """The full profit of a run in one projection."""
    densities, table = plan.densities, plan.densities.table
    sampled, hand = binomial(coins, len(stream), 0.5), new_hand(table)
    weights, scales = np.zeros(len(densities.ranks)), np.zeros(len(densities.ranks))
    if flip(coins, 0.5):
        for item in range(len(weights)):
            scales[item] = densities.worths[item, dimension]
            weights[item] = net(scales[item], rise(table.curves, dimension, 0, table.sizes[item, dimension]), table.tie)
        leader = first_leader(stream, sampled, weights, scales, table.tie)
        return densities.alone[leader] if leader >= 0 else 0.0

    tau = _tau(plan, dimension, ranked_sample(densities, stream, sampled))
    if tau < 0:
        return 0.0
    size = table.sizes[tau, dimension]
    density = densities.worths[tau, dimension] / size if size else math.inf
    price, rest = density if flip(coins, 0.5) else BY_SIZE, stream[sampled:]
    for item in densities.ranking[: densities.ranks[tau]]:
        if densities.eligible[item, dimension]:
            worth, size = densities.worths[item, dimension], table.sizes[item, dimension]
            weights[item], scales[item] = weigh(worth, size, price, table.tie)
    if plan.laminar:
        selected = _improving(table.layout, rest, weights, scales, table.tie, coins)
    else:
        selected = _virtual(table.layout, plan.starts, rest, weights, scales, table.tie, coins)
    for item in selected:
        cost = rise(table.curves, dimension, hand.loads[dimension], table.sizes[item, dimension])
        if net(densities.worths[item, dimension], cost, table.tie) >= 0 and gain(table, hand, item) >= plan.least_gain:
            accept(table, hand, item)
    return earned(table, hand)


@kernel
def _tau(plan: Plan, dimension: int, ranked: Ints) -> int:
    """-1 if none of `ranked`, which it overwrites, is eligible in the projection."""
    count = 0
    for item in ranked:
        ranked[count] = item
        count += plan.densities.eligible[item, dimension]
    if count == 0:
        return -1
    profits = prefix_profits(plan.densities, dimension, ranked[:count])[0]
    return int(ranked[threshold_place(profits, plan.beta / 16, plan.densities.table.tie)])


@lean_kernel
def _heavier(one: int, other: int, weights: Floats, scales: Floats, tie: float) -> bool:
    if one < 0 or other < 0:
        return other < 0 <= one
    return outranks(weights[one], scales[one], one, weights[other], scales[other], other, tie)


@kernel
def _virtual(
    layout: MatroidArrays, starts: Ints, stream: Ints, weights: Floats, scales: Floats, tie: float, coins: State
) -> Ints:
    """Each part's slots are a heap with the lightest item on top. They start as blanks, which count as samples."""
    end = 1 if layout.graphic and flip(coins, 0.5) else 0
    sampled, selected, count = int(len(stream) / math.e), np.zeros(len(stream), np.int64), 0
    heap, late = np.zeros(starts[-1], np.int64), np.zeros(len(weights), np.bool_)
    for slot in range(len(heap)):
        heap[slot] = -1
    for turn, item in enumerate(stream):
        if item < 0 or weights[item] <= 0:
            continue
        part, selected[count], late[item] = layout.places[item, end], item, turn >= sampled
        if part < 0:  # there is no matroid
            count += 1
            continue
        heaviest, place = heap[starts[part] : starts[part + 1]], 0
        if not _heavier(item, heaviest[0], weights, scales, tie):
            continue
        count += late[item] and (heaviest[0] < 0 or not late[heaviest[0]])
        while 2 * place + 1 < len(heaviest):
            child = 2 * place + 1
            child += child + 1 < len(heaviest) and _heavier(heaviest[child], heaviest[child + 1], weights, scales, tie)
            if not _heavier(item, heaviest[child], weights, scales, tie):
                break
            heaviest[place], place = heaviest[child], child
        heaviest[place] = item
    return selected[:count]


@kernel
def _improving(layout: MatroidArrays, stream: Ints, weights: Floats, scales: Floats, tie: float, coins: State) -> Ints:
    """`matroid_secretary.Improving`: the items that it selects."""
    sampled, selected, count = binomial(coins, len(stream), LAMINAR_SAMPLE), np.zeros(len(stream), np.int64), 0
    basis, size, taken = np.zeros(len(stream), np.int64), 0, np.zeros(len(layout.nodes), np.int64)
    for turn, item in enumerate(stream):
        if item < 0 or weights[item] <= 0:
            continue
        place = size
        while place and _heavier(item, basis[place - 1], weights, scales, tie):
            basis[place], place = basis[place - 1], place - 1
        basis[place] = item
        used, seen, size = np.zeros(len(layout.nodes), np.int64), size + 1, 0
        for each in basis[:seen]:
            if admits(layout, used, each):
                occupy(layout, used, each)
                basis[size], size = each, size + 1
                if each == item and turn >= sampled and admits(layout, taken, item):
                    occupy(layout, taken, item)
                    selected[count], count = item, count + 1
    return selected[:count]
