"""Turns the table read from another format's file into an instance of `budgeted-allocation`."""

from typing import Any

import numpy as np

from secgym.errors import BadInput
from secgym.model.contents import BidTable, Capacity, ItemTable, capacities_of, warn_if_heavy


def from_market(
    market: BidTable,
    capacity: Capacity = None,
    low: float | None = None,
    high: float | None = None,
    density_bounds: Any = None,
) -> dict[str, Any]:
    """Costs become shares of the budgets. The density bounds are the tightest that hold, unless they are given."""
    values, costs = np.array(market.values), np.array(market.costs)
    agents = values.shape[1]
    budgets = np.array(capacities_of(market.budgets, capacity, agents))
    if market.budgets is None and capacity is None and density_bounds is None:  # given bounds fix the costs' scale
        warn_if_heavy(costs.max(axis=1), "cost more than a whole budget")
    priced = (values > 0) & (costs > 0)
    with np.errstate(all="ignore"):  # a quotient that overflows is refused with the instance
        # In this order a bid, which is its own cost, has exactly its budget for a density.
        densities, shares = values / costs * budgets, costs / budgets
    own = [densities[priced[:, agent], agent].tolist() or [1.0] for agent in range(agents)]
    tightest = [(min(each) if low is None else low, max(each) if high is None else high) for each in own]
    rows = zip(market.names, market.values, shares.tolist(), strict=True)
    return {
        "agents": agents,
        "choice": "simplex",
        "density_bounds": tightest if density_bounds is None else density_bounds,
        "items": [{"name": name, "value": value, "cost": cost} for name, value, cost in rows],
    }


def from_goods(
    goods: ItemTable,
    capacity: Capacity = None,
    low: float | None = None,
    high: float | None = None,
    density_bounds: Any = None,
) -> dict[str, Any]:
    """A knapsack is an allocation to one agent."""
    values, weights = goods.need("values"), goods.need("weights")
    if goods.dimensions > 1:
        raise BadInput(f"an item draws on one budget at a time, and these have {goods.dimensions} weights to one value")
    goods.ignore("covers", "parts")
    costs = [[weight.get(0, 0.0)] for weight in weights]
    market = BidTable(goods.names, [[value] for value in values], costs, goods.capacities)
    return from_market(market, capacity, low, high, density_bounds)
