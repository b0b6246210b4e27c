"""Algorithms 2 and 5 of Barman et al. (`density-threshold`, `multi-threshold`) compiled, and their exact expectation.

They differ only in how they find tau, the item that the sample sets as the threshold. `hand` is the set held so far.
"""

import math
from typing import NamedTuple

import numpy as np

from secgym import costs
from secgym.algorithm import Compiled, Shortcut
from secgym.arrays import Floats, Ints
from secgym.coins import State, binomial, flip
from secgym.kernels import kernel, lean_kernel
from secgym.problems.convex_secretary.costs import net, rise
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.kernels import accept, earned, gain, new_hand

from .density_table import DensityTable, ranked_sample
from .dynkin import dynkin_profit, expected_dynkin_profit
from .subsets import MOST_ITEMS, expected_profit, tabulate_gains


class Rule(NamedTuple):
    """What tells the variants apart."""

    share: float
    """The target, as a share of the largest fractional optimum of the sample."""
    apart: bool
    """Whether tau's profit is counted apart from that of the items before it, as in Algorithm 5."""
    exits: bool
    """Whether the first rejection ends the run."""


def compiled_threshold(densities: DensityTable, rule: Rule) -> Compiled:
    return Compiled(_play, (densities, rule), costs.threshold_compiled(*densities.worths.shape))


def threshold_shortcut(instance: ConvexInstance, densities: DensityTable, rule: Rule) -> Shortcut | None:
    """Each item is sampled with chance 1/2 on its own, so sum over the samples of the eligible ones."""
    count, arrivals = len(densities.ranking), instance.arrivals
    if count > MOST_ITEMS:
        return None

    def expected_value() -> float:
        next_chances = _next_chances(count, arrivals - count) if rule.exits else np.zeros((count + 1, 0))
        above_tau = _expectation(densities, rule, tabulate_gains(densities.table, densities.ranking), next_chances)
        return (expected_dynkin_profit(instance) + above_tau) / 2

    profitable = int(np.count_nonzero(densities.alone > 0))
    seconds = costs.threshold_exact(arrivals, len(instance.items), instance.dimensions, count, profitable, rule.exits)
    return Shortcut("subset DP", seconds, expected_value)


@kernel
def _play(data: tuple[DensityTable, Rule], order: Ints, coins: State) -> float:
    densities, rule = data
    table = densities.table
    if flip(coins, 0.5):
        return dynkin_profit(order, densities.alone, table.values, table.tie)
    sampled = binomial(coins, len(order), 0.5)
    bar, hand = _rank_of_tau(densities, rule, ranked_sample(densities, order, sampled)), new_hand(table)
    for item in order[sampled:]:
        if densities.ranks[item] < bar and gain(table, hand, item) >= 0:
            accept(table, hand, item)
        elif rule.exits:
            break
    return earned(table, hand)


@kernel
def _rank_of_tau(densities: DensityTable, rule: Rule, ranked: Ints) -> int:
    """0 if there is no tau, since then nothing passes."""
    table, dimensions = densities.table, densities.worths.shape[1]
    target, value, cost, loads = 0.0, 0.0, 0.0, np.zeros(dimensions, np.int64)
    for dimension in range(dimensions):
        target = max(target, rule.share * _fractional(densities, dimension, ranked))
    for item in ranked:
        value += table.values[item]
        apart = cost + (table.values[item] - densities.alone[item])
        for dimension in range(dimensions):
            cost += rise(table.curves, dimension, loads[dimension], table.sizes[item, dimension])
            loads[dimension] += table.sizes[item, dimension]
        if net(value, target + (apart if rule.apart else cost), table.tie) >= 0:
            return int(densities.ranks[item])
    return 0


@lean_kernel
def _fractional(densities: DensityTable, dimension: int, ranked: Ints) -> float:
    curves, sizes, worths = densities.table.curves, densities.table.sizes, densities.worths
    load, profit = 0, 0.0
    for item in ranked:
        size, worth = sizes[item, dimension], worths[item, dimension]
        if size and rise(curves, dimension, load + size - 1, 1) > worth / size:
            units, too_many = 0, size
            while too_many - units > 1:
                middle = (units + too_many) // 2
                if rise(curves, dimension, load + middle - 1, 1) > worth / size:
                    too_many = middle
                else:
                    units = middle
            return profit + worth / size * units - rise(curves, dimension, load, units)
        profit += worth - rise(curves, dimension, load, size)
        load += size
    return profit


@kernel
def _expectation(densities: DensityTable, rule: Rule, gains: Floats, next_chances: Floats) -> float:
    count, total = len(densities.ranking), 0.0
    ranked, chances = np.zeros(count, np.int64), np.zeros(len(gains))
    for sample in range(len(gains)):
        sampled = 0
        for place in range(count):
            ranked[sampled] = densities.ranking[place]
            sampled += sample >> place & 1
        passing = ((1 << _rank_of_tau(densities, rule, ranked[:sampled])) - 1) & ~sample
        total += expected_profit(gains, passing, 0.0, next_chances[count - sampled], chances)
    return total / len(gains)


@kernel
def _next_chances(eligible: int, others: int) -> Floats:
    """Entry (y, j) is for y eligible items after the sample, among a binomial number of the other arrivals.

    It is the chance that a given one of the y comes next, given that j particular ones came first.
    """
    starts, next_chances = np.zeros((eligible + 1, eligible + 1)), np.zeros((eligible + 1, eligible + 1))
    for late in range(others + 1):
        ways = math.lgamma(others + 1) - math.lgamma(late + 1) - math.lgamma(others - late + 1)
        likelihood = math.exp(ways - others * math.log(2))
        for left in range(eligible + 1):
            chance = likelihood
            for first in range(left + 1):
                starts[left, first] += chance
                chance /= max(1, left + late - first)
    for left in range(eligible + 1):
        for first in range(left):
            next_chances[left, first] = starts[left, first + 1] / starts[left, first]
    return next_chances
