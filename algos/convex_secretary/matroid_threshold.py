"""`matroid-threshold` for `convex-secretary`, with a kernel (the same rule compiled by numba)."""

from dataclasses import dataclass

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame
from secgym.validation import Probability

from .assumptions import require_one_dimension
from .densities import Densities, Items, Projection, threshold_item
from .density_table import sizes_of
from .dynkin import FirstLeader
from .matroid_kernels import Plan, algorithm_4, plan_for
from .matroid_secretary import alpha, subroutine_for
from .offline_matroid import algorithm_3
from .rank_key import BY_SIZE


class Algorithm4:
    """One run in one dimension, on a stream of `arrivals` items or blanks. A blank only uses up its turn."""

    def __init__(self, projection: Projection, arrivals: int, beta: float) -> None:
        self.projection, self.arrivals, self.beta = projection, arrivals, beta
        self.sampled = projection.game.coins.binomial(arrivals)
        self.single = FirstLeader(self.sampled) if projection.game.coins.flip() else None
        self.turn = 0
        self.sample: list[ConvexItem] = []
        self.tau: ConvexItem | None = None

    def accepts(self, item: ConvexItem | None) -> bool:
        """Call it at every arrival, with None for a blank."""
        projection = self.projection
        self.turn += 1
        if self.single:
            return self.single.picks(projection.profit([item], item.index) if item else None)
        if self.turn <= self.sampled:
            self.sample += [item] if item else []
            if self.turn == self.sampled:
                self.set_threshold()
            return False
        if self.tau is None:
            return False
        if item is None or not (projection.densities.passes(item, self.tau) and projection.is_eligible(item)):
            self.subroutine.pass_blank()
            return False
        return self.subroutine.selects(item, projection.weight(item, self.price)) and projection.gain(item) >= 0

    def set_threshold(self) -> None:
        projection = self.projection

        def offline_profit(items: Items) -> float:
            return projection.profit(algorithm_3(projection, items)).figure

        self.tau = threshold_item(projection.ranking(self.sample), offline_profit, self.beta / 16, projection.tie)
        if self.tau:
            self.price = projection.density(self.tau) if projection.game.coins.flip() else BY_SIZE
            self.subroutine = subroutine_for(projection.game, self.arrivals - self.sampled)


@dataclass
class MatroidThreshold(Algorithm):
    """Set tau from a sample, then run a matroid secretary algorithm above it, on surplus over tau or on size.

    Algorithm 4 of Barman et al., "Secretary Problems with Convex Costs", with the beta of their Claim 3. Half the time
    it takes one item that beats the sample instead, but unlike the printed line 5, never at a loss. How many items will
    pass tau is not known online, so the subroutine is given the whole stream, with the others as blanks.
    """

    problem = "convex-secretary"
    name = "matroid-threshold"
    guarantee = "1/(1,969,231 alpha) at the default beta, where the matroid's subroutine earns 1/alpha"

    beta: Probability = 0.1

    def start(self, game: ConvexGame) -> None:
        self.run = Algorithm4(Projection(Densities(game)), game.n, self.beta)

    def arrive(self, item: ConvexItem, game: ConvexGame) -> None:
        if self.run.accepts(item):
            game.accept(item)

    def check(self, instance: ConvexInstance) -> None:
        require_one_dimension(self.name, instance, "multi-matroid-threshold")

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        factor = alpha(instance.matroid)
        if factor is None:
            return Bound(None, "the subroutine for an oracle earns 1/O(log r), with no constant given")
        if self.beta != MatroidThreshold.beta:
            return Bound(None, "the proof of Theorem 4.8 is for beta=0.1")
        return Bound(0.52 * 0.1 * (self.beta / 16) ** 2 / (4 * factor), "Barman et al., the proof of Theorem 4.8")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        plan = plan_for(instance, self.beta)
        return Compiled(_play, plan, costs.matroid_threshold_compiled(*sizes_of(plan.densities)))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.matroid_threshold_plain(instance.arrivals, len(instance.items))


@kernel
def _play(plan: Plan, order: Ints, coins: State) -> float:
    return algorithm_4(plan, 0, order, coins)
