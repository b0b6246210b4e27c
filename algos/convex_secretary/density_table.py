"""The densities and the ranking of all items as arrays, for compiled algorithms. `densities.py` defines them.

A *projection* is the one-dimensional problem that one dimension's sizes, cost and share of the values make.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel
from secgym.problems.convex_secretary.costs import net, rise
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.kernels import ConvexArrays

from .proper_densities import proper_density
from .rank_key import best_first

Flags = NDArray[np.bool_]


class DensityTable(NamedTuple):
    """An instance as arrays, with its items ranked by density."""

    table: ConvexArrays
    alone: Floats
    """Each item's own profit."""
    ranking: Ints
    """The eligible items, best first."""
    ranks: Ints
    """Each item's place in the ranking; past its end if it is not eligible."""
    worths: Floats
    """Each item's value in each projection."""
    eligible: Flags
    """Whether it is eligible there."""


def density_table(instance: ConvexInstance, size_cap: int | None = None) -> DensityTable:
    """With `size_cap`, the proper densities split the values. Without, the one projection is the instance itself."""
    table, alone = instance.table, instance.alone
    ranked, levels, scales, worths, eligible = _appraise(table, alone, size_cap or 1)
    if size_cap is None:
        worths[:, 0] = np.where(alone > -np.inf, table.values, 0.0)
    ranking = best_first(ranked.nonzero()[0], levels, scales, table.tie)
    ranks = np.full(len(alone), len(alone))
    ranks[ranking] = np.arange(len(ranking))
    return DensityTable(table, alone, ranking, ranks, worths, eligible)


def sizes_of(densities: DensityTable) -> tuple[int, int, int, int]:
    """For estimates of time: the numbers of items, dimensions, eligible items, and sets or vertices of the matroid."""
    items, dimensions = densities.worths.shape
    return items, dimensions, len(densities.ranking), len(densities.table.layout.nodes)


@kernel
def _appraise(table: ConvexArrays, alone: Floats, size_cap: int) -> tuple[Flags, Floats, Floats, Floats, Flags]:
    count, dimensions = table.sizes.shape
    ranked, levels, scales = np.zeros(count, np.bool_), np.zeros(count), np.zeros(count)
    worths, eligible = np.zeros((count, dimensions)), np.zeros((count, dimensions), np.bool_)
    charges = np.zeros(dimensions)
    for item in range(count):
        value, size, charge = table.values[item], table.sizes[item], 0.0
        for dimension in range(dimensions):
            units = size[dimension]
            charges[dimension] = units * rise(table.curves, dimension, units - 1, 1) if units else 0.0
            charge += charges[dimension]
        ranked[item] = value > 0 and alone[item] > -np.inf and net(value, charge, table.tie) >= 0
        if ranked[item]:
            levels[item], scales[item] = proper_density(table.curves, value, size, size_cap, table.tie, worths[item])
            for dimension in range(dimensions):
                worth = worths[item, dimension]
                eligible[item, dimension] = worth > 0 and net(worth, charges[dimension], table.tie) >= 0
    return ranked, levels, scales, worths, eligible


@kernel
def ranked_sample(densities: DensityTable, stream: Ints, sampled: int) -> Ints:
    """The ranking of the eligible items among the first `sampled` of `stream`, in which -1 is a blank."""
    seen, ranked, count = np.zeros(len(densities.ranks), np.bool_), np.zeros(sampled, np.int64), 0
    for turn in range(sampled):
        if stream[turn] >= 0:
            seen[stream[turn]] = True
    for item in densities.ranking:
        if seen[item]:
            ranked[count] = item
            count += 1
    return ranked[:count]
