"""`greedy` for `vector-packing`."""

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.vector_packing.instance import VectorInstance

from ..common.greedy import SetGreedy


class Greedy(SetGreedy):
    """Accept whatever fits and adds something, and never drop."""

    problem = "vector-packing"
    name = "greedy"

    def bound(self, instance: VectorInstance, optimum: Optimum) -> Bound:
        return Bound(None, "one cheap item can block a dear one for ever")
