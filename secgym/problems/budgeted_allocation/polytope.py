"""The feasible allocations, and the best of them for a linear function."""

import numpy as np

from secgym.arrays import Floats
from secgym.kernels import kernel, lean_kernel
from secgym.solvers.program import Program
from secgym.solvers.simplex import LARGEST_TABLEAU, maximise

from .instance import BudgetedInstance


def quick_vertex(instance: BudgetedInstance, gains: Floats) -> Floats:
    """A feasible allocation that maximises `gains . x`, without HiGHS where the instance allows."""
    items, agents = gains.shape
    if instance.choice == "box" or agents == 1:
        ranking = (-gains / np.maximum(instance.costs, 1e-200)).argsort(axis=0, kind="stable")
        return fill_knapsacks(gains, instance.costs, instance.limits, np.ascontiguousarray(ranking))
    if (items + agents) * gains.size <= LARGEST_TABLEAU:
        x = np.zeros(gains.shape)
        if small_assignment(gains, instance.costs, instance.limits, x):
            return feasible(instance, x)
    return best_vertex(instance, gains, np.inf)[0]


def best_vertex(instance: BudgetedInstance, gains: Floats, seconds: float) -> tuple[Floats, float]:
    """The same by HiGHS, with an upper bound on the maximum."""
    program, cells, scales = allocation_program(instance, gains)
    for variable, gain in enumerate((gains[cells] * scales).tolist()):
        program.reward(variable, gain)
    solution, x = program.solve(seconds), np.zeros(gains.shape)
    if solution.x is not None:
        x[cells] = solution.x * scales
    return feasible(instance, x), min(solution.upper_bound, float(gains[cells] @ scales))


def allocation_program(instance: BudgetedInstance, gains: Floats) -> tuple[Program, tuple[np.ndarray, ...], Floats]:
    """A variable for each cell that gains, measured in the most that it could take alone, which keeps the LP tame."""
    cells = np.nonzero((gains > 0) & (instance.limits > 0))
    scales = np.minimum(instance.limits[cells], 1 / np.maximum(instance.costs[cells], 1.0))
    program = Program()
    for _ in range(len(scales)):
        program.variable()
    constraints = [(cells[1], instance.costs[cells] * scales), (cells[0], scales)]
    for owners, coefficients in constraints[: 1 + (instance.choice == "simplex")]:
        by_owner = owners.argsort(kind="stable")
        for variables in np.split(by_owner, np.flatnonzero(np.diff(owners[by_owner])) + 1):
            program.constraint(variables.tolist(), coefficients[variables].tolist(), 1.0)
    return program, cells, scales


def feasible(instance: BudgetedInstance, x: Floats) -> Floats:
    """`x` with a solver's small excesses scaled away."""
    return trim(x, instance.costs, instance.limits, instance.choice == "simplex")


@kernel
def trim(x: Floats, costs: Floats, limits: Floats, simplex: bool) -> Floats:
    items, agents = x.shape
    trimmed, spent = np.zeros(x.shape), np.zeros(agents)
    for item in range(items):
        given = 0.0
        for agent in range(agents):
            trimmed[item, agent] = min(max(0.0, x[item, agent]), limits[item, agent])
            given += trimmed[item, agent]
        for agent in range(agents):
            trimmed[item, agent] /= max(1.0, given) if simplex else 1.0
            spent[agent] += trimmed[item, agent] * costs[item, agent]
    for item in range(items):
        for agent in range(agents):
            if spent[agent] > 1 + 1e-14:
                trimmed[item, agent] /= spent[agent]
    return trimmed


@kernel
def fill_knapsacks(gains: Floats, costs: Floats, limits: Floats, ranking: np.ndarray) -> Floats:
    """Each agent's own fractional knapsack, filled in the order of its column of `ranking`."""
    x = np.zeros(gains.shape)
    for agent in range(gains.shape[1]):
        room = 1.0
        for item in ranking[:, agent]:
            if gains[item, agent] > 0:
                cost = costs[item, agent]
                x[item, agent] = limits[item, agent] if cost == 0 else min(limits[item, agent], room / cost)
                room = max(0.0, room - x[item, agent] * cost)
    return x


@kernel
def knapsacks_value(gains: Floats, costs: Floats, limits: Floats) -> float:
    """The optimum if agents do not compete for items."""
    items, agents = gains.shape
    ranking, densities = np.empty(gains.shape, np.int64), np.empty(items)
    for agent in range(agents):
        for item in range(items):
            place, densities[item] = item, gains[item, agent] / max(costs[item, agent], 1e-200)
            while place and densities[ranking[place - 1, agent]] < densities[item]:
                ranking[place, agent] = ranking[place - 1, agent]
                place -= 1
            ranking[place, agent] = item
    return worth(gains, fill_knapsacks(gains, costs, limits, ranking))


@lean_kernel
def worth(gains: Floats, x: Floats) -> float:
    total = 0.0
    for item in range(x.shape[0]):
        for agent in range(x.shape[1]):
            total += gains[item, agent] * x[item, agent]
    return total


@kernel
def small_assignment(gains: Floats, costs: Floats, limits: Floats, x: Floats) -> bool:
    """Put in `x` the best allocation when agents compete for items, by the dense simplex. False if that stalls."""
    return priced_assignment(gains, costs, limits, x, np.zeros(0))


@kernel
def priced_assignment(gains: Floats, costs: Floats, limits: Floats, x: Floats, prices: Floats) -> bool:
    """The same, with the dual prices of the items and then of the agents' budgets, as far as `prices` has room."""
    items, agents = gains.shape
    cells, count, limited = np.empty(gains.size, np.int64), 0, 0
    for cell in range(gains.size):
        if gains[cell // agents, cell % agents] > 0:
            cells[count] = cell
            count += 1
            limited += limits[cell // agents, cell % agents] < 1
    rows = items + agents
    matrix, bounds = np.zeros((rows + limited, count)), np.zeros(rows + limited) + 1
    rewards, solution = np.zeros(count), np.zeros(count + len(prices))
    for column in range(count):
        item, agent = divmod(cells[column], agents)
        rewards[column] = gains[item, agent]
        matrix[item, column], matrix[items + agent, column] = 1.0, costs[item, agent]
        if limits[item, agent] < 1:
            matrix[rows, column], bounds[rows] = 1.0, limits[item, agent]
            rows += 1
    solved = maximise(rewards, matrix, bounds, solution)
    for column in range(count):
        x[cells[column] // agents, cells[column] % agents] = solution[column]
    for row in range(len(prices)):
        prices[row] = solution[count + row]
    return solved
