"""`multi-threshold` for `convex-secretary`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

from dataclasses import dataclass
from typing import Literal

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame
from secgym.validation import Probability

from .assumptions import require_no_matroid
from .densities import Densities, Items, Projection
from .density_table import density_table
from .dynkin import Dynkin
from .proper_densities import SIZE_CAP, SizeCap
from .threshold_kernels import Rule, compiled_threshold, threshold_shortcut


@dataclass
class MultiThreshold(Algorithm):
    """`density-threshold` in several dimensions, with items ranked by the level of their proper densities.

    Algorithm 5 of Barman et al., "Secretary Problems with Convex Costs". It departs from the printed text as
    `density-threshold` does, and borrows that algorithm's beta, since the paper gives it none.
    """

    problem = "convex-secretary"
    name = "multi-threshold"
    guarantee = "1/O(l) in l dimensions, with no constant given"

    beta: Probability = 0.262
    on_reject: Literal["skip", "exit"] = "skip"
    size_cap: SizeCap = SIZE_CAP

    market = property(lambda self: self.densities)  # the name that released subclasses know

    def start(self, game: ConvexGame) -> None:
        self.dynkin = Dynkin(game) if game.coins.flip() else None
        self.sampled = 0 if self.dynkin else game.coins.binomial(game.n)
        self.densities = Densities(game, self.size_cap)
        self.tau: ConvexItem | None = None

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if self.dynkin:
            self.dynkin.arrive(item, game)
        elif game.round == self.sampled:
            self.tau = self.threshold(self.densities.ranking(game.arrived), game)
        elif self.densities.passes(item, self.tau) and game.gain(item) >= 0:
            game.accept(item)
        elif self.on_reject == "exit":
            self.tau = None

    def threshold(self, ranked: Items, game: ConvexGame) -> ConvexItem | None:
        """The first item whose own profit, added to that of the items before it, reaches the target."""
        projections = (Projection(self.densities, dimension) for dimension in range(game.dimensions))
        target = self.beta / 2 * max(projection.fractional(ranked) for projection in projections)
        for prefix in self.densities.prefixes(ranked):
            own_cost = prefix.last.value - game.value([prefix.last])
            if self.densities.reaches(prefix.value, prefix.cost_before + own_cost, target):
                return prefix.last
        return None

    def check(self, instance: ConvexInstance) -> None:
        require_no_matroid(self.name, instance, "multi-matroid-threshold")

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        return Bound(None, "Theorem 5.9 proves 1/O(l), and gives no constant")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        return compiled_threshold(density_table(instance, self.size_cap), self._rule())

    def shortcut(self, instance: ConvexInstance) -> Shortcut | None:
        return threshold_shortcut(instance, density_table(instance, self.size_cap), self._rule())

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.multi_threshold_plain(instance.arrivals, instance.dimensions)

    def _rule(self) -> Rule:
        return Rule(self.beta / 2, apart=True, exits=self.on_reject == "exit")
