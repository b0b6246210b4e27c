"""`greedy` for `submodular-matching`."""

from collections.abc import Sequence

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.submodular_matching.instance import Edge, MatchingInstance, Vertex

from ..common.greedy import SetGreedy


class Greedy(SetGreedy):
    """Take the free edge that gains most, if it gains anything. The first listed wins a tie."""

    problem = "submodular-matching"
    name = "greedy"
    guarantee = "1/n, for n items"

    def options(self, item: Vertex) -> Sequence[Edge]:
        return item.edges

    def bound(self, instance: MatchingInstance, optimum: Optimum) -> Bound:
        return Bound(1 / max(1, len(instance.items)), "1/n: the first item gets its best edge")
