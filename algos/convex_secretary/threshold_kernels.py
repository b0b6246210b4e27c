"""Algorithms 2 and 5 compiled, and their exact expectation. They differ only in how they find tau."""

import math
from typing import NamedTuple

import numpy as np

from secgym.algorithm import Compiled, Shortcut
from secgym.arrays import Floats, Ints
from secgym.coins import State, binomial, flip
from secgym.kernels import kernel, lean_kernel
from secgym.problems.convex_secretary.costs import net, rise
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.kernels import accept, earned, gain, new_hand

from .density_table import DensityTable, ranked_sample
from .dynkin import dynkin_profit, expected_dynkin_profit
from .subsets import MOST_ITEMS, expected_profit, tabulate_gains, tabulating_seconds


class Rule(NamedTuple):
    share: float
    """The target, as a share of the largest fractional optimum of the sample."""
    apart: bool
    """Whether tau's profit is counted apart from that of the items before it, as in Algorithm 5."""
    exits: bool


def compiled_threshold(survey: DensityTable, rule: Rule) -> Compiled:
    count, dimensions = survey.worths.shape
    return Compiled(_play, (survey, rule), 5e-7 + 2e-8 * count * (1 + dimensions))


def threshold_shortcut(instance: ConvexInstance, survey: DensityTable, rule: Rule) -> Shortcut | None:
    """Each item is sampled with chance 1/2 on its own, so sum over the samples of the eligible ones."""
    count, arrivals = len(survey.ranking), instance.arrivals
    if count > MOST_ITEMS:
        return None

    def expected_value() -> float:
        odds = _odds(count, arrivals - count) if rule.exits else np.zeros((count + 1, 0))
        above_tau = _expectation(survey, rule, tabulate_gains(survey.table, survey.ranking), odds)
        return (expected_dynkin_profit(instance) + above_tau) / 2

    per_arrival = 2e-9 * np.count_nonzero(survey.alone > 0) + rule.exits * (5e-8 + 2e-9 * count**2)
    seconds = 1e-4 + 2 * tabulating_seconds(survey.table, count) + 1e-10 * count * 3**count + per_arrival * arrivals
    return Shortcut("subset DP", float(seconds), expected_value)


@kernel
def _play(data: tuple[DensityTable, Rule], order: Ints, coins: State) -> float:
    survey, rule = data
    table = survey.table
    if flip(coins, 0.5):
        return dynkin_profit(order, survey.alone, table.values, table.tie)
    sampled = binomial(coins, len(order), 0.5)
    bar, hand = _rank_of_tau(survey, rule, ranked_sample(survey, order, sampled)), new_hand(table)
    for item in order[sampled:]:
        if survey.ranks[item] < bar and gain(table, hand, item) >= 0:
            accept(table, hand, item)
        elif rule.exits:
            break
    return earned(table, hand)


@kernel
def _rank_of_tau(survey: DensityTable, rule: Rule, ranked: Ints) -> int:
    """0 if there is no tau, since then nothing passes."""
    table, dimensions = survey.table, survey.worths.shape[1]
    target, value, cost, loads = 0.0, 0.0, 0.0, np.zeros(dimensions, np.int64)
    for dimension in range(dimensions):
        target = max(target, rule.share * _fractional(survey, dimension, ranked))
    for item in ranked:
        value += table.values[item]
        apart = cost + (table.values[item] - survey.alone[item])
        for dimension in range(dimensions):
            cost += rise(table.curves, dimension, loads[dimension], table.sizes[item, dimension])
            loads[dimension] += table.sizes[item, dimension]
        if net(value, target + (apart if rule.apart else cost), table.tie) >= 0:
            return int(survey.ranks[item])
    return 0


@lean_kernel
def _fractional(survey: DensityTable, dimension: int, ranked: Ints) -> float:
    curves, sizes, worths = survey.table.curves, survey.table.sizes, survey.worths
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
def _expectation(survey: DensityTable, rule: Rule, gains: Floats, odds: Floats) -> float:
    count, total = len(survey.ranking), 0.0
    ranked, chances = np.zeros(count, np.int64), np.zeros(len(gains))
    for sample in range(len(gains)):
        sampled = 0
        for place in range(count):
            ranked[sampled] = survey.ranking[place]
            sampled += sample >> place & 1
        passing = ((1 << _rank_of_tau(survey, rule, ranked[:sampled])) - 1) & ~sample
        total += expected_profit(gains, passing, 0.0, odds[count - sampled], chances)
    return total / len(gains)


@kernel
def _odds(eligible: int, others: int) -> Floats:
    """Entry (y, j) is for y eligible items after the sample, among a binomial number of the other arrivals.

    It is the chance that a given one of the y comes next, given that j particular ones came first.
    """
    starts, odds = np.zeros((eligible + 1, eligible + 1)), np.zeros((eligible + 1, eligible + 1))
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
            odds[left, first] = starts[left, first + 1] / starts[left, first]
    return odds
