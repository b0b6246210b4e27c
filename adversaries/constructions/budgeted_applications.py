"""Random instances of each application of `budgeted-allocation`. They are typical, not hard."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from secgym.construction import Construction
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.problems.budgeted_allocation.space import DensityRange
from secgym.validation import Whole

from .budgeted_allocation import allocation_header

Agents = Annotated[Whole, Field(ge=1, le=100)]


class _Application(Construction):
    problem = "budgeted-allocation"
    kind = "oblivious"

    n: Annotated[Whole, Field(ge=1, le=100_000)] = 20

    def cost(self, rng: Random, agents: int) -> float:
        """Together the items cost about three times what the agents can pay."""
        return min(1.0, rng.uniform(0.2, 1.8) * 3 * agents / self.n)


class RandomLp(DensityRange, _Application):
    """An online LP: each item offers each agent a cost and a density."""

    name = "random-lp"

    agents: Agents = 3

    def header(self) -> dict[str, Any]:
        return allocation_header(self.agents, self.low, self.high)

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        for _ in range(self.n):
            costs = [self.cost(rng, self.agents) for _ in range(self.agents)]
            yield {"value": [cost * self.low * (self.high / self.low) ** rng.random() for cost in costs], "cost": costs}


class RandomKnapsack(RandomLp):
    """A fractional knapsack."""

    name = "random-knapsack"

    agents: Annotated[Whole, Field(ge=1, le=1)] = 1


class RandomAdwords(_Application):
    """Each query draws bids from about half of the advertisers, who have equal budgets."""

    name = "random-adwords"

    agents: Agents = 5

    def header(self) -> dict[str, Any]:
        return allocation_header(self.agents, 1, 1)

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        for _ in range(self.n):
            sure = rng.randrange(self.agents)
            bidding = [agent == sure or rng.random() < 0.5 for agent in range(self.agents)]
            bids = [self.cost(rng, self.agents) / 3 * takes_part for takes_part in bidding]
            yield {"value": bids, "cost": bids}


class RandomAssignment(_Application):
    """Generalised assignment: each bin has a size for each item, and values its items by what they cover."""

    name = "random-assignment"

    agents: Agents = 3
    elements: Annotated[Whole, Field(ge=3, le=100_000)] = 30

    def header(self) -> dict[str, Any]:
        """An item covers 1 to 3 unit elements, which sets U. Gains fall to 0, so L is only a choice of scale."""
        cheapest = min(1.0, 0.6 * self.agents / self.n)
        objective = {"type": "coverage", "weights": [1] * self.elements}
        return allocation_header(self.agents, 0.1 / cheapest, 3 / cheapest) | {"objective": objective}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        for _ in range(self.n):
            covers = [sorted(rng.sample(range(self.elements), rng.randint(1, 3))) for _ in range(self.agents)]
            yield {"covers": covers, "cost": [self.cost(rng, self.agents) for _ in range(self.agents)]}


class RandomCoverage(RandomAssignment):
    """Maximum coverage under one budget."""

    name = "random-coverage"

    agents: Annotated[Whole, Field(ge=1, le=1)] = 1


class RandomWelfare(RandomAssignment):
    """Submodular welfare: the agents share out the items, and nothing costs anything."""

    name = "random-welfare"

    def header(self) -> dict[str, Any]:
        return super().header() | allocation_header(self.agents, 1, 1)

    def cost(self, rng: Random, agents: int) -> float:
        return 0.0


class RandomQuadratic(Construction):
    """The experiment of the paper's Table 1. Each agent has its own symmetric Q, and L and U as Section 4.2 defines."""

    problem = "budgeted-allocation"
    name = "random-quadratic"
    kind = "oblivious"

    n: Annotated[Whole, Field(ge=2, le=1000)] = 100
    agents: Agents = 1

    def header(self) -> dict[str, Any]:
        return allocation_header(self.agents, 1, 1, "box") | {"objective": {"type": "quadratic"}}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        generator = np.random.default_rng(rng.getrandbits(64))
        draws = generator.uniform(-100, 0, (self.agents, self.n, self.n))
        q, costs = (draws + draws.transpose(0, 2, 1)) / 2, 1 - generator.random((self.agents, self.n))
        for t in range(self.n):
            values = -q[:, t].sum(axis=1)
            yield {"value": values.tolist(), "cost": costs[:, t].tolist(), "interaction": q[:, t, : t + 1].tolist()}

    def build(self, player: Player | None = None, seed: int = 0) -> Instance:
        items = list(self.items(Random(seed), None))
        return self.instance_of(items, density_bounds=[_density_bounds(items, agent) for agent in range(self.agents)])


def _density_bounds(items: list[dict[str, Any]], agent: int) -> tuple[float, float]:
    """The least gain per cost within the budget, and the greatest at a full one: a fractional knapsack per item."""
    costs, values = (np.array([item[key][agent] for item in items]) for key in ("cost", "value"))
    q = np.zeros((len(items), len(items)))
    for t, item in enumerate(items):
        q[t, : t + 1] = q[: t + 1, t] = item["interaction"][agent]

    def densities(sign: int) -> np.ndarray:
        ranking = (sign * q / costs).argsort(axis=1)
        ranked = costs[ranking]
        x = np.clip((1 - (ranked.cumsum(axis=1) - ranked)) / ranked, 0, 1)
        return (values + (np.take_along_axis(q, ranking, axis=1) * x).sum(axis=1)) / costs

    high = float((densities(-1) if costs.sum() >= 1 else values / costs).max())
    return max(float(densities(1).min()), 1e-6 * high), high
