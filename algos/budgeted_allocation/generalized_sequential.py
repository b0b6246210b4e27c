"""`generalized-sequential` for `budgeted-allocation`."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.budgeted_allocation.instance import BudgetedInstance

from .stepping import PENALTY, Stepping, Steps, price_growth


@dataclass
class GeneralizedSequential(Stepping):
    """Frank-Wolfe steps on each item, in the direction of gain minus cost times a price that rises with spending.

    Algorithm 1 of Sadeghi, Eghbali and Fazel, "Competitive Algorithms for Online Budget-Constrained Continuous
    DR-Submodular Problems", with the penalty for one agent or for several. `steps` is K, and `overrun` is the epsilon
    of Remarks 4.2 and 4.3. Departures from the printed text:

    - An agent takes at d = 0 too. Otherwise one item of the lowest density gives a ratio of 0.
    - A step is clipped to the budget, which a finite K would overspend.
    - The paper's bound holds as K grows. The one reported is its argument with each step charged at its first price.
    """

    name = "generalized-sequential"
    guarantee = "linear, as steps grow: 1/(1 + ln(U/L)) for one agent, (1 - 1/e)/ln(1 + (e - 1) U/L) for several"
    rule = PENALTY

    steps: Steps = 50
    overrun: Annotated[float, Field(ge=0, le=1000)] = 0.0

    def extra_resources(self, instance: BudgetedInstance) -> float:
        return self.overrun

    def bound(self, instance: BudgetedInstance, optimum: Optimum) -> Bound:
        spread, budget = max(high / low for low, high in instance.density_bounds), 1 + self.overrun
        growth = price_growth(1.0, spread, instance.agents == 1)
        if instance.agents == 1:
            limit = min(1.0, budget / growth)
        else:
            limit = 1 / (max(1.0, growth / budget) + growth / (budget * (math.e - 1)))
        if not instance.linear:
            return Bound(
                None,
                f"none is proved for a {instance.objective.type} objective at finite steps; as they grow it is "
                f"{1 / (1 / limit + 1):.4g}, if the density bounds hold",
            )
        z = min(700.0, growth * float(instance.costs.max(initial=0.0)) / (self.steps * budget))
        ratio = limit * (z / math.expm1(z) if z else 1.0)
        if instance.agents > 1 and instance.choice == "simplex" and optimum.value > 0:
            clippable = instance.costs.sum(axis=0) > budget  # each such agent may lose part of one step
            ratio *= 1 - float(instance.values.max(axis=0) @ clippable) / self.steps / optimum.value
        if ratio <= 0:
            return Bound(None, f"the paper's {limit:.4g} needs more steps at these costs")
        return Bound(ratio, f"Sadeghi et al.'s {limit:.4g}, less what {self.steps} steps can lose")
