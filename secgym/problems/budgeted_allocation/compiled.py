"""The rules and objectives of `budgeted-allocation` for compiled code. `market` is the instance as arrays.

An episode calls `new_memory`, and then for each item `slope` and `settle`.
"""

from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.errors import IllegalMove
from secgym.kernels import kernel, lean_kernel

TOL = 1e-9
"""How far rounding may carry a fraction or a budget past its limit."""
LINEAR, QUADRATIC, COVERAGE = range(3)


class AllocationArrays(NamedTuple):
    """Matrices are by item and agent. Cell c = item * agents + agent has the entries `start[c]` to `start[c + 1]`.

    Its slope is `constant` plus each entry's `weight` times slot `key` of a memory, which holds earlier fractions
    under a quadratic objective, and under coverage the chance that an element is still uncovered.
    """

    constant: Floats
    curvature: Floats
    cost: Floats
    limit: Floats
    start: Ints
    key: Ints
    weight: Floats
    chance: Floats
    kind: int
    slots: int
    simplex: bool
    fuzz: float
    """The factor on every tolerance: `Instance.tolerance_scale`."""


@kernel
def new_memory(market: AllocationArrays) -> Floats:
    return np.zeros(0 if market.kind == LINEAR else market.slots) + (market.kind == COVERAGE)


@lean_kernel
def slope(market: AllocationArrays, memory: Floats, item: int, agent: int) -> float:
    """The agent's gain from the item before any of it is allocated."""
    total, cell = 0.0, item * market.cost.shape[1] + agent
    if market.kind != LINEAR:
        for entry in range(market.start[cell], market.start[cell + 1]):
            total += market.weight[entry] * memory[market.key[entry]]
    return float(market.constant[item, agent] + total)


@lean_kernel
def settle(
    market: AllocationArrays, memory: Floats, spent: Floats, budget: float, item: int, fractions: Floats
) -> float:
    """Give each agent its fraction of an item, for good, and return the value gained."""
    gained, given, tolerance = 0.0, 0.0, TOL * market.fuzz
    for agent, x in enumerate(fractions):
        if x == 0:
            continue
        given += x
        spent[agent] += x * market.cost[item, agent]
        too_much = x > market.limit[item, agent] + tolerance or (market.simplex and given > 1 + tolerance)
        if not x > 0 or too_much or spent[agent] > budget + tolerance:
            raise IllegalMove("a compiled algorithm allocated more than a limit or a budget allows")
        gained += x * (slope(market, memory, item, agent) + market.curvature[item, agent] * x / 2)
        cell = item * len(fractions) + agent
        if market.kind == QUADRATIC:
            memory[cell] = x
        elif market.kind == COVERAGE:
            for entry in range(market.start[cell], market.start[cell + 1]):
                memory[market.key[entry]] *= max(0.0, 1 - market.chance[entry] * x)
    return gained


@kernel
def value_and_gradient(market: AllocationArrays, x: Floats) -> tuple[float, Floats]:
    """The objective at a whole allocation, feasible or not, and its gradient."""
    items, agents = x.shape
    memory, gradient, before, value = new_memory(market), np.zeros(x.shape), np.zeros(len(market.key)), 0.0
    for cell in range(items * agents):
        item, agent = divmod(cell, agents)
        first, bend = slope(market, memory, item, agent), market.curvature[item, agent] * x[item, agent]
        value += x[item, agent] * (first + bend / 2)
        if market.kind != COVERAGE:
            gradient[item, agent] += first + bend
        for entry in range(market.start[cell], market.start[cell + 1]) if market.kind != LINEAR else range(0):
            key = market.key[entry]
            if market.kind == QUADRATIC:
                gradient[key // agents, agent] += market.weight[entry] * x[item, agent]
            else:
                before[entry] = memory[key]
                memory[key] *= 1 - market.chance[entry] * x[item, agent]
        if market.kind == QUADRATIC:
            memory[cell] = x[item, agent]
    if market.kind == COVERAGE:
        after = new_memory(market)
        for cell in range(items * agents - 1, -1, -1):
            item, agent = divmod(cell, agents)
            for entry in range(market.start[cell], market.start[cell + 1]):
                gradient[item, agent] += market.weight[entry] * before[entry] * after[market.key[entry]]
                after[market.key[entry]] *= 1 - market.chance[entry] * x[item, agent]
    return value, gradient


Market = AllocationArrays  # its released name
