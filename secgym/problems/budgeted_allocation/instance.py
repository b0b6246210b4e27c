"""An instance of `budgeted-allocation`, as its file holds it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from secgym import limits
from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.model.instance import ITEM_LIMIT, Horizon, Instance
from secgym.objectives.continuous import Additive, AnyContinuous, Bid, Offer, ProbabilisticCoverage, covered
from secgym.validation import LARGEST_NUMBER, Amount, Whole

from .compiled import AllocationArrays

Agents = Annotated[Whole, Field(ge=1, le=limits.DIMENSIONS)]
Density = Annotated[Amount, Field(ge=1 / LARGEST_NUMBER)]


class BudgetedInstance(Instance):
    """Items to divide among agents with a budget of 1 each. `density_bounds` bound each agent's value over cost.

    Under the `choice` simplex an item's fractions add up to at most 1; under box each agent may have all of it.
    """

    random_order = False
    optimum_depends_on_order = False

    problem: Literal["budgeted-allocation"] = "budgeted-allocation"
    agents: Agents
    choice: Literal["simplex", "box"]
    density_bounds: tuple[tuple[Density, Density], ...]
    objective: AnyContinuous = Additive()
    horizon: Horizon | None = None
    items: Annotated[tuple[Bid, ...], ITEM_LIMIT]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.density_bounds) != self.agents:
            raise BadInput(f"density_bounds: {len(self.density_bounds)} pairs for {self.agents} agents")
        for agent, (low, high) in enumerate(self.density_bounds):
            if low > high:
                raise BadInput(f"density_bounds[{agent}]: the lower bound {low:g} is above the upper bound {high:g}")
        self.check_horizon()
        self._check_keys()
        self.objective.check(self.items)
        if self.linear:
            self._check_densities()
        return self

    def _check_keys(self) -> None:
        keys, agents, kind = self.objective.keys, self.agents, self.objective.type
        for index, bid in enumerate(self.items):
            for key, entries in bid.__dict__.items():
                if entries is None:
                    if key in keys and key != "chances":
                        raise BadInput(f"items[{index}]: '{key}' is missing, which a {kind} objective needs")
                elif key != "name":
                    if key not in keys and key != "cost" and key != "limit":
                        raise BadInput(f"items[{index}]: '{key}' means nothing to a {kind} objective")
                    if len(entries) != agents:
                        raise BadInput(f"items[{index}].{key}: {len(entries)} entries for {agents} agents")

    def _check_densities(self) -> None:
        (low, high), values, costs = np.array(self.density_bounds).T, self.values, self.costs
        outside = (values * (1 + 1e-10) < low * costs) | (values > high * costs * (1 + 1e-10))
        if outside.any():
            for index, agent in np.argwhere(outside & (values > 0) & (costs > 0)):
                raise BadInput(
                    f"items[{index}]: value / cost is {values[index, agent] / costs[index, agent]:.12g} for agent "
                    f"{agent}, outside its density_bounds [{low[agent]:.12g}, {high[agent]:.12g}]"
                )

    @property
    def linear(self) -> bool:
        return self.objective.type == "linear"

    def view(self, index: int, record: Bid) -> Offer:
        gains, limit = self.objective.first_gains(record), record.limit or (1.0,) * self.agents
        return Offer(index, record.name, gains, record.cost, limit, record.interaction or (), covered(record))

    def blank(self) -> Bid:
        zeros = (0.0,) * self.agents
        return Bid(value=zeros, cost=zeros) if self.linear else Bid(covers=((),) * self.agents, cost=zeros)

    def check_random_order(self) -> None:
        if self.objective.type == "quadratic":
            raise BadInput("order: a quadratic objective takes no random order: an interaction is with earlier items")

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {"cost": (0.0, LARGEST_NUMBER)}

    def reordered(self, order: Sequence[int]) -> Self:
        if self.objective.type != "quadratic":
            return super().reordered(order)

        def moved(place: int, index: int) -> Bid:
            pairs = [(max(index, other), min(index, other)) for other in order[: place + 1]]
            rows = (tuple(self.items[t].interaction[agent][s] for t, s in pairs) for agent in range(self.agents))
            return self.items[index].model_copy(update={"interaction": tuple(rows)})

        return self.replace(items=tuple(moved(place, index) for place, index in enumerate(order)))

    @cached_property
    def values(self) -> Floats:
        """The first gains, by item and agent."""
        return self._matrix([self.objective.first_gains(bid) for bid in self.items])

    @cached_property
    def costs(self) -> Floats:
        return self._matrix([bid.cost for bid in self.items])

    @cached_property
    def limits(self) -> Floats:
        if not any(bid.limit for bid in self.items):
            return np.ones(self.costs.shape)
        return self._matrix([bid.limit or (1.0,) * self.agents for bid in self.items])

    def _matrix(self, rows: Sequence[Sequence[float]]) -> Floats:
        return np.array(rows, np.float64).reshape(len(self.items), self.agents)

    @cached_property
    def market(self) -> AllocationArrays:
        """The instance as arrays, for compiled code."""
        start, key, weight, chance = [0], [], [], []
        constant, curvature, slots = self.values, np.zeros(self.costs.shape), self.costs.size
        if isinstance(self.objective, ProbabilisticCoverage):
            constant = curvature
            numbering: dict[tuple[int, int], int] = {}
            for bid in self.items:
                for agent, pairs in enumerate(covered(bid)):
                    key += [numbering.setdefault((agent, element), len(numbering)) for element, _ in pairs]
                    weight += [self.objective.weights[element] * share for element, share in pairs]
                    chance += [share for _, share in pairs]
                    start.append(len(key))
            slots = len(numbering)
        elif not self.linear:
            for index, bid in enumerate(self.items):
                for agent, row in enumerate(bid.interaction or ()):
                    key += range(agent, index * self.agents, self.agents)
                    weight += row[:-1]
                    curvature[index, agent] = row[-1]
                    start.append(len(key))
        arrays = np.array(start, np.int64), np.array(key, np.int64), np.array(weight, float), np.array(chance, float)
        kind = ("linear", "quadratic", "coverage").index(self.objective.type)
        return AllocationArrays(
            constant,
            curvature,
            self.costs,
            self.limits,
            *arrays,
            kind,
            slots,
            self.choice == "simplex",
            self.tolerance_scale,
        )
