"""The built-in set objectives as arrays, with their compiled value oracle.

An *option* is what can be accepted: an item, or an edge of a matching.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel
from secgym.objectives.sets import BUDGET_DUST, BudgetAdditive, Linear, SetObjective, Valued


class ObjectiveArrays(NamedTuple):
    """Option o brings `amount[e]` to `element[e]`, for e from `start[o]` to `start[o + 1]`.

    A set is known by its `levels`: what each element has received so far.
    """

    start: Ints
    element: Ints
    amount: Floats
    alone: Floats
    """Each option's value by itself."""
    elements: int
    budget: float
    """0 unless amounts add up to a budget."""
    linear: bool


def tabulate(objective: SetObjective, records: Sequence[Valued]) -> ObjectiveArrays:
    if isinstance(objective, Linear):
        values = np.array([record.value for record in records], dtype=np.float64)
        numbers = np.arange(len(records) + 1)
        return ObjectiveArrays(numbers, numbers[:-1], values, values, len(records), 0.0, True)
    start, elements, amounts, alone = [0], [], [], []
    for number, record in enumerate(records):
        total = 0.0
        for element, amount in objective.amounts(number, record):
            elements.append(element)
            amounts.append(amount)
            total += amount
        start.append(len(elements))
        alone.append(total)
    return ObjectiveArrays(
        np.array(start, dtype=np.int64),
        np.array(elements, dtype=np.int64),
        np.array(amounts, dtype=np.float64),
        np.array(alone, dtype=np.float64),
        max(elements, default=-1) + 1,
        objective.budget if isinstance(objective, BudgetAdditive) else 0.0,
        False,
    )


@lean_kernel
def rise(level: float, amount: float, budget: float) -> float:
    """How far `amount` lifts an element that stands at `level`."""
    if budget == 0:
        return max(0.0, amount - level)
    return min(amount, budget - level) if budget - level > BUDGET_DUST * budget else 0.0


@lean_kernel
def gain(worths: ObjectiveArrays, levels: Floats, option: int) -> float:
    """What an option that is not in the set adds to it."""
    total = 0.0
    for entry in range(worths.start[option], worths.start[option + 1]):
        total += rise(levels[worths.element[entry]], worths.amount[entry], worths.budget)
    return total


@lean_kernel
def absorb(worths: ObjectiveArrays, levels: Floats, option: int) -> float:
    """Add an option to the set, and return its gain."""
    total = 0.0
    for entry in range(worths.start[option], worths.start[option + 1]):
        element, amount = worths.element[entry], worths.amount[entry]
        lift = rise(levels[element], amount, worths.budget)
        levels[element] = levels[element] + lift if worths.budget else max(levels[element], amount)
        total += lift
    return total


@lean_kernel
def remember(worths: ObjectiveArrays, levels: Floats, option: int, saved: Floats) -> None:
    """Note in `saved`, shaped like `amount`, the levels that absorbing the option would change."""
    for entry in range(worths.start[option], worths.start[option + 1]):
        saved[entry] = levels[worths.element[entry]]


@lean_kernel
def restore(worths: ObjectiveArrays, levels: Floats, option: int, saved: Floats) -> None:
    """Take the option absorbed last out of the set again."""
    for entry in range(worths.start[option], worths.start[option + 1]):
        levels[worths.element[entry]] = saved[entry]
