"""The offline optimum: one LP if the objective is linear, and otherwise a bracket around it.

A solution (a *witness*) is a row of fractions for each item, with one for each agent.
"""

import time

import numpy as np

from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.model.game import Move
from secgym.model.optimum import Witness

from .compiled import value_and_gradient
from .instance import BudgetedInstance
from .polytope import allocation_program, best_vertex, feasible, quick_vertex

_RESTARTS = 24  # of the local search, if time allows


def solve(instance: BudgetedInstance, seconds: float) -> tuple[Witness, float | None]:
    if instance.linear and (instance.choice == "box" or instance.agents == 1):
        return quick_vertex(instance, instance.values).tolist(), None
    if instance.linear:
        x, upper_bound = best_vertex(instance, instance.values, seconds)
        return x.tolist(), upper_bound
    deadline, rng = time.monotonic() + seconds / 2, np.random.default_rng(0)
    path = frank_wolfe(instance, 20)
    best = _local_search(instance, path[-1])
    for restart in range(_RESTARTS):  # a local search can stop well short, and vertices make varied starts
        if time.monotonic() < deadline:
            start = quick_vertex(instance, instance.values * rng.random(instance.values.shape) ** (restart % 4))
            best = max(best, _local_search(instance, start), key=lambda pair: pair[0])
    return best[1].tolist(), _upper_bound(instance, [*path, best[1]], seconds / 2)


def quick_optimum(instance: BudgetedInstance) -> float:
    if instance.linear:
        return float(np.vdot(quick_vertex(instance, instance.values), instance.values))
    return _local_search(instance, frank_wolfe(instance, 8)[-1], rounds=12)[0]


def polish(instance: BudgetedInstance, moves: list[Move]) -> Witness:
    x = np.zeros(instance.costs.shape)
    for move in moves:
        x[move.item, move.target] = move.fraction
    return _local_search(instance, feasible(instance, x))[1].tolist()


def frank_wolfe(instance: BudgetedInstance, steps: int) -> list[Floats]:
    """The iterates of the variant for DR-submodular functions by Bian et al., from 0 to its answer."""
    path = [np.zeros(instance.costs.shape)]
    for _ in range(steps):
        path.append(path[-1] + quick_vertex(instance, value_and_gradient(instance.market, path[-1])[1]) / steps)
    return path


def _local_search(instance: BudgetedInstance, x: Floats, rounds: int = 200) -> tuple[float, Floats]:
    """Move towards the best vertex for the gradient, by halving steps, until nothing is gained."""
    value, gradient = value_and_gradient(instance.market, x)
    for _ in range(rounds):
        direction = quick_vertex(instance, gradient) - x
        promise = float(np.vdot(gradient, direction))
        if promise <= 1e-12 * value:
            break
        for step in 0.5 ** np.arange(20):
            new_value, new_gradient = value_and_gradient(instance.market, x + step * direction)
            if new_value >= value + step * promise / 3:
                x, value, gradient = x + step * direction, new_value, new_gradient
                break
        else:
            break
    return value, feasible(instance, x)


def _upper_bound(instance: BudgetedInstance, points: list[Floats], seconds: float) -> float:
    """At any y in the unit box, H(x) <= H(x v y) <= H(y) + sum of grad H(y) (1 - y) x. Maximise under all such cuts."""
    program, cells, scales = allocation_program(instance, instance.values)
    ceiling = float(instance.values[cells] @ scales)
    if ceiling == 0:
        return 0.0
    level = program.variable(ceiling)
    for y in points:
        value, gradient = value_and_gradient(instance.market, np.minimum(y, 1.0))
        rises = np.maximum(gradient * (1 - y), 0.0)[cells] * scales / ceiling
        program.constraint(range(level + 1), [*(-rises).tolist(), 1.0], value / ceiling)
    return min(ceiling, program.solve(seconds).upper_bound)


def witness_moves(instance: BudgetedInstance, witness: Witness) -> list[Move]:
    if len(witness) != len(instance.items):
        raise BadInput(f"the witness has {len(witness)} rows for {len(instance.items)} items")
    for item, row in enumerate(witness):
        if not isinstance(row, list) or len(row) != instance.agents or not {*map(type, row)} <= {int, float}:
            raise BadInput(f"row {item} of the witness should be {instance.agents} fractions")
    return [Move("allocate", item, agent, x) for item, row in enumerate(witness) for agent, x in enumerate(row) if x]
