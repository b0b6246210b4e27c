"""`segments` for `submodular-secretary`, with a kernel (the same rule compiled by numba)."""

import math

import numpy as np

from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.base.set_instance import TIE
from secgym.base.set_kernels import SetArrays, accept, beats, earned, new_hand
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.compiled import absorb, gain
from secgym.objectives.sets import Option
from secgym.problems.submodular_secretary.instance import SecretaryInstance
from secgym.problems.submodular_secretary.rules import SecretaryGame


class Segments(Algorithm):
    """Cut the arrivals into k runs, and in each play Dynkin's rule on the gain over what is already accepted.

    Bateni, Hajiaghayi and Zadimoghaddam, "Submodular Secretary Problem and Extensions". Where k does not divide n, the
    runs differ in length by one; the paper adds dummy items instead.
    """

    problem = "submodular-secretary"
    name = "segments"
    guarantee = "(1 - 1/e)/7 if k divides n"

    def start(self, game: SecretaryGame) -> None:
        self.run = self.end = 0

    def arrive(self, item: Option, game: SecretaryGame) -> None:
        if game.round > self.end:
            self.run += 1
            self.begin, self.end = self.end, self.run * game.n // min(game.k, game.n)
            self.best, self.open = (0.0, -1), True
        game.note(threshold=self.best[0])
        if self.open and beats(worth := game.gain(item), item.index, *self.best, game.tolerance(TIE)):
            self.best = (worth, item.index)
            if game.round - self.begin > (self.end - self.begin) / math.e:
                game.accept(item)
                self.open = False

    def bound(self, instance: SecretaryInstance, optimum: Optimum) -> Bound:
        if instance.arrivals % instance.k:
            return Bound(None, "the proof needs k to divide the number of arrivals")
        return Bound((1 - 1 / math.e) / 7, "Bateni et al., (1 - 1/e)/7")

    def compiled(self, instance: SecretaryInstance) -> Compiled:
        return Compiled(_play, instance.table)


@kernel
def _play(table: SetArrays, order: Ints, coins: State) -> float:
    """A whole episode. `hand` is the set held so far."""
    hand, levels = new_hand(table), np.zeros(table.worths.elements)
    for run in range(table.most):
        begin, end = run * len(order) // table.most, (run + 1) * len(order) // table.most
        best, leader = 0.0, -1
        for turn in range(begin, end):
            worth = gain(table.worths, levels, order[turn])
            if beats(worth, order[turn], best, leader, table.tie):
                best, leader = worth, order[turn]
                if turn + 1 - begin > (end - begin) / math.e:
                    accept(table, hand, leader)
                    absorb(table.worths, levels, leader)
                    break
    return earned(table, hand)
