"""The optima of many subsets of the items under a linear objective: knapsacks, or a small LP checked by duality."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.problem import SubsetSolver
from secgym.kernels import kernel, specialise
from secgym.solvers.simplex import LARGEST_TABLEAU

from .instance import BudgetedInstance
from .polytope import knapsacks_value, priced_assignment, trim, worth

_LARGEST_GAP = 1e-11  # between an allocation and its dual bound, as a share of the bound

solve: Callable[[Floats, Floats, Floats], float]  # bound by `specialise`


def subset_solver(instance: BudgetedInstance) -> SubsetSolver | None:
    if not instance.linear:
        return None
    competing = instance.choice == "simplex" and instance.agents > 1
    return partial(_specialised(competing), instance.values, instance.costs, instance.limits)


@cache
def _specialised(competing: bool) -> Callable[..., None]:
    """So that one agent does not wait for the simplex to compile."""
    return specialise(_subset_optima, solve=_assignment if competing else knapsacks_value)


def _subset_optima(all_gains: Floats, all_costs: Floats, all_limits: Floats, picks: Ints, optima: Floats) -> None:
    items, agents = picks.shape[1], all_gains.shape[1]
    gains, costs, limits = np.zeros((items, agents)), np.zeros((items, agents)), np.zeros((items, agents))
    for subset in range(len(picks)):
        for place in range(items):
            item = picks[subset, place]
            for agent in range(agents):
                gains[place, agent], costs[place, agent] = all_gains[item, agent], all_costs[item, agent]
                limits[place, agent] = all_limits[item, agent]
        optima[subset] = solve(gains, costs, limits)  # noqa: F821


@kernel
def _assignment(gains: Floats, costs: Floats, limits: Floats) -> float:
    """NaN unless the value of a feasible allocation meets the bound that the simplex's prices give."""
    items, agents = gains.shape
    x, prices = np.zeros(gains.shape), np.zeros(items + agents)
    if (items + agents) * gains.size > LARGEST_TABLEAU or not priced_assignment(gains, costs, limits, x, prices):
        return np.nan
    value, bound = worth(gains, trim(x, costs, limits, True)), 0.0
    for price in prices:
        bound += price
    for item in range(items):
        for agent in range(agents):
            surplus = gains[item, agent] - prices[item] - prices[items + agent] * costs[item, agent]
            bound += max(0.0, surplus) * limits[item, agent]
    return value if bound - value <= _LARGEST_GAP * bound else np.nan
