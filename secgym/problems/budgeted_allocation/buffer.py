"""One linear instance of `budgeted-allocation` whose arrays a search overwrites with each candidate, to save building
it.
"""

import numpy as np

from secgym.arrays import Floats
from secgym.kernels import kernel, lean_kernel
from secgym.objectives.continuous import Offer
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.columns import rounded

from .compiled import AllocationArrays
from .instance import BudgetedInstance
from .polytope import knapsacks_value, small_assignment, worth


def instance_buffer(instance: BudgetedInstance, low: float, high: float) -> InstanceBuffer:
    whole = (1.0,) * instance.agents

    def view(index: int, row: tuple[float, ...]) -> Offer:
        costs = row if low == high else row[::2]
        products = [cost * (low if low == high else row[2 * agent + 1]) for agent, cost in enumerate(costs)]
        values = [each + (rounded(each, 14) - each) for each in products]  # rounded, and still of the cells' type
        return Offer(index, None, tuple(values), costs, whole, (), ())

    return InstanceBuffer(instance, instance.market, (low, high), _write, _optimum, view=view)


@lean_kernel
def _write(market: AllocationArrays, config: tuple[float, float], rows: Floats, shared: Floats) -> None:
    """Overwrite the arrays with a candidate: a row of numbers for each item, and the numbers that they share."""
    (low, high), (items, agents) = config, market.cost.shape
    width = 2 if low < high else 1
    for item in range(items):
        for agent in range(agents):
            cost = rows[item, agent * width] if item < len(rows) else 0.0
            market.cost[item, agent] = cost
            market.constant[item, agent] = cost * (rows[item, agent * width + 1] if cost and low < high else low)


@kernel
def _optimum(market: AllocationArrays, needed: float) -> float:
    """Each agent's own knapsack is the optimum if agents do not compete, and a ceiling if they do."""
    gains, costs, agents = market.constant, market.cost, market.cost.shape[1]
    ceiling = knapsacks_value(gains, costs, market.limit)
    if agents == 1 or not market.simplex or ceiling < needed:
        return ceiling
    x = np.zeros(gains.shape)
    return worth(gains, x) if small_assignment(gains, costs, market.limit, x) else 0.0
