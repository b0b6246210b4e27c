"""Hard instances for submodular packing in a random order."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym.construction import Construction

from .submodular_secretary import Count, one_big_values


class OneBig(Construction):
    """The secretary problem's `one-big` as a knapsack: every weight is 1."""

    problem = "submodular-packing"
    name = "one-big"

    n: Count = 6
    capacity: Annotated[float, Field(ge=1)] = 2.0

    def header(self) -> dict[str, Any]:
        return {"capacities": [self.capacity]}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"value": value, "weight": {0: 1}} for value in one_big_values(self.n))
