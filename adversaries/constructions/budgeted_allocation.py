"""Hard instances for Sadeghi, Eghbali and Fazel, "Competitive Algorithms for Online Budget-Constrained Continuous
DR-Submodular Problems".
"""

import math
from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym import limits
from secgym.construction import Construction
from secgym.model.instance import Instance
from secgym.problems.budgeted_allocation.space import DensityRange
from secgym.validation import Whole

Length = Annotated[Whole, Field(ge=2, le=limits.ITEMS)]


def allocation_header(agents: int, low: float, high: float, choice: str = "simplex") -> dict[str, Any]:
    return {"agents": agents, "choice": choice, "density_bounds": [[low, high]] * agents}


class RisingDensities(DensityRange, Construction):
    """One agent, and items that each fill its budget at ever higher densities. Watching, it keeps the worst prefix."""

    problem = "budgeted-allocation"
    name = "rising-densities"
    kind = "adaptive"

    n: Length = 20

    def header(self) -> dict[str, Any]:
        return allocation_header(1, self.low, self.high, "box")

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        for step in range(self.n):
            yield {"value": [self.low * (self.high / self.low) ** (step / (self.n - 1))], "cost": [1]}

    def finish(self, instance: Instance, values: list[float]) -> Instance:
        last = min(range(self.n), key=lambda step: values[step] / instance.items[step].value[0])
        return instance.replace(items=instance.items[: last + 1])


class UpperTriangular(Construction):
    """Adwords. Each item loses a bidder: the last, or when watching, the one that has spent least. Tends to 1 - 1/e."""

    problem = "budgeted-allocation"
    name = "upper-triangular"
    kind = "adaptive"

    agents: Annotated[Whole, Field(ge=1, le=3000)] = 5

    def header(self) -> dict[str, Any]:
        return allocation_header(self.agents, 1, 1)

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        bidders = set(range(self.agents))
        while bidders:
            bids = [float(agent in bidders) for agent in range(self.agents)]
            yield {"value": bids, "cost": bids}
            bidders.remove(min(bidders, key=lambda agent: (round(game.spent(agent), 9) if game else 0, -agent)))


class OnlineLp(DensityRange, Construction):
    """Two agents. One is filled at its own price while the other is offered just too little; then it is needed."""

    problem = "budgeted-allocation"
    name = "online-lp"

    n: Length = 20

    def header(self) -> dict[str, Any]:
        return allocation_header(2, self.low, self.high)

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        low, q, gamma = self.low, self.low / (math.e - 1), math.log1p((math.e - 1) * self.high / self.low)

        def price(spent: float) -> float:
            return q * math.expm1(gamma * spent)

        def ratio(spent: float) -> float:
            return (price(spent) / gamma - q * (spent - 1 / gamma)) / (price(spent) + q / gamma)

        filled = min((1 / gamma + (1 - 1 / gamma) * step / 1000 for step in range(1001)), key=ratio)
        cost = filled / (self.n - 1)
        for step in range(1, self.n):
            rival = cost * max(0.0, low - price(step * cost))
            yield {"value": [cost * max(low, price(step * cost)), rival], "cost": [cost, rival / low]}
        yield {"value": [max(low, 0.999 * price(filled)), 0], "cost": [1, 0]}


class NonConcave(Construction):
    """Breaks Theorem 4.2 as printed: a ladder at the algorithm's prices, then an item that the ladder has spoilt."""

    problem = "budgeted-allocation"
    name = "non-concave"

    n: Annotated[Whole, Field(ge=3, le=2000)] = 40
    high: Annotated[float, Field(ge=2, le=1e6)] = 24.0
    filled: Annotated[float, Field(ge=0.6, le=1)] = 0.95644
    """The share of the budget that the ladder takes."""

    def header(self) -> dict[str, Any]:
        return allocation_header(1, 1, self.high, "box") | {"objective": {"type": "quadratic"}}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        growth = 1 + math.log(self.high)
        costs = [1 / growth] + [(self.filled - 1 / growth) / (self.n - 2)] * (self.n - 2)
        spent, harms = 0.0, []
        for step, cost in enumerate(costs):
            spent += cost
            value = cost * max(1.0, math.exp(growth * spent - 1))
            harms.append(cost - value)
            yield {"value": [value], "cost": [cost], "interaction": [[0.0] * (step + 1)]}
        yield {"value": [self.high], "cost": [1], "interaction": [[*harms, 0.0]]}
