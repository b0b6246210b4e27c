"""`resolve-and-round` for `submodular-packing`.

For speed it has a shortcut (its exact expected value, without playing every order).
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Shortcut
from secgym.arrays import Floats
from secgym.base.packing import PackingItem
from secgym.coins import Coins, new_state
from secgym.errors import BadInput
from secgym.model.game import GameDriver
from secgym.model.optimum import Optimum
from secgym.problems.submodular_packing.instance import SubmodularPackingInstance
from secgym.problems.submodular_packing.rules import SubmodularPackingGame

from ..common.sample import sample_size
from ..common.subsets import subset_dp
from .fractional import approximation_ratio, fractional, fractional_seconds

_MOST_EXACT_ITEMS = 16
"""An exact expectation solves the fractional problem on every subset."""


@dataclass
class ResolveAndRound(Algorithm):
    """In round l, solve the fractional problem on l/n of the capacities, and round the new item's share at random.

    Algorithm 3 of Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear
    Constraints". With `known` it is told the capacity ratio B and the sparsity d, and begins with a sample. A linear
    objective is solved as an LP, any other by `steps` steps of continuous greedy. The printed polytope lacks x <= 1,
    which is added; the sample has ceil(p n) - 1 items, as in the paper's other pseudocode.
    """

    problem = "submodular-packing"
    name = "resolve-and-round"
    guarantee = "for B >= 2, of order d^(-2/(B-1)); if known, of order d^(-1/(B-1)); unless linear, less at few steps"

    known: bool = False
    steps: Annotated[int, Field(ge=1, le=10_000)] = 20

    @property
    def foresees(self) -> bool:
        return self.known

    def foresee(self, instance: SubmodularPackingInstance) -> None:
        self.sampled = self.sample(instance)

    def arrive(self, item: PackingItem, game: SubmodularPackingGame) -> None:
        if item.value == 0 or (self.known and game.round <= self.sampled):
            return
        share = fractional(game, game.arrived, game.round / game.n, self.steps).get(item.index, 0.0)
        game.note(chance=share)
        if game.coins.flip(share) and game.fits(item):
            game.accept(item)

    def sample(self, instance: SubmodularPackingInstance) -> int:
        if not self.known:
            return 0
        p = 1 - (2 * max(1, instance.sparsity)) ** (-1 / (instance.capacity_ratio - 1)) / (2 * math.e)
        return sample_size(p, instance.arrivals)

    def check(self, instance: SubmodularPackingInstance) -> None:
        if self.known and not instance.capacity_ratio > 1:
            raise BadInput(
                "resolve-and-round with known=true needs a capacity ratio B above 1, so no weight may reach its "
                f"constraint's capacity. Here B is {instance.capacity_ratio:g}"
            )

    def bound(self, instance: SubmodularPackingInstance, optimum: Optimum) -> Bound:
        """The sum in which each proof ends, over the rounds in which an item fits with a chance of at least 1/2."""
        capacity_ratio, n = instance.capacity_ratio, instance.arrivals
        if capacity_ratio < 2:
            return Bound(None, f"Theorems 13 and 14 need a capacity ratio B of at least 2, not {capacity_ratio:g}")
        psi = max(1, instance.sparsity) ** (1 / (capacity_ratio - 1))
        first = self.sample(instance) + 1 if self.known else math.ceil(n / (8 * math.e * psi))
        last = n if self.known else math.floor(n / (4 * math.e * psi))
        if not 2 <= first <= last:
            return Bound(None, f"the proof needs more than {1 if self.known else 8 * math.e * psi:.0f} arrivals")
        rounds = np.arange(first, last + 1)
        total = float(((first - 1) / (rounds - 1) * rounds).sum()) / (2 * n * n)
        source = f"Kesselheim and Tönnis, Theorem {14 if self.known else 13}"
        if instance.objective.type == "linear":
            return Bound(total, source)
        alpha = approximation_ratio(instance, self.steps)
        return Bound(
            alpha * total, f"{source}, times the {alpha:.4g} proved for continuous greedy at steps={self.steps}"
        )

    def shortcut(self, instance: SubmodularPackingInstance) -> Shortcut | None:
        items = len(instance.items)
        if items > _MOST_EXACT_ITEMS:
            return None
        if instance.arrivals > items:  # the round sets the capacities, so padding must arrive like any item
            return self.shortcut(instance.padded) if instance.arrivals <= _MOST_EXACT_ITEMS else None
        sampled = self.sample(instance)

        def chances() -> Floats:
            game = SubmodularPackingGame(instance, Coins(new_state()))
            for item in instance.views:
                GameDriver(game).reveal(item)
            table = np.zeros((1 << items, items))
            for subset in range(1, 1 << items):
                if subset.bit_count() > sampled:
                    arrived = [item for item in instance.views if subset >> item.index & 1]
                    for index, share in fractional(game, arrived, len(arrived) / items, self.steps).items():
                        table[subset, index] = share
            return table

        def everything() -> np.ndarray:
            return np.tile(np.arange(items, dtype=np.int16), (1 << items, 1))

        solves = sum(math.comb(items, size) for size in range(sampled + 1, items + 1))
        seconds = solves * fractional_seconds(instance, self.steps)
        return subset_dp(instance, sampled, everything, chances=chances, setup_seconds=seconds)

    def plain_seconds(self, instance: SubmodularPackingInstance) -> float:
        solves = (1 - self.sample(instance) / max(1, instance.arrivals)) * len(instance.items)
        return costs.resolve_and_round_plain(instance.arrivals, solves, fractional_seconds(instance, self.steps))

    def faster_option(self) -> str:
        return (
            "--algorithm greedy" if self.known else "--param known=true, which solves fewer LPs, or --algorithm greedy"
        )
