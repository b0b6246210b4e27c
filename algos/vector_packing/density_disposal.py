"""`density-disposal` and `bicriteria-disposal` for `vector-packing`.

For speed it has a kernel (the same rule compiled by numba).
"""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.base.packing import PackingItem
from secgym.base.set_instance import TIE
from secgym.errors import BadInput
from secgym.model.loads import MOST_OVERRUN, limit
from secgym.model.optimum import Optimum
from secgym.problems.vector_packing.instance import TOL, VectorInstance
from secgym.problems.vector_packing.rules import VectorGame

from .disposal_kernel import play

Fractions = dict[PackingItem, float]
_LEAST_SATURATION = 1000 * TOL
"""A load within TOL of saturation counts as saturated, which the proof does not allow for."""


@dataclass
class DensityDisposal(Algorithm):
    """Take a growing fraction of each item, draining the least dense ones, for as long as it is worth their loss.

    Algorithm 1 of Chan, Jiang, Tang and Wu, "Online Submodular Maximization Problem with Vector Packing Constraint".
    `epsilon` is by default the instance's slack. Departures from the printed text:

    - It is undefined when saturated dimensions interact, as they can switch on and off without end. Here a dimension
      that saturates keeps its victim, its rate and its share of the price until that victim runs out or the arrival
      ends. For k = 1 this is the printed process.
    - The loop tests before it moves, so an item with no gain is refused.
    - Of two equally dense items, the earlier is the victim.
    """

    problem = "vector-packing"
    name = "density-disposal"
    guarantee = "of order epsilon^2 / k, if no weight is above 1 - epsilon"

    epsilon: Annotated[float, Field(gt=0, lt=1)] | None = None

    def constants(self, slack: float) -> tuple[float, float, float, float]:
        """The paper's beta, alpha and gamma, and the fractional load at which a dimension saturates."""
        beta = 1 - (self.epsilon or slack)
        return beta, math.sqrt(beta), (1 - math.sqrt(beta)) / 2, beta

    def start(self, game: VectorGame) -> None:
        self.beta, self.alpha, self.gamma, self.saturation = self.constants(game.slack)
        self.tol, self.tie = game.tolerance(TOL), game.tolerance(TIE)
        self.fractions: Fractions = {}
        self.worth: dict[PackingItem, float] = {}  # of every item ever accepted: its gain on arrival

    def arrive(self, item: PackingItem, game: VectorGame) -> None:
        worth = game.gain(item, over=() if game.linear else self.worth)
        theta, left, price = self.grow(item, worth)
        game.note(fraction=theta, threshold=price / self.gamma)
        if theta < self.alpha - self.tol:
            return
        self.fractions = {held: fraction for held, fraction in left.items() if fraction >= self.beta - self.tol}
        for held in game.held:
            if held not in self.fractions:
                game.drop(held)
        game.accept(item)
        self.fractions[item], self.worth[item] = theta, worth

    def grow(self, item: PackingItem, worth: float) -> tuple[float, Fractions, float]:
        """The continuous process, from event to event: the item's fraction, the held ones' and the last price."""
        w, theta, x, price = item.weight, 0.0, dict(self.fractions), 0.0
        victims: dict[int, PackingItem] = {}
        while theta < 1 - self.tol:
            loads = {i: theta * w[i] + sum(x[v] * v.weight.get(i, 0.0) for v in x) for i in w}
            unsaturated = [i for i in w if loads[i] < self.saturation - self.tol]
            for i in w:
                if i not in victims and i not in unsaturated and (victim := self.least_dense(x, i)):
                    victims[i] = victim
            price = sum(w[i] * (self.worth[victims[i]] / victims[i].weight[i]) for i in w if i in victims)
            if self.gamma * worth <= price:
                return theta, x, price

            rates: Fractions = {}
            for i, v in victims.items():
                rates[v] = max(rates.get(v, 0.0), w[i] / v.weight[i])
            step = min([1 - theta, *(x[v] / rates[v] for v in rates)])
            for i in unsaturated:
                slope = w[i] - sum(rates[v] * v.weight.get(i, 0.0) for v in rates)
                if i not in victims and slope > 0:
                    step = min(step, (self.saturation - loads[i]) / slope)
            theta += step
            x = {v: fraction for v in x if (fraction := x[v] - step * rates.get(v, 0.0)) > self.tol}
            victims = {i: v for i, v in victims.items() if v in x}
        return 1.0, x, price

    def least_dense(self, x: Fractions, dimension: int) -> PackingItem | None:
        victim, least = None, math.inf
        for v in x:
            if dimension in v.weight and self.worth[v] / v.weight[dimension] < least * (1 - self.tie):
                victim, least = v, self.worth[v] / v.weight[dimension]
        return victim

    def check(self, instance: VectorInstance) -> None:
        epsilon = self.epsilon or instance.slack
        if not 1e-15 < epsilon < 1:
            raise BadInput(
                f"density-disposal needs 0 < epsilon < 1, and the instance's slack is {instance.slack:g}. "
                "bicriteria-disposal needs no slack"
            )
        if epsilon > instance.slack and (index := instance.first_heavier_than(1 - epsilon)) is not None:
            raise BadInput(
                f"density-disposal needs every weight to be at most 1 - epsilon = {1 - epsilon:g}, "
                f"and items[{index}] has {max(instance.items[index].weight.values()):g}"
            )

    def bound(self, instance: VectorInstance, optimum: Optimum) -> Bound:
        _, alpha, gamma, saturation = self.constants(instance.slack)
        if saturation < _LEAST_SATURATION:
            return Bound(
                None, f"1 - epsilon is {saturation:.2g}, too near the tolerance of {TOL:g} on loads for Lemma 8"
            )
        ratio = 1 / (2 / alpha + 2 * instance.sparsity / (gamma * saturation * (1 - alpha)))
        return Bound(ratio, f"Chan et al., Theorem 9 with Lemmas 7 and 8, at k={instance.sparsity}")

    def compiled(self, instance: VectorInstance) -> Compiled:
        table = instance.table
        if overrun := self.extra_resources(instance):
            table = table._replace(loads=table.loads._replace(limit=limit(instance.tolerance, overrun)))
        seconds = costs.density_disposal_compiled(len(instance.items), len(table.loads.row))
        return Compiled(play, (table, (*self.constants(instance.slack), instance.tolerance)), seconds)

    def plain_seconds(self, instance: VectorInstance) -> float:
        return costs.density_disposal_plain(len(instance.items))


@dataclass
class BicriteriaDisposal(DensityDisposal):
    """`density-disposal` on weights scaled by 1 - epsilon: it needs no slack, and may overfill by 1 / (1 - epsilon).

    The bi-criteria form of Algorithm 1 of Chan et al. The optimum keeps capacities of 1, so the ratio can pass 1.
    """

    name = "bicriteria-disposal"
    guarantee = "of order epsilon^2 / k, with capacities of 1 / (1 - epsilon)"

    epsilon: Annotated[float, Field(gt=1e-15, le=1 - 1 / MOST_OVERRUN)] = 0.25

    def constants(self, slack: float) -> tuple[float, float, float, float]:
        return *super().constants(slack)[:3], 1.0

    def check(self, instance: VectorInstance) -> None:
        """Any instance will do."""

    def extra_resources(self, instance: VectorInstance) -> float:
        return self.epsilon / (1 - self.epsilon)
