"""`multi-matroid-threshold` for `convex-secretary`, with a kernel (the same rule compiled by numba)."""

import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State, binomial, pick
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame
from secgym.validation import Probability

from .densities import Densities, Items, Projection, threshold_item
from .density_table import ranked_sample, sizes_of
from .dynkin import Dynkin, dynkin_profit
from .matroid_kernels import Plan, algorithm_4, plan_for
from .matroid_threshold import Algorithm4
from .offline_multi_matroid import algorithm_8
from .prefix_profits import multi_prefix_profits, threshold_place
from .proper_densities import SIZE_CAP, SizeCap

DYNKIN, WHOLE_STREAM, ABOVE_TAU = range(3)


@dataclass
class MultiMatroidThreshold(Algorithm):
    """Run Dynkin's rule, or Algorithm 4 in a random dimension: on all items, or on those above a sample's tau.

    Algorithm 9 of Barman et al., "Secretary Problems with Convex Costs", with the beta of Algorithm 4. As printed it
    checks an item's gain in the chosen dimension only, and can end with a loss, which `gain=view` reproduces; by
    default the full gain is checked too. Items that do not pass tau reach Algorithm 4 as blanks.
    """

    problem = "convex-secretary"
    name = "multi-matroid-threshold"
    guarantee = "1/O(alpha l^5) in l dimensions, with no constant given"

    beta: Probability = 0.1
    gain: Literal["full", "view"] = "full"
    size_cap: SizeCap = SIZE_CAP

    view = property(lambda self: self.projection)  # the name that released subclasses know

    def start(self, game: ConvexGame) -> None:
        self.projection = Projection(Densities(game, self.size_cap), game.coins.pick(game.dimensions))
        self.branch = game.coins.pick(3)
        self.dynkin = Dynkin(game)
        self.sampled = game.coins.binomial(game.n) if self.branch == ABOVE_TAU else 0
        self.run = Algorithm4(self.projection, game.n, self.beta) if self.branch == WHOLE_STREAM else None

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if self.branch == DYNKIN:
            self.dynkin.arrive(item, game)
        elif game.round == self.sampled:
            self.tau = self.threshold(self.projection.densities, game)
            self.run = Algorithm4(self.projection, game.n - self.sampled, self.beta) if self.tau else None
        elif self.run:
            shown = self.branch == WHOLE_STREAM or self.projection.densities.passes(item, self.tau)
            if self.run.accepts(item if shown else None) and game.gain(item) >= self.least_gain:
                game.accept(item)

    def threshold(self, densities: Densities, game: ConvexGame) -> ConvexItem | None:
        def offline_profit(items: Items) -> float:
            return game.value(algorithm_8(densities, items))

        share = self.beta / (49 * game.dimensions**2)
        return threshold_item(densities.ranking(game.arrived), offline_profit, share, densities.tie)

    @property
    def least_gain(self) -> float:
        """Never -inf, which is the gain of an item that does not fit."""
        return 0.0 if self.gain == "full" else -sys.float_info.max

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        return Bound(None, "Theorem 6.7 proves 1/O(alpha l^5), and gives no constant")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        plan = plan_for(instance, self.beta, self.size_cap, self.least_gain)
        return Compiled(_play, plan, costs.multi_matroid_threshold_compiled(*sizes_of(plan.densities)))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.multi_matroid_threshold_plain(instance.arrivals, len(instance.items), instance.dimensions)


@kernel
def _play(plan: Plan, order: Ints, coins: State) -> float:
    densities, table = plan.densities, plan.densities.table
    dimensions, stream = table.sizes.shape[1], order
    dimension, branch = pick(coins, dimensions), pick(coins, 3)
    if branch == DYNKIN:
        return dynkin_profit(order, densities.alone, table.values, table.tie)
    if branch == ABOVE_TAU:
        sampled = binomial(coins, len(order), 0.5)
        ranked = ranked_sample(densities, order, sampled)
        if len(ranked) == 0:
            return 0.0
        profits = multi_prefix_profits(densities, ranked)
        tau = ranked[threshold_place(profits, plan.beta / (49 * dimensions**2), table.tie)]
        stream = np.zeros(len(order) - sampled, np.int64)
        for turn, item in enumerate(order[sampled:]):
            stream[turn] = item if densities.ranks[item] < densities.ranks[tau] else -1
    return algorithm_4(plan, dimension, stream, coins)
