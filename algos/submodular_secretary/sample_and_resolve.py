"""`sample-and-resolve` for `submodular-secretary`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.arrays import Ints
from secgym.base.set_kernels import SetArrays, accept, earned, new_hand
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.sets import Option
from secgym.problems.submodular_secretary.instance import SecretaryInstance
from secgym.problems.submodular_secretary.rules import SecretaryGame
from secgym.validation import Probability

from ..common.black_boxes import exact_solution, greedy_solution
from ..common.box_tables import top_k_choices
from ..common.resolving import compiled_resolving, resolving_shortcut
from ..common.sample import sample_size
from ..common.subsets import subset_dp
from ..common.top_k import enter
from .recursion import lemma_3

_MOST_RECURSION_STEPS = 1e9  # beyond this, Lemma 3 is not worked out


@dataclass
class SampleAndResolve(Algorithm):
    """After a sample, accept an item if an offline black box, run on all that has arrived, takes it.

    Algorithm 1 of Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear
    Constraints". The sample has ceil(p n) - 1 items, as in their pseudocode; their prose says p n. The box sees the
    sample too, which the printed sets leave out. Its ties and its zero gains are settled in `black_boxes.py`.
    """

    problem = "submodular-secretary"
    name = "sample-and-resolve"
    guarantee = "Lemma 3 if the sample has k - 1 items: about 0.32 to 0.37, times 1 - (1 - 1/k)^k for the greedy box"

    blackbox: Literal["exact", "greedy"] = "exact"
    p: Probability = 1 / math.e

    def arrive(self, item: Option, game: SecretaryGame) -> None:
        after_sample = game.round > sample_size(self.p, game.n)
        if after_sample and item.value > 0 and game.fits(item) and item in self.box(game):
            game.accept(item)

    def box(self, game: SecretaryGame) -> list[Option]:
        def has_room(option: Option, chosen: Sequence[Option]) -> bool:
            return len(chosen) < game.k

        options = sorted((item for item in game.arrived if item.value > 0), key=lambda item: item.index)
        if self.blackbox == "greedy" or game.linear:
            return greedy_solution(game, options, has_room)
        return exact_solution(game, options, has_room, game.k)

    def bound(self, instance: SecretaryInstance, optimum: Optimum) -> Bound:
        k, arrivals = instance.k, instance.arrivals
        sampled = sample_size(self.p, arrivals)
        if sampled + 1 < k:
            return Bound(None, f"Lemma 3 needs a sample of at least k - 1 = {k - 1} items, and this one has {sampled}")
        is_optimal = self.blackbox == "exact" or instance.objective.type == "linear"
        alpha = 1.0 if is_optimal else 1 - (1 - 1 / k) ** k
        bounds = []
        if arrivals * k <= _MOST_RECURSION_STEPS:
            bounds.append((alpha * lemma_3(arrivals, sampled, k), "Lemma 3"))
        if k >= 2 and self.p == 1 / math.e and arrivals / math.e >= k * k + k:
            c = 1 - math.sqrt(k - 1) / ((k + 1) * math.sqrt(2 * math.pi)) - 6 * math.e * k * k / arrivals
            bounds.append((alpha * c / math.e, "Theorem 1"))
            if not is_optimal:
                average = 1 + 1 / (2 * math.e**3) - 3 / (2 * math.e) - (math.e - 1) / (math.e**2 * k)
                bounds.append((c * average / (math.e - 1), "Theorem 6"))
        if not bounds or max(bounds)[0] <= 0:
            return Bound(None, "no theorem gives a positive figure at this size")
        return Bound(max(bounds)[0], f"Kesselheim and Tönnis, {max(bounds)[1]}")

    def compiled(self, instance: SecretaryInstance) -> Compiled:
        sampled = sample_size(self.p, instance.arrivals)
        if instance.objective.type == "linear":
            return Compiled(_play_linear, (instance.table, sampled))
        return compiled_resolving(instance, sampled, self.blackbox == "exact")

    def shortcut(self, instance: SecretaryInstance) -> Shortcut | None:
        sampled = sample_size(self.p, instance.arrivals)
        if instance.objective.type == "linear":
            return subset_dp(instance, sampled, lambda: top_k_choices(instance.table, instance.most), by_count=True)
        return resolving_shortcut(instance, sampled, self.blackbox == "exact")

    def plain_seconds(self, instance: SecretaryInstance) -> float:
        return costs.resolve_secretary_plain(instance.arrivals, len(instance.items), instance.most)

    def faster_option(self) -> str | None:
        return "--param blackbox=greedy" if self.blackbox == "exact" else None


@kernel
def _play_linear(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    """Both black boxes hold the k most valuable items."""
    table, sampled = data
    hand, top_k, size, accepted = new_hand(table), np.empty(table.most, np.int64), 0, 0
    for turn, item in enumerate(order):
        size, left_out = enter(top_k, size, item, table.worths.alone, table.tie)
        if left_out != item and turn >= sampled and accepted < table.most:
            accept(table, hand, item)
            accepted += 1
    return earned(table, hand)
