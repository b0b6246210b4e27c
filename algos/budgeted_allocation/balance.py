"""`balance` for `budgeted-allocation`."""

from dataclasses import dataclass

from secgym.algorithm import Bound
from secgym.model.optimum import Optimum
from secgym.problems.budgeted_allocation.instance import BudgetedInstance

from .stepping import BALANCE, Stepping, Steps


@dataclass
class Balance(Stepping):
    """Favour the bidder that has spent least, whatever it bids.

    Kalyanasundaram and Pruhs, "An Optimal Deterministic Algorithm for Online b-Matching", made fractional by `steps`
    steps for each item.
    """

    name = "balance"
    rule = BALANCE

    steps: Steps = 50

    def bound(self, instance: BudgetedInstance, optimum: Optimum) -> Bound:
        return Bound(None, "it ignores the size of a bid, and its 1 - 1/e is for small equal bids")
