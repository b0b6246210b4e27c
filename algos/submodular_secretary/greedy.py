"""`greedy` for `submodular-secretary`, with a shortcut (its exact expected value, without playing every order)."""

from secgym.algorithm import Bound, Shortcut
from secgym.model.optimum import Optimum
from secgym.problems.submodular_secretary.instance import SecretaryInstance

from ..common.greedy import SetGreedy
from ..common.subsets import subset_dp


class Greedy(SetGreedy):
    """Accept the first k items that add anything."""

    problem = "submodular-secretary"
    name = "greedy"
    guarantee = "k/n, for n items"

    def bound(self, instance: SecretaryInstance, optimum: Optimum) -> Bound:
        ratio = min(1.0, instance.k / max(1, len(instance.items)))
        return Bound(ratio, "k/n: it earns at least what k items drawn at random would")

    def shortcut(self, instance: SecretaryInstance) -> Shortcut | None:  # type: ignore[override]
        return subset_dp(instance, 0, None, by_count=instance.objective.type == "linear")
