"""The loop that `generalized-sequential`, `msvv` and `balance` share. They differ only in the direction d.

An agent's d is how much the rule wants to give it more of the current item. `Stepping.arrive` is the definition, and
`_play` is its kernel: the same compiled by numba, for a whole episode on `market`, the instance as arrays.
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from secgym import costs
from secgym.algorithm import Algorithm, Compiled
from secgym.arrays import Floats, Ints
from secgym.coins import State
from secgym.kernels import kernel, lean_kernel
from secgym.objectives.continuous import Offer
from secgym.problems.budgeted_allocation.compiled import AllocationArrays, new_memory, settle, slope
from secgym.problems.budgeted_allocation.instance import BudgetedInstance
from secgym.problems.budgeted_allocation.rules import BudgetedGame

Steps = Annotated[int, Field(ge=1, le=10**7)]
DIRECTION_TOL = 1e-9
"""Two agents' d tie, or a d counts as 0, within this share of the size that `direction` returns."""
BUDGET_TOL = 1e-12
"""A budget with no more than this left is spent."""
PENALTY, MSVV, BALANCE = range(3)


@lean_kernel
def price_growth(low: float, high: float, one_agent: bool) -> float:
    """The exponent by which an agent's price rises from its lowest density to its highest."""
    return 1 + math.log(high / low) if one_agent else math.log1p((math.e - 1) * high / low)


@lean_kernel
def price(spent: float, budget: float, low: float, growth: float, one_agent: bool) -> float:
    """Minus the derivative of the paper's penalty. It reaches the highest density when the budget is gone."""
    if one_agent:
        return low * max(1.0, math.exp(growth * spent / budget - 1))
    return low / (math.e - 1) * math.expm1(growth * spent / budget)


@lean_kernel
def direction(rule: int, gain: float, cost: float, spent: float, unit_price: float) -> tuple[float, float]:
    """An agent's d, and the size that its ties are measured against."""
    if rule == PENALTY:
        return gain - cost * unit_price, gain
    if rule == MSVV:
        return (-gain * math.expm1(spent - 1) if cost > 0 else gain), gain
    return 1 - spent, 1.0


class Stepping(Algorithm):
    """For each item, `steps` times, move 1/steps of the way to the allocation that maximises d . x."""

    problem = "budgeted-allocation"
    rule: ClassVar[int]
    steps: int

    def arrive(self, item: Offer, game: BudgetedGame) -> None:
        bidders = [agent for agent in range(game.agents) if game.gain(agent) > 0 and item.limit[agent] > 0]
        for _ in range(self.steps):
            if not (vertex := self.best_vertex(item, game, bidders)):
                break
            for agent, share in vertex.items():
                affordable = (game.budget - game.spent(agent)) / item.cost[agent] if item.cost[agent] else 1.0
                game.allocate(agent, min(share / self.steps, affordable))
        if self.rule == PENALTY and bidders:
            game.note(price=min(self.price(game, agent) for agent in bidders))

    def best_vertex(self, item: Offer, game: BudgetedGame, bidders: list[int]) -> dict[int, float]:
        """Each agent's share in the allocation that maximises d . x. The lower number wins a tie."""
        takers: dict[int, tuple[float, float]] = {}
        for agent in bidders:
            gain, cost, spent = game.gain(agent), item.cost[agent], game.spent(agent)
            d, size = direction(self.rule, gain, cost, spent, self.price(game, agent))
            has_room = cost == 0 or game.budget - spent > game.tolerance(BUDGET_TOL)
            if gain > 0 and d >= -game.tolerance(DIRECTION_TOL) * size and has_room:
                takers[agent] = d, game.tolerance(DIRECTION_TOL) * size
        if not game.simplex:
            return {agent: item.limit[agent] for agent in takers}
        vertex, rest = {}, 1.0
        while takers and rest > 0:
            largest = max(d for d, _ in takers.values())
            agent = next(agent for agent, (d, tolerance) in takers.items() if d >= largest - tolerance)
            vertex[agent] = min(rest, item.limit[agent])
            rest -= vertex[agent]
            del takers[agent]
        return vertex

    def price(self, game: BudgetedGame, agent: int) -> float:
        (low, high), one_agent = game.density_bounds[agent], game.agents == 1
        return price(game.spent(agent), game.budget, low, price_growth(low, high, one_agent), one_agent)

    def compiled(self, instance: BudgetedInstance) -> Compiled:
        bounds, budget = np.array(instance.density_bounds), 1 + self.extra_resources(instance)
        seconds = costs.stepping_compiled(instance.costs.size, int(np.count_nonzero(instance.values)), self.steps)
        return Compiled(_play, (instance.market, bounds, budget, self.steps, self.rule), seconds)

    def plain_seconds(self, instance: BudgetedInstance) -> float:
        return costs.stepping_plain(int(np.count_nonzero(instance.values)), self.steps)

    def faster_option(self) -> str:
        return "fewer --param steps"


@kernel
def _play(data: tuple[AllocationArrays, Floats, float, int, int], order: Ints, coins: State) -> float:
    market, bounds, budget, steps, rule = data
    item_costs, limits, curvature, agents = market.cost, market.limit, market.curvature, len(bounds)
    memory, settled, spent, x = new_memory(market), np.zeros(agents), np.zeros(agents), np.zeros(agents)
    slopes, d, tolerance, offered = np.zeros(agents), np.zeros(agents), np.zeros(agents), np.zeros(agents)
    bidders, growths, total = np.empty(agents, np.int64), np.empty(agents), 0.0
    for agent in range(agents):
        growths[agent] = price_growth(bounds[agent, 0], bounds[agent, 1], agents == 1)
    for item in order:
        count = 0
        for agent in range(agents):
            x[agent], slopes[agent], d[agent] = 0.0, slope(market, memory, item, agent), np.nan
            if slopes[agent] > 0 and limits[item, agent] > 0:
                bidders[count] = agent
                count += 1
        for _ in range(steps):
            for place in range(count):
                agent = bidders[place]
                if math.isnan(d[agent]):  # it has taken a step since d was last worked out
                    gain, cost = slopes[agent] + curvature[item, agent] * x[agent], item_costs[item, agent]
                    unit_price = price(spent[agent], budget, bounds[agent, 0], growths[agent], agents == 1)
                    d[agent], size = direction(rule, gain, cost, spent[agent], unit_price)
                    tolerance[agent] = DIRECTION_TOL * market.fuzz * size
                    has_room = cost == 0 or budget - spent[agent] > BUDGET_TOL * market.fuzz
                    if not (gain > 0 and d[agent] >= -tolerance[agent] and has_room):
                        d[agent] = -np.inf
                offered[agent] = d[agent]
            rest, moved = 1.0, False
            while rest > 0:
                largest, taker = -np.inf, -1
                for place in range(count):
                    agent = bidders[place]
                    largest = max(largest, offered[agent])
                if largest == -np.inf:
                    break
                for place in range(count):
                    agent = bidders[place]
                    if taker < 0 and offered[agent] >= largest - tolerance[agent]:
                        taker = agent
                share, cost = min(rest, limits[item, taker]), item_costs[item, taker]
                step = min(share / steps, (budget - spent[taker]) / cost if cost > 0 else 1.0)
                x[taker] += step
                spent[taker] += step * cost
                rest -= share if market.simplex else 0.0
                offered[taker], d[taker], moved = -np.inf, np.nan, True
            if not moved:
                break
        total += settle(market, memory, settled, budget, item, x)
    return total
