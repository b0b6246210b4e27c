"""`offline-multi-matroid` for `convex-secretary`, with a kernel (the same rule compiled by numba)."""

from dataclasses import dataclass

from secgym import costs
from secgym.algorithm import Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.costs import CapacityCost
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.rules import ConvexGame

from .densities import Densities, Items, Projection
from .density_table import DensityTable, density_table, sizes_of
from .offline import Offline, most_profitable, singles
from .offline_matroid import algorithm_3
from .prefix_profits import multi_prefix_profits
from .proper_densities import SIZE_CAP, SizeCap
from .rank_key import BY_SIZE


def algorithm_8(densities: Densities, items: Items) -> Items:
    ranked = densities.ranking(items)
    candidates: list[Items] = [[]]
    for dimension in range(densities.game.dimensions):
        projection = Projection(densities, dimension)
        for place in range(len(ranked)):
            candidates += [projection.basis(ranked[:place], BY_SIZE), algorithm_3(projection, ranked[: place + 1])]
    return most_profitable(densities.game, [*candidates, *singles(items)])


@dataclass
class OfflineMultiMatroid(Offline):
    """In each dimension and on each prefix by level, try Algorithm 3 and the basis of most size.

    Algorithm 8 of Barman et al., "Secretary Problems with Convex Costs". The set of most size must be independent,
    which the paper's definition leaves out. Only eligible items are ranked, and the lower index wins a tie.
    """

    name = "offline-multi-matroid"
    guarantee = "1/(7 l) in l dimensions, offline"

    size_cap: SizeCap = SIZE_CAP

    def choose(self, game: ConvexGame) -> Items:
        return algorithm_8(Densities(game, self.size_cap), game.arrived)

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        totals = zip(instance.costs, instance.table.sizes[instance.alone >= 0].sum(axis=0), strict=True)
        needed = max((total for cost, total in totals if not isinstance(cost, CapacityCost)), default=0)
        if instance.dimensions > 1 and needed > self.size_cap:
            return Bound(None, f"Theorem 6.4 needs densities that are proper at every load: set size_cap={needed}")
        return Bound(1 / (7 * instance.dimensions), "Barman et al., Theorem 6.4")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        densities = density_table(instance, self.size_cap)
        return Compiled(_play, densities, costs.offline_multi_matroid_compiled(*sizes_of(densities)))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.offline_multi_matroid_plain(instance.arrivals, len(instance.items), instance.dimensions)


@kernel
def _play(densities: DensityTable, order: Ints, coins: State) -> float:
    profit = multi_prefix_profits(densities, densities.ranking)[-1] if len(densities.ranking) else 0.0
    for single in densities.alone:
        profit = max(profit, single)
    return float(profit)
