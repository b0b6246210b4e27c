"""`dynkin` for `submodular-secretary`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

import math
from dataclasses import dataclass

from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.arrays import Ints
from secgym.base.set_instance import TIE
from secgym.base.set_kernels import SetArrays, beats
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.sets import Option
from secgym.problems.submodular_secretary.instance import SecretaryInstance
from secgym.problems.submodular_secretary.rules import SecretaryGame
from secgym.validation import Probability

from ..common.box_tables import top_k_choices
from ..common.sample import sample_size
from ..common.subsets import subset_dp
from .recursion import lemma_3


@dataclass
class Dynkin(Algorithm):
    """Watch ceil(p n) - 1 arrivals, then accept the first that is the best so far, and no other whatever k is.

    Dynkin's rule for the classical secretary problem. Items count by their value alone, the lower index wins a tie,
    and a worthless item never leads.
    """

    problem = "submodular-secretary"
    name = "dynkin"
    guarantee = "the chance of the best item over k, about 1/(e k)"

    p: Probability = 1 / math.e

    def start(self, game: SecretaryGame) -> None:
        self.best = (0.0, -1)

    def arrive(self, item: Option, game: SecretaryGame) -> None:
        game.note(threshold=self.best[0])
        if beats(item.value, item.index, *self.best, game.tolerance(TIE)):
            self.best = (item.value, item.index)
            if game.round > sample_size(self.p, game.n) and not game.held:
                game.accept(item)

    def bound(self, instance: SecretaryInstance, optimum: Optimum) -> Bound:
        chance = lemma_3(instance.arrivals, sample_size(self.p, instance.arrivals), 1)
        return Bound(chance / max(1, instance.most), "its chance of taking the best item, over k")

    def compiled(self, instance: SecretaryInstance) -> Compiled:
        return Compiled(_play, (instance.table, sample_size(self.p, instance.arrivals)))

    def shortcut(self, instance: SecretaryInstance) -> Shortcut | None:
        sampled = sample_size(self.p, instance.arrivals)
        return subset_dp(instance, sampled, lambda: top_k_choices(instance.table, 1), most=1, by_count=True)


@kernel
def _play(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    table, sampled = data
    alone, best, leader = table.worths.alone, 0.0, -1
    for turn, item in enumerate(order):
        if beats(alone[item], item, best, leader, table.tie):
            if turn >= sampled:
                return float(alone[item])
            best, leader = alone[item], item
    return 0.0
