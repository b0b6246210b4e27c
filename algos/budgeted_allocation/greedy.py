"""`greedy` for `budgeted-allocation`, with a kernel (the same rule compiled by numba)."""

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Ints
from secgym.base.set_instance import TIE
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.continuous import Offer
from secgym.problems.budgeted_allocation.compiled import AllocationArrays, new_memory, settle, slope
from secgym.problems.budgeted_allocation.instance import BudgetedInstance
from secgym.problems.budgeted_allocation.rules import BudgetedGame

from .stepping import BUDGET_TOL


class Greedy(Algorithm):
    """Give each item to the agents in falling order of their gain at its arrival, as much as each can pay for."""

    problem = "budgeted-allocation"
    name = "greedy"
    guarantee = "linear: L/U for separate knapsacks, else L/(L + U)"

    def arrive(self, item: Offer, game: BudgetedGame) -> None:
        gains = {agent: gain for agent in range(game.agents) if (gain := game.gain(agent)) > 0}
        while gains:
            enough = max(gains.values()) * (1 - game.tolerance(TIE))
            agent = next(agent for agent in gains if gains[agent] >= enough)
            del gains[agent]
            if item.cost[agent] == 0 or 1 - game.spent(agent) > game.tolerance(BUDGET_TOL):
                game.allocate(agent, game.room(agent))

    def bound(self, instance: BudgetedInstance, optimum: Optimum) -> Bound:
        if not instance.linear:
            return Bound(None, "none is proved for a non-linear objective")
        spread = max(high / low for low, high in instance.density_bounds)
        if instance.agents == 1 or instance.choice == "box":
            return Bound(1 / spread, "L/U: it takes everything, or fills the budget")
        return Bound(1 / (1 + spread), "L/(L + U): the optimum gains only on agents whose budgets it has filled")

    def compiled(self, instance: BudgetedInstance) -> Compiled:
        return Compiled(_play, instance.market, costs.budgeted_greedy_compiled(instance.costs.size))


@kernel
def _play(market: AllocationArrays, order: Ints, coins: State) -> float:
    agents = market.cost.shape[1]
    memory, spent, x, gains, total = new_memory(market), np.zeros(agents), np.zeros(agents), np.zeros(agents), 0.0
    for item in order:
        for agent in range(agents):
            x[agent], gains[agent] = 0.0, slope(market, memory, item, agent)
        given = 0.0
        while given < 1:
            most, taker = 0.0, 0
            for gain in gains:
                most = max(most, gain)
            if most == 0:
                break
            while gains[taker] < most * (1 - TIE * market.fuzz):
                taker += 1
            gains[taker], cost = 0.0, market.cost[item, taker]
            if cost == 0 or 1 - spent[taker] > BUDGET_TOL * market.fuzz:
                x[taker] = min(market.limit[item, taker], 1 - given, (1 - spent[taker]) / cost if cost > 0 else 1.0)
                given += x[taker] if market.simplex else 0.0
        total += settle(market, memory, spent, 1.0, item, x)
    return total
