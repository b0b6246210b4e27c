"""`greedy` for every problem with a set objective."""

from typing import Any

import numpy as np

from secgym.algorithm import Algorithm, Compiled, Shortcut
from secgym.arrays import Ints
from secgym.base.set_instance import SetInstance
from secgym.base.set_kernels import SetArrays, accept, beats, earned, fits, new_hand
from secgym.coins import State
from secgym.kernels import kernel
from secgym.objectives.compiled import absorb, gain

from .black_boxes import best_gain
from .subsets import subset_dp


class SetGreedy(Algorithm):
    """Of an arrival's options (itself, or its edges), take the one that fits and gains most, if any gains."""

    def arrive(self, item: Any, game: Any) -> None:
        if pick := best_gain(game, [option for option in self.options(item) if game.fits(option)]):
            game.accept(pick)

    def options(self, item: Any) -> Any:
        return [item]

    def compiled(self, instance: SetInstance) -> Compiled:
        return Compiled(_play, instance.table)

    def shortcut(self, instance: SetInstance) -> Shortcut | None:
        return subset_dp(instance, 0, None) if instance.random_order else None


@kernel
def _play(table: SetArrays, order: Ints, coins: State) -> float:
    """A whole episode, compiled. `hand` is the set held so far."""
    hand, levels = new_hand(table), np.zeros(table.worths.elements)
    for item in order:
        best, most = -1, 0.0
        for option in range(table.first[item], table.first[item + 1]):
            worth = gain(table.worths, levels, option)
            if beats(worth, option, most, best, table.tie) and fits(table, hand, option):
                best, most = option, worth
        if best >= 0:
            accept(table, hand, best)
            absorb(table.worths, levels, best)
    return earned(table, hand)
