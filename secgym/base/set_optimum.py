"""The offline optimum of a set objective under packing constraints.

A plain knapsack has its own solver. Anything else is enumerated first, and goes to HiGHS if that does not finish.
Sets are of options (items, or a matching's edges). `worths` is the objective as arrays, and `loads` the constraints.
"""

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from secgym import costs
from secgym.arrays import Ints
from secgym.base.problem import SubsetSolver
from secgym.base.set_instance import SetInstance
from secgym.model.loads import Loads, charge, has_room
from secgym.objectives.compiled import ObjectiveArrays, absorb, gain
from secgym.solvers.branching import EXHAUSTIVE_OPTIONS, QUICK_NODES, branch, branch_on_oracle, total_shares
from secgym.solvers.knapsack import best_knapsack
from secgym.solvers.program import Program
from secgym.solvers.subset_branching import best_packings

_THOROUGH_NODES = 4_000_000  # about 0.1 s, and enough for any 20 options
_ENTRIES_A_NODE = 32  # where options have more entries than this, there are fewer nodes in proportion


def best_packing(instance: SetInstance, seconds: float) -> tuple[list[int], float | None]:
    """Options that fit together, and an upper bound on the optimum unless they are known to reach it."""
    deadline = time.monotonic() + seconds
    loads, most = instance.loads, instance.most
    if not instance.compilable:
        return branch_on_oracle(instance.objective, instance.options, loads, most, seconds)
    worths = instance.worths
    if len(worths.alone) > EXHAUSTIVE_OPTIONS and (weights := _knapsack_weights(worths, loads, most)) is not None:
        chosen, upper_bound = best_knapsack(worths.alone, weights, loads.limit, deadline)
        if upper_bound is None:
            return chosen, None
    else:
        _, found, optimal = branch(worths, loads, most, _affordable_nodes(worths, loads))
        if optimal:
            return sorted(found.tolist()), None
        chosen = max(sorted(found.tolist()), _greedy(worths, loads, most, deadline), key=partial(_value, worths))
        upper_bound = min(_ceiling(worths, most), _fractional_ceiling(worths, loads))
    return _improve(worths, loads, most, chosen, upper_bound, deadline)


def quick_packing_value(instance: SetInstance) -> float:
    loads, most = instance.loads, instance.most
    if not instance.compilable:
        chosen, _ = branch_on_oracle(instance.objective, instance.options, loads, most, 1.0)
        return instance.objective.value([instance.options[number] for number in chosen])
    return branch(instance.worths, loads, most, QUICK_NODES)[0]


def packing_subset_solver(instance: SetInstance) -> SubsetSolver:
    return partial(best_packings, instance.worths, instance.loads, instance.first_options)


def _knapsack_weights(worths: ObjectiveArrays, loads: Loads, most: int) -> Ints | None:
    """Each option's weight, if values add up and one constraint is all that limits them."""
    if not worths.linear or len(np.unique(loads.row)) > 1:
        return None
    weights = np.zeros(len(worths.alone), np.int64)
    weights[np.diff(loads.start) > 0] = loads.units
    too_many_fit = most < len(weights) and sum(np.sort(weights)[: most + 1].tolist()) <= loads.limit
    return None if too_many_fit else weights


def _affordable_nodes(worths: ObjectiveArrays, loads: Loads) -> int:
    """A node costs time for each element and constraint that its option touches."""
    entries = (len(worths.element) + len(loads.row)) / max(1, len(worths.alone))
    return int(_THOROUGH_NODES * min(1.0, _ENTRIES_A_NODE / max(1.0, entries)))


def _greedy(worths: ObjectiveArrays, loads: Loads, most: int, deadline: float) -> list[int]:
    """By gain for the room taken. Gains only fall, so an option is looked at again only when it seems the best."""
    sizes = total_shares(loads).tolist()
    queue = [(-alone / sizes[option], option) for option, alone in enumerate(worths.alone.tolist())]
    heapq.heapify(queue)
    levels, used = np.zeros(worths.elements), np.zeros(loads.rows, np.int64)
    chosen: list[int] = []
    while queue and len(chosen) < most and time.monotonic() < deadline:
        _, option = heapq.heappop(queue)
        if has_room(loads, used, option) and (density := gain(worths, levels, option) / sizes[option]) > 0:
            if queue and density < -queue[0][0]:
                heapq.heappush(queue, (-density, option))
            else:
                absorb(worths, levels, option)
                charge(loads, used, option, 1)
                chosen.append(option)
    return sorted(chosen)


