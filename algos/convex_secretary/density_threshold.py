"""`density-threshold` for `convex-secretary`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame
from secgym.validation import Probability

from .assumptions import require_no_matroid, require_one_dimension
from .densities import Densities, Items, Projection
from .density_table import density_table
from .dynkin import Dynkin
from .threshold_kernels import Rule, compiled_threshold, threshold_shortcut


@dataclass
class DensityThreshold(Algorithm):
    """Half the time run Dynkin's rule. Otherwise sample about half the items, and accept those denser than tau.

    Algorithm 2 of Barman et al., "Secretary Problems with Convex Costs". Its line 10 leaves the loop at the first
    rejection, which `on_reject=exit` reproduces; the proof needs `skip`. Only eligible items are ranked, ties go to the
    lower index even against tau, and if no prefix reaches the target nothing is accepted.
    """

    problem = "convex-secretary"
    name = "density-threshold"
    guarantee = "1/616 at the default beta and k1; claimed for on_reject=exit too, which breaks it"

    beta: Probability = 0.262
    k1: Annotated[float, Field(ge=1, allow_inf_nan=False)] = 112
    on_reject: Literal["skip", "exit"] = "skip"

    market = property(lambda self: self.densities)  # the name that released subclasses know

    def start(self, game: ConvexGame) -> None:
        self.dynkin = Dynkin(game) if game.coins.flip() else None
        self.sampled = 0 if self.dynkin else game.coins.binomial(game.n)
        self.densities = Densities(game)
        self.tau: ConvexItem | None = None

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if self.dynkin:
            self.dynkin.arrive(item, game)
        elif game.round == self.sampled:
            self.tau = self.threshold(self.densities.ranking(game.arrived))
        elif self.densities.passes(item, self.tau) and game.gain(item) >= 0:
            game.accept(item)
        elif self.on_reject == "exit":
            self.tau = None

    def threshold(self, ranked: Items) -> ConvexItem | None:
        """The last item of the shortest prefix that earns the target."""
        target = self.share * Projection(self.densities).fractional(ranked)
        for prefix in self.densities.prefixes(ranked):
            if self.densities.reaches(prefix.value, prefix.cost_before + prefix.rise, target):
                return prefix.last
        return None

    @property
    def share(self) -> float:
        return self.beta * (1 - 1 / self.k1)

    def check(self, instance: ConvexInstance) -> None:
        require_one_dimension(self.name, instance, "multi-threshold")
        require_no_matroid(self.name, instance, "matroid-threshold")

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        if (self.beta, self.k1) != (DensityThreshold.beta, DensityThreshold.k1):
            return Bound(None, "Theorem 3.6 is for beta=0.262 and k1=112")
        return Bound(1 / 616, "Barman et al., Theorem 3.6")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        return compiled_threshold(density_table(instance), self._rule())

    def shortcut(self, instance: ConvexInstance) -> Shortcut | None:
        return threshold_shortcut(instance, density_table(instance), self._rule())

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.density_threshold_plain(instance.arrivals)

    def _rule(self) -> Rule:
        return Rule(self.share, apart=False, exits=self.on_reject == "exit")
