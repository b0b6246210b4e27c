"""The optimum as an integer program that is tightened until its solution is right.

It maximises the items' own profits less, in each dimension, the excess of the set's cost over its items' own costs.
Chords of the cost bound that excess from below, and flats of the matroid cut off dependent sets.
"""

import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from secgym.solvers.program import Program

from .costs import CapacityCost, Cost
from .independence import LaminarState
from .instance import ConvexInstance
from .items import ConvexItem
from .matroids import basis, empty_set
from .rules import FeasibleSet

_FIRST_CHORDS = 16  # for each dimension, before the first solve
_RELATIVE_GAP = 1e-8  # between the bound and the best profit, at which to stop
_SOLVER_ERROR = 1e-7  # a bound that is further than this share below a known profit is not believed
_SMALLEST_COEFFICIENT = 2e-9
"""HiGHS drops smaller coefficients, which would tighten a constraint where they are negative."""


def improve_by_cuts(
    instance: ConvexInstance, useful: Sequence[ConvexItem], start: Sequence[int], deadline: float
) -> tuple[list[int], float]:
    """A set of `useful` items at least as good as `start`, and an upper bound on the optimum."""
    useful = sorted(useful, key=lambda item: -instance.alone[item.index])
    starts = FeasibleSet.of(instance, [instance.views[index] for index in start]), FeasibleSet.of(instance, useful)
    best = max(starts, key=lambda each: each.profit)
    relaxation = _Relaxation(instance, useful)
    relaxation.tighten(list(best.items))
    upper_bound = relaxation.ceiling
    while upper_bound > best.profit * (1 + _RELATIVE_GAP) and time.monotonic() < deadline:
        solution = relaxation.program.solve(deadline - time.monotonic(), presolve=False)
        if solution.upper_bound > best.profit * (1 - _SOLVER_ERROR):  # on sizes near 1e9 it can be plainly wrong
            upper_bound = min(upper_bound, solution.upper_bound)
        if solution.x is None:
            break
        proposed = [item for item, share in zip(useful, solution.x, strict=False) if share > 0.5]
        best = max(best, FeasibleSet.of(instance, proposed), key=lambda each: each.profit)
        if not relaxation.tighten(proposed, deadline):
            break
    return sorted(item.index for item in best.items), upper_bound


class _Relaxation:
    """Variable j says whether `items[j]` is taken."""

    def __init__(self, instance: ConvexInstance, items: Sequence[ConvexItem]) -> None:
        self.instance, self.items, self.program = instance, items, Program()
        self.variable = {item: self.program.variable(instance.alone[item.index], integral=True) for item in items}
        self.ceiling = float(sum(instance.alone[item.index] for item in items))
        self.excesses = [self.program.variable(-self.ceiling) for _ in instance.costs]
        self.reaches = [self._reach(dimension, cost) for dimension, cost in enumerate(instance.costs)]
        self._made: set[object] = set()
        for dimension, reach in enumerate(self.reaches):
            self._constrain([item.size[dimension] for item in items], reach, dimension, 0.0)
            for unit in np.geomspace(1, max(1, reach), _FIRST_CHORDS):
                self._chord(dimension, round(unit))
        if isinstance(laminar := empty_set(instance.matroid), LaminarState):
            members = defaultdict(list)
            for item in items:
                for part in laminar.sets_of(item):
                    members[part].append(item)
            for part, inside in members.items():
                self._at_most(laminar.capacities[part], inside)

    def tighten(self, proposed: list[ConvexItem], deadline: float = np.inf) -> bool:
        """Make the program exact on a set. False if it already was."""
        before = len(self._made)
        for dimension, reach in enumerate(self.reaches):
            load = sum(item.size[dimension] for item in proposed)
            if load > reach:  # the solver's tolerance let it through
                self._at_most(len(proposed) - 1, proposed)
            self._chord(dimension, load)
            self._chord(dimension, load + 1)
        independent, kept = empty_set(self.instance.matroid), []
        for item in proposed:
            if independent.extend([item]):
                kept.append(item)
            elif time.monotonic() < deadline:
                self._flat(kept)
                self._flat(self._spanning(item, kept))
        return len(self._made) > before

    def _reach(self, dimension: int, cost: Cost) -> int:
        """The largest load worth having: no item would pay for one more unit."""
        dearest = max(item.value for item in self.items)
        total = sum(item.size[dimension] for item in self.items)
        return bisect_right(range(1, total + 1), dearest, key=cost.marginal)

    def _chord(self, dimension: int, unit: int) -> None:
        """C lies above the line through its values at `unit` - 1 and `unit`."""
        cost = self.instance.costs[dimension]
        if isinstance(cost, CapacityCost) or not 1 <= unit <= self.reaches[dimension]:
            return
        slope = cost.marginal(unit)
        if self._is_new((dimension, slope)):
            sizes = [item.size[dimension] for item in self.items]
            surpluses = [slope * size - cost.total(size) for size in sizes]
            self._constrain(surpluses, max(0.0, slope * unit - cost.total(unit)), dimension, self.ceiling)

    def _constrain(self, coefficients: Sequence[float], limit: float, dimension: int, relief: float) -> None:
        """Add coefficients . x - relief * excess <= limit, scaled, and loosened where the solver would misread it."""
        constraint = np.array([*coefficients, -relief], np.float64)
        overshoot = constraint[constraint > 0].sum() - limit
        if overshoot <= 0:
            return
        # An item that lifts the constraint altogether need do no more.
        constraint[:-1] = np.maximum(constraint[:-1], -overshoot)
        scale = np.abs(constraint).max()
        tiny = np.abs(constraint) < _SMALLEST_COEFFICIENT * scale
        limit -= constraint[tiny & (constraint < 0)].sum()
        constraint[tiny] = 0.0
        self.program.constraint(
            [*range(len(self.items)), self.excesses[dimension]], list(constraint / scale), limit / scale
        )

    def _spanning(self, item: ConvexItem, kept: list[ConvexItem]) -> list[ConvexItem]:
        """The members of an independent set that form a circuit with `item`."""
        circuit = [item]
        while len(ahead := basis(self.instance.matroid, circuit)) == len(circuit):
            independent = empty_set(self.instance.matroid)
            independent.extend(ahead)
            circuit.append(next(each for each in kept if each not in circuit and not independent.extend([each])))
        return circuit[1:]

    def _flat(self, kept: list[ConvexItem]) -> None:
        """Of all that an independent set spans, no more can be taken than it holds."""
        independent, members = empty_set(self.instance.matroid), set(kept)
        independent.extend(kept)
        self._at_most(len(kept), [item for item in self.items if item in members or not independent.admits(item)])

    def _at_most(self, count: int, items: Sequence[ConvexItem]) -> None:
        variables = tuple(self.variable[item] for item in items)
        if self._is_new((count, variables)):
            self.program.constraint(variables, [1.0] * len(variables), count)

    def _is_new(self, constraint: object) -> bool:
        known = constraint in self._made
        self._made.add(constraint)
        return not known
