"""The best matchings of many subsets of the items. Under a linear objective that is the Hungarian method."""

from functools import partial

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.problem import SubsetSolver
from secgym.base.set_optimum import packing_subset_solver
from secgym.kernels import kernel

from .instance import MatchingInstance

_LARGEST_MATRIX = 4_000_000  # cells


def subset_solver(instance: MatchingInstance) -> SubsetSolver:
    if not instance.worths.linear:
        return packing_subset_solver(instance)
    vertices, ends = np.unique(np.array([edge.to for edge in instance.option_records], np.int64), return_inverse=True)
    return partial(_subset_optima, instance.worths.alone, ends, len(vertices), instance.first_options)


@kernel
def _subset_optima(values: Floats, ends: Ints, vertices: int, first: Ints, picks: Ints, optima: Floats) -> None:
    items, last_met, column = picks.shape[1], np.full(vertices, -1, np.int64), np.zeros(vertices, np.int64)
    for subset in range(len(picks)):
        columns = 0
        for item in picks[subset]:
            for end in ends[first[item] : first[item + 1]]:
                if last_met[end] != subset:
                    last_met[end], column[end] = subset, columns
                    columns += 1
        optima[subset] = np.nan
        if items * max(items, columns) <= _LARGEST_MATRIX:
            weights = np.zeros((items, max(items, columns)))  # an item that stays unmatched takes a weight of 0
            for row in range(items):
                for edge in range(first[picks[subset, row]], first[picks[subset, row] + 1]):
                    weights[row, column[ends[edge]]] = max(weights[row, column[ends[edge]]], values[edge])
            optima[subset] = _heaviest_assignment(weights)


@kernel
def _heaviest_assignment(weights: Floats) -> float:
    """The most weight that the rows get from distinct columns. Each row joins by a shortest augmenting path."""
    rows, columns = weights.shape
    row_prices, prices, slack = np.zeros(rows), np.zeros(columns + 1), np.zeros(columns)
    owner, parent = np.full(columns + 1, -1, np.int64), np.zeros(columns, np.int64)
    reached_by = np.full(columns + 1, -1, np.int64)
    for joining in range(rows):
        at, owner[columns] = columns, joining  # the path starts from a spare column
        slack.fill(np.inf)
        while owner[at] >= 0:
            reached_by[at], row, step, nearest = joining, owner[at], np.inf, 0
            for column in range(columns):
                if reached_by[column] != joining:
                    reduced = row_prices[row] + prices[column] - weights[row, column]
                    if reduced < slack[column]:
                        slack[column], parent[column] = reduced, at
                    if slack[column] < step:
                        step, nearest = slack[column], column
            for column in range(columns + 1):
                if reached_by[column] == joining:
                    row_prices[owner[column]] -= step
                    prices[column] += step
                else:
                    slack[column] -= step
            at = nearest
        while at != columns:
            owner[at] = owner[parent[at]]
            at = parent[at]
    total = 0.0
    for column in range(columns):
        if owner[column] >= 0:
            total += weights[owner[column], column]
    return total
