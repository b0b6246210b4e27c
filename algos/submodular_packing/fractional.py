"""The fractional black box of `resolve-and-round`. Its answer depends on the set of items alone, not on their order."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.base.packing import PackingItem
from secgym.objectives.multilinear import SAMPLES
from secgym.problems.submodular_packing.instance import SubmodularPackingInstance
from secgym.problems.submodular_packing.rules import SubmodularPackingGame
from secgym.solvers.program import Program
from secgym.solvers.simplex import LARGEST_TABLEAU, maximise

CLOSED_FORM = ("coverage", "facility-location")
"""The non-linear objectives whose expected gains are exact, and not a mean of samples."""


def fractional(game: SubmodularPackingGame, items: Sequence[PackingItem], scale: float, steps: int) -> dict[int, float]:
    """A point of {x in [0, 1]^items : A x <= scale b} by item index: the LP optimum, or continuous greedy's answer."""
    usable = (item for item in items if item.value > 0 and all(game.capacities[each] for each in item.weight))
    items = sorted(usable, key=lambda item: item.index)
    constraints = {each: row for row, each in enumerate(sorted({each for item in items for each in item.weight}))}
    matrix = np.zeros((len(constraints), len(items)))
    for column, item in enumerate(items):
        for constraint, weight in item.weight.items():
            matrix[constraints[constraint], column] = weight / (scale * game.capacities[constraint])
    if game.linear:
        x = _best_point(np.array([item.value for item in items]), matrix)
    else:
        x = np.zeros(len(items))
        for _ in range(steps):
            x += _best_point(np.array(game.expected_gains(items, np.minimum(x, 1).tolist())), matrix) / steps
    return {item.index: min(1.0, round(share, 12)) for item, share in zip(items, x.tolist(), strict=True)}


def approximation_ratio(instance: SubmodularPackingInstance, steps: int) -> float:
    """The share of the fractional optimum that continuous greedy is sure to reach. It tends to 1 - 1/e as steps grow.

    The gains of a step's direction add up to at least the gap to the optimum. The step draws each item with a chance
    of at most 1/steps, and items drawn together earn at least the mean of their gains. So if at most m items overlap,
    it closes E[1 / (1 + Binomial(m - 1, 1/steps))] / steps = (1 - (1 - 1/steps)^m) / m of the gap.
    """
    useful = [item for item in instance.views if item.value > 0]
    if instance.objective.type in CLOSED_FORM:  # a sum over elements or clients, so the argument holds for each
        elements = Counter(element for item in useful for element in item.covers)
        elements.update(client for item in useful for client, benefit in enumerate(item.serves) if benefit)
        overlap, sure_steps = max(elements.values(), default=1), steps
    else:  # sampled gains are sure to be right only at x = 0
        overlap, sure_steps = max(1, len(useful)), 1
    closed = (1 - (1 - 1 / steps) ** overlap) / overlap
    return 1 - (1 - closed) ** sure_steps


def fractional_seconds(instance: SubmodularPackingInstance, steps: int) -> float:
    """The estimated time of one call of `fractional` on all the items."""
    items, kind = len(instance.items), instance.objective.type
    seconds = costs.packing_lp(
        items, instance.constraints, by_highs=(items + instance.constraints) * items > LARGEST_TABLEAU
    )
    if kind == "linear":
        return seconds
    if kind in CLOSED_FORM:
        return steps * (seconds + costs.closed_form_gains(len(instance.worths.amount)))
    return steps * (seconds + costs.sampled_gains(items, SAMPLES))


def _best_point(gains: Floats, matrix: Floats) -> Floats:
    count = len(gains)
    x = np.zeros(count)
    if (count + len(matrix)) * count <= LARGEST_TABLEAU:
        bounded = np.concatenate((matrix, np.eye(count)))
        if maximise(gains, bounded, np.ones(len(bounded)), x):
            return x
    program = Program()
    for gain in gains.tolist():
        program.variable(gain, upper=float(gain > 0))
    for row in matrix:
        program.constraint(np.flatnonzero(row).tolist(), row[row != 0].tolist(), 1.0)
    solution = program.solve().x
    assert solution is not None
    return np.maximum(solution, 0.0)
