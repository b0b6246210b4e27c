"""`msvv` for `budgeted-allocation`."""

from dataclasses import dataclass

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.budgeted_allocation.instance import BudgetedInstance

from .generalized_sequential import GeneralizedSequential
from .stepping import MSVV, Stepping, Steps


@dataclass
class Msvv(Stepping):
    """Favour the agent with the largest gain times 1 - exp(spent - 1).

    Mehta, Saberi, Vazirani and Vazirani, "AdWords and Generalized Online Matching", made fractional by `steps` steps
    for each item. An agent that pays nothing counts its whole gain.
    """

    name = "msvv"
    guarantee = "Adwords, as steps grow: 1 - 1/e"
    rule = MSVV

    steps: Steps = 50

    def bound(self, instance: BudgetedInstance, optimum: Optimum) -> Bound:
        free_value = bool(instance.values[instance.costs == 0].any())
        if not instance.linear or free_value or any(low != high for low, high in instance.density_bounds):
            return Bound(None, "it is proved for Adwords only: a linear objective with value in proportion to cost")
        # There its d is that of generalized-sequential times 1 - 1/e.
        return GeneralizedSequential(self.steps).bound(instance, optimum)
