from secgym.algorithm import Bound, Compiled
from secgym.arrays import Ints
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.problems.convex_secretary.instance import ConvexInstance
from secgym.problems.convex_secretary.rules import ConvexGame

from .assumptions import require_one_dimension
from .densities import Densities, Items, Projection
from .density_table import DensityTable, density_table
from .offline import Offline, singles
from .prefix_profits import prefix_profits, prefix_seconds
from .rank_key import BY_SIZE, BY_VALUE


def algorithm_3(view: Projection, items: Items) -> Items:
    ranked = view.ranking(items)
    candidates: list[Items] = [[]]
    for place, guess in enumerate(ranked):
        if view.size(guess):
            candidates.append(view.basis(ranked[:place], view.density(guess)))
        candidates.append(view.basis(ranked[:place], BY_SIZE))
    candidates += [view.basis(ranked, BY_VALUE), *singles(items)]
    return candidates[max(view.profit(each, place) for place, each in enumerate(candidates)).index]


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
        survey = density_table(instance)
        return Compiled(_play, survey, prefix_seconds(survey, 1.0))

    def plain_seconds(self, instance: ConvexInstance) -> float:
        return 5e-5 + 4e-5 * instance.arrivals + 2e-5 * len(instance.items) ** 2


@kernel
def _play(survey: DensityTable, order: Ints, coins: State) -> float:
    profit = prefix_profits(survey, 0, survey.ranking)[0][-1] if len(survey.ranking) else 0.0
    for single in survey.alone:
        profit = max(profit, single)
    return float(profit)
