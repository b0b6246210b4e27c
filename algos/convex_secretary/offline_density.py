"""`offline-density` for `convex-secretary`, with a kernel (the same rule compiled by numba)."""

from secgym import costs
from secgym.algorithm import Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.kernels import accept, earned, gain, new_hand
from secgym.problems.convex_secretary.rules import ConvexGame

from .assumptions import require_no_matroid, require_one_dimension
from .densities import Densities, Items
from .density_table import DensityTable, density_table
from .offline import Offline, most_profitable, singles


class OfflineDensity(Offline):
    """Take items by falling density until one would lose, or else the best single item.

    Algorithm 1 of Barman et al., "Secretary Problems with Convex Costs". Only eligible items are ranked, as its proof
    assumes, and the lower index wins a tie.
    """

    name = "offline-density"
    guarantee = "1/3, offline"

    def choose(self, game: ConvexGame) -> Items:
        densities, taken = Densities(game), []
        for prefix in densities.prefixes(densities.ranking(game.arrived)):
            if not densities.reaches(prefix.last.value, prefix.rise, 0.0):
                break
            taken.append(prefix.last)
        return most_profitable(game, [taken, *singles(game.arrived)])

    def check(self, instance: ConvexInstance) -> None:
        require_one_dimension(self.name, instance, "offline-multi-matroid")
        require_no_matroid(self.name, instance, "offline-matroid")

    def bound(self, instance: ConvexInstance, optimum: Optimum) -> Bound:
        return Bound(1 / 3, "Barman et al., Lemma 3.1")

    def compiled(self, instance: ConvexInstance) -> Compiled:
        return Compiled(_play, density_table(instance), costs.offline_density_compiled(len(instance.items)))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return costs.offline_density_plain(instance.arrivals)


@kernel
def _play(densities: DensityTable, order: Ints, coins: State) -> float:
    """A whole episode. `hand` is the set held so far."""
    table, hand = densities.table, new_hand(densities.table)
    for item in densities.ranking:
        if gain(table, hand, item) < 0:
            break
        accept(table, hand, item)
    profit = earned(table, hand)
    for single in densities.alone:
        profit = max(profit, single)
    return profit