def _ceiling(worths: ObjectiveArrays, most: int) -> float:
    """No set beats the best options taken alone, nor all the options together."""
    best_amounts = np.zeros(worths.elements)
    np.maximum.at(best_amounts, worths.element, worths.amount)
    return min(math.fsum(np.sort(worths.alone)[::-1][:most]), worths.budget or math.fsum(best_amounts))


def _fractional_ceiling(worths: ObjectiveArrays, loads: Loads) -> float:
    """Pool the constraints into one, and fill it with fractions of options, each at its value alone."""
    owners = np.repeat(np.arange(len(worths.alone)), np.diff(loads.start))
    sizes = np.bincount(owners, loads.units / loads.limit, len(worths.alone))
    room = len(np.unique(loads.row))
    densities = worths.alone / np.maximum(sizes, 1 / loads.limit)
    order = np.argsort(-densities)
    left_out = order[np.cumsum(sizes[order]) > room]
    price = densities[left_out[0]] if len(left_out) else 0.0  # any price on room gives a bound; this one the least
    return float(price * room + math.fsum(np.maximum(0.0, worths.alone - price * sizes))) * (1 + 1e-12)


def _improve(
    worths: ObjectiveArrays, loads: Loads, most: int, chosen: list[int], upper_bound: float, deadline: float
) -> tuple[list[int], float]:
    """Let HiGHS raise the set's value and lower the bound, for as long as there is time."""
    value = _value(worths, chosen)
    # HiGHS does not look at the clock while it presolves.
    presolving = costs.highs_presolve(float((np.bincount(loads.row) ** 2).sum()))
    if value >= upper_bound or time.monotonic() + presolving > deadline:
        return chosen, upper_bound
    program = _program(worths, loads, most)
    while (seconds := deadline - time.monotonic()) > 0:
        solution = program.solve(seconds)
        proposed = [] if solution.x is None else np.flatnonzero(solution.x[: len(worths.alone)] > 0.5).tolist()
        fitting = _fitting(loads, proposed)[:most]
        if (worth := _value(worths, fitting)) > value:
            value, chosen = worth, fitting
        if solution.upper_bound >= value:  # else the set in hand refutes it
            upper_bound = min(upper_bound, solution.upper_bound)
        if fitting == proposed:
            break
        # The solver's tolerance let through a set that the rules refuse.
        program.constraint(proposed, [1.0] * len(proposed), len(proposed) - 1)
    return chosen, upper_bound


def _fitting(loads: Loads, options: Iterable[int]) -> list[int]:
    used, kept = np.zeros(loads.rows, np.int64), []
    for option in options:
        if has_room(loads, used, option):
            charge(loads, used, option, 1)
            kept.append(option)
    return kept


def _value(worths: ObjectiveArrays, options: Iterable[int]) -> float:
    levels = np.zeros(worths.elements)
    return sum(absorb(worths, levels, option) for option in options)


def _program(worths: ObjectiveArrays, loads: Loads, most: int) -> Program:
    """Variable o says whether option o is taken."""
    program, empty = Program(), np.zeros(loads.rows, np.int64)
    constraints: dict[int, dict[int, float]] = defaultdict(dict)
    suppliers: dict[int, dict[int, float]] = defaultdict(dict)
    count = len(worths.alone)
    for option in range(count):
        usable = has_room(loads, empty, option)
        program.variable(upper=float(usable), integral=True)
        if usable:  # a huge value that can never be had would drown the others when the costs are scaled
            for entry in range(loads.start[option], loads.start[option + 1]):
                constraints[loads.row[entry]][option] = loads.units[entry] / loads.limit
            for entry in range(worths.start[option], worths.start[option + 1]):
                suppliers[worths.element[entry]][option] = worths.amount[entry]
    for weights in constraints.values():
        program.constraint(list(weights), list(weights.values()), 1.0)
    if most < count:
        program.constraint(range(count), [1.0] * count, most)
    for amounts in suppliers.values():
        _add_element(program, amounts, worths.budget)
    return program


def _add_element(program: Program, amounts: dict[int, float], budget: float) -> None:
    """Reward what one element receives from the options that can supply it."""
    if budget:
        scale = min(budget, sum(amounts.values())) or 1.0
        program.constraint(
            [program.variable(scale), *amounts], [1.0, *(-each / scale for each in amounts.values())], 0.0
        )
    elif len(amounts) == 1:
        program.reward(*amounts.popitem())
    else:
        by_amount = defaultdict(list)
        for option, amount in amounts.items():
            by_amount[amount].append(option)
        levels = [program.variable(amount) for amount in by_amount]
        for level, options in zip(levels, by_amount.values(), strict=True):
            program.constraint([level, *options], [1.0] + [-1.0] * len(options), 0.0)
        if len(levels) > 1:
            program.constraint(levels, [1.0] * len(levels), 1.0)
