"""`kleinberg` for `submodular-secretary`, with a kernel (the same rule compiled by numba)."""

import math

import numpy as np

from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.base.set_instance import TIE
from secgym.base.set_kernels import SetArrays, accept, beats, earned, new_hand
from secgym.coins import State, binomial
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.sets import Option
from secgym.problems.submodular_secretary.instance import SecretaryInstance
from secgym.problems.submodular_secretary.rules import SecretaryGame

from ..common.top_k import enter
from .dynkin import Dynkin

_NOTHING = (0.0, -1)


class Kleinberg(Algorithm):
    """Recurse with k // 2 on a random first half; then accept whatever beats the (k // 2)-th best of that half.

    Kleinberg, "A Multiple-Choice Secretary Algorithm with Applications to Online Auctions". The recursion ends in
    Dynkin's rule at k = 1. Items count by their value alone, and the lower index wins a tie.
    """

    problem = "submodular-secretary"
    name = "kleinberg"
    guarantee = "linear objective: 1 - 5/sqrt(k); Dynkin's at k = 1"

    def start(self, game: SecretaryGame) -> None:
        self.stages = [(game.n, game.k)]  # (the last round, the most items by then); the current one is last
        while self.stages[-1][1] > 1:
            self.stages.append((game.coins.binomial(self.stages[-1][0]), self.stages[-1][1] // 2))
        self.threshold = _NOTHING

    def arrive(self, item: Option, game: SecretaryGame) -> None:
        while game.round > self.stages[-1][0]:
            rank = self.stages.pop()[1]
            ranked = sorted(game.arrived[:-1], key=lambda other: (-other.value, other.index))[rank - 1 : rank]
            self.threshold = (ranked[0].value, ranked[0].index) if ranked and ranked[0].value else _NOTHING
        last, most = self.stages[-1]
        game.note(threshold=self.threshold[0])
        if beats(item.value, item.index, *self.threshold, game.tolerance(TIE)):
            if most == 1 and game.round < last / math.e:
                self.threshold = (item.value, item.index)
            elif len(game.held) < most:
                game.accept(item)

    def bound(self, instance: SecretaryInstance, optimum: Optimum) -> Bound:
        if instance.k == 1:
            return Dynkin().bound(instance, optimum)
        if instance.objective.type != "linear" or instance.k <= 25:
            return Bound(None, "1 - 5/sqrt(k) needs a linear objective, and is positive only from k = 26")
        return Bound(1 - 5 / math.sqrt(instance.k), "Kleinberg's 1 - 5/sqrt(k)")

    def compiled(self, instance: SecretaryInstance) -> Compiled:
        return Compiled(_play, (instance.table, instance.k))


@kernel
def _play(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    """A whole episode. `hand` is the set held so far."""
    table, k = data
    alone, hand, lasts, stage = table.worths.alone, new_hand(table), np.empty(64, np.int64), 0
    lasts[0] = len(order)
    while k >> stage > 1:
        lasts[stage + 1] = binomial(coins, lasts[stage], 0.5)
        stage += 1
    threshold, holder, accepted = 0.0, -1, 0
    for turn, item in enumerate(order):
        while turn >= lasts[stage]:
            top_k, size = np.empty(min(k >> stage, turn + 1), np.int64), 0
            for earlier in order[:turn]:
                size = enter(top_k, size, earlier, alone, table.tie)[0]
            threshold, holder = (alone[top_k[0]], top_k[0]) if size == k >> stage else (0.0, -1)
            stage -= 1
        if beats(alone[item], item, threshold, holder, table.tie):
            if k >> stage == 1 and turn + 1 < lasts[stage] / math.e:
                threshold, holder = alone[item], item
            elif accepted < k >> stage:
                accept(table, hand, item)
                accepted += 1
    return earned(table, hand)
