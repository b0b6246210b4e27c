"""`best-subset` for `vector-packing`, with a kernel (the same rule compiled by numba)."""

from collections.abc import Sequence

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.base.packing import PackingItem
from secgym.base.set_kernels import SetArrays, accept, drop, earned, new_hand
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.vector_packing.instance import VectorInstance
from secgym.problems.vector_packing.rules import VectorGame

from ..common.black_boxes import exact_solution
from ..common.compiled_boxes import exact_with, new_scratch


class BestSubset(Algorithm):
    """Keep the best feasible subset of the held items and the new one: what a practitioner would try first.

    Of equally good subsets it keeps the smallest, and then the one with the earliest items. Finding the subset takes
    time exponential in the number held, at worst.
    """

    problem = "vector-packing"
    name = "best-subset"
    guarantee = "1/n, for n items"

    def arrive(self, item: PackingItem, game: VectorGame) -> None:
        def fit_together(option: PackingItem, chosen: Sequence[PackingItem]) -> bool:
            return game.feasible([*chosen, option])

        kept = exact_solution(game, [*game.held, item], fit_together, len(game.held) + 1)
        for held in game.held:
            if held not in kept:
                game.drop(held)
        if item in kept:
            game.accept(item)

    def bound(self, instance: VectorInstance, optimum: Optimum) -> Bound:
        return Bound(1 / max(1, len(instance.items)), "1/n: it ends with at least the best single item")

    def compiled(self, instance: VectorInstance) -> Compiled:
        return Compiled(_play, instance.table, costs.best_subset_compiled(len(instance.items), _subsets(instance)))

    def plain_seconds(self, instance: VectorInstance) -> float:
        return costs.best_subset_plain(len(instance.items), _subsets(instance))

    def faster_option(self) -> str:
        return "--algorithm density-disposal"


def _subsets(instance: VectorInstance) -> float:
    """A guess at the work of one arrival, from how many of the lightest items fit together."""
    loads, count = instance.loads, len(instance.items)
    if count <= 20:
        return float(count**2)
    sizes = np.sort([sum(item.weight.values()) for item in instance.items])
    held = int(np.searchsorted(np.cumsum(sizes), len(np.unique(loads.row)), side="right"))
    return float(held**3)


@kernel
def _play(table: SetArrays, order: Ints, coins: State) -> float:
    """A whole episode. `hand` is the set held so far."""
    hand, scratch, owner = new_hand(table), new_scratch(table), np.arange(len(table.worths.alone))
    best, kept, size, value = np.empty(table.most, np.int64), np.full(len(owner), -1, np.int64), 0, 0.0
    for item in order:
        held = best[:size].copy()
        size, value = exact_with(table, scratch, owner, held, item, best, size, value)
        for option in best[:size]:
            kept[option] = item
        for option in held:
            if kept[option] != item:
                drop(table, hand, option)
        if kept[item] == item:
            accept(table, hand, item)
    return earned(table, hand)
