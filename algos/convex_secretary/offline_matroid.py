"""`offline-matroid` for `convex-secretary`, with a kernel (the same rule compiled by numba)."""

from secgym import costs
from secgym.algorithm import Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.rules import ConvexGame

from .assumptions import require_one_dimension
from .densities import Densities, Items, Projection
from .density_table import DensityTable, density_table, sizes_of
from .offline import Offline, singles
from .prefix_profits import prefix_profits
from .rank_key import BY_SIZE, BY_VALUE


def algorithm_3(projection: Projection, items: Items) -> Items:
    ranked = projection.ranking(items)
    candidates: list[Items] = [[]]
    for place, guess in enumerate(ranked):
        if projection.size(guess):
            candidates.append(projection.basis(ranked[:place], projection.density(guess)))
        candidates.append(projection.basis(ranked[:place], BY_SIZE))
    candidates += [projection.basis(ranked, BY_VALUE), *singles(items)]
    return candidates[max(projection.profit(each, place) for place, each in enumerate(candidates)).index]


class OfflineMatroid(Offline):
    """For each guess at the optimum's lowest density, try the bases of most surplus over it and of most size.

    Algorithm 3 of Barman et al., "Secretary Problems with Convex Costs". It also tries the most valuable basis, without
    which a set of items of size 0 would be missed. Only eligible items are ranked, and the lower index wins a tie.
    """

    name = "offline-matroid"
    guarantee = "1/4, offline"

    def choose(self, game: ConvexGame) -> Items:
        return algorithm_3(Projection(Densities(game)), game.arrived)

    def check(self, instance: ConvexInstance) -> None:
        require_one_dimension(self.name, instance, "offline-multi-matroid")

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        return Bound(1 / 4, "Barman et al., Theorem 4.6")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        densities = density_table(instance)
        return Compiled(_play, densities, costs.offline_matroid_compiled(*sizes_of(densities)))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.offline_matroid_plain(instance.arrivals, len(instance.items))


@kernel
def _play(densities: DensityTable, order: Ints, coins: State) -> float:
    profit = prefix_profits(densities, 0, densities.ranking)[0][-1] if len(densities.ranking) else 0.0
    for single in densities.alone:
        profit = max(profit, single)
    return float(profit)
