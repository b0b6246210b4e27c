"""`greedy` for `submodular-packing`."""

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.submodular_packing.instance import SubmodularPackingInstance

from ..common.greedy import SetGreedy


class Greedy(SetGreedy):
    """Accept whatever fits and adds something."""

    problem = "submodular-packing"
    name = "greedy"
    guarantee = "1/n, for n items"

    def bound(self, instance: SubmodularPackingInstance, optimum: Optimum) -> Bound:
        return Bound(1 / max(1, len(instance.items)), "1/n: it takes the first item if that fits")
