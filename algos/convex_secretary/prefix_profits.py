"""The offline Algorithms 3 and 8 of Barman et al., compiled, on every prefix of a ranking at once, in quadratic time.

A longer prefix only adds candidates, and each order of the items is mended by insertion from one step to the next.
"""

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel, lean_kernel
from secgym.problems.convex_secretary.costs import net, rise
from secgym.problems.convex_secretary.kernels import admits, occupy

from .density_table import DensityTable
from .rank_key import BY_SIZE, BY_VALUE, outranks, weigh

Candidate = tuple[float, float, float]
"""A set's profit in one dimension, the scale of that, and its full profit."""


@kernel
def prefix_profits(densities: DensityTable, dimension: int, ranked: Ints) -> tuple[Floats, Floats]:
    """For each prefix, what the set of Algorithm 3 in one dimension earns there, and in full."""
    table, count = densities.table, 0
    profits, full_profits = np.zeros(len(ranked)), np.zeros(len(ranked))
    orders = np.zeros((3, len(ranked)), np.int64)
    guessed = valued = single = (0.0, 0.0, 0.0)
    single_item = -1
    for place, item in enumerate(ranked):
        worth, size = densities.worths[item, dimension], table.sizes[item, dimension]
        if densities.eligible[item, dimension]:
            if size:
                guessed = _better(guessed, _basis(densities, dimension, orders[0, :count], worth / size), table.tie)
            guessed = _better(guessed, _basis(densities, dimension, orders[1, :count], BY_SIZE), table.tie)
            orders[0, count] = orders[1, count] = orders[2, count] = item
            count += 1
            valued = _basis(densities, dimension, orders[2, :count], BY_VALUE)
        own = net(worth, rise(table.curves, dimension, 0, size), table.tie)
        if outranks(own, worth, item, single[0], single[1], single_item, table.tie):
            single, single_item = (own, worth, densities.alone[item]), item
        profits[place], _, full_profits[place] = _better(_better(guessed, valued, table.tie), single, table.tie)
    return profits, full_profits


@kernel
def multi_prefix_profits(densities: DensityTable, ranked: Ints) -> Floats:
    """For each prefix, what the set of Algorithm 8 earns."""
    profits = np.zeros(len(ranked))
    for dimension in range(densities.worths.shape[1]):
        full_profits = prefix_profits(densities, dimension, ranked)[1]
        by_size, best = np.zeros(len(ranked), np.int64), 0.0
        for place, item in enumerate(ranked):
            largest = _basis(densities, dimension, by_size[:place], BY_SIZE)[2]
            best = max(best, largest, full_profits[place], densities.alone[item])
            profits[place], by_size[place] = max(profits[place], best), item
    return profits


@lean_kernel
def threshold_place(profits: Floats, share: float, tie: float) -> int:
    """The first prefix that earns `share` of what the last does."""
    place = 0
    while profits[place] < share * profits[-1] * (1 - tie):
        place += 1
    return place


@kernel
def _better(first: Candidate, second: Candidate, tie: float) -> Candidate:
    return first if outranks(first[0], first[1], 0, second[0], second[1], 1, tie) else second


@kernel
def _basis(densities: DensityTable, dimension: int, items: Ints, price: float) -> Candidate:
    """The heaviest independent set of `items`, which it leaves sorted by weight."""
    table, worths = densities.table, densities.worths
    layout, sizes, tie = table.layout, table.sizes, table.tie
    weights, scales = np.zeros(len(items)), np.zeros(len(items))
    for end in range(len(items)):
        item, place = items[end], end
        weight, scale = weigh(worths[item, dimension], sizes[item, dimension], price, tie)
        while place and outranks(weight, scale, item, weights[place - 1], scales[place - 1], items[place - 1], tie):
            items[place], weights[place], scales[place] = items[place - 1], weights[place - 1], scales[place - 1]
            place -= 1
        items[place], weights[place], scales[place] = item, weight, scale

    used, loads = np.zeros(len(layout.nodes), np.int64), np.zeros(sizes.shape[1], np.int64)
    worth, value, cost = 0.0, 0.0, 0.0
    for place, item in enumerate(items):
        if weights[place] > 0 and admits(layout, used, item):
            occupy(layout, used, item)
            worth, value = worth + worths[item, dimension], value + table.values[item]
            for each in range(len(loads)):
                loads[each] += sizes[item, each]
    for each in range(len(loads)):
        cost += rise(table.curves, each, 0, loads[each])
    return net(worth, rise(table.curves, dimension, 0, loads[dimension]), tie), worth, net(value, cost, tie)
