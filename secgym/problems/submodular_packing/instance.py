"""An instance of `submodular-packing`, as its file holds it."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from secgym import limits
from secgym.base.packing import PackingInstance, Weighted
from secgym.model.instance import Horizon
from secgym.validation import LARGEST_NUMBER, Amount

TOL = 1e-12
"""Enough for 0.1 + 0.2 to fit in 0.3, and too little for one unit too many in a capacity of 10^11."""


class SubmodularPackingInstance(PackingInstance):
    """A set objective under the constraints A x <= b: the items' weights, and `capacities`."""

    random_order = True

    problem: Literal["submodular-packing"] = "submodular-packing"
    capacities: Annotated[tuple[Amount, ...], Field(max_length=limits.DIMENSIONS)]
    horizon: Horizon | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_items()
        return self

    @property
    def constraints(self) -> int:
        return len(self.capacities)

    @property
    def tolerance(self) -> float:
        return TOL * self.tolerance_scale

    def shares(self, weight: Mapping[int, float]) -> Mapping[int, float]:
        capacities = self.capacities
        return {
            dim: amount / capacities[dim] if capacities[dim] else math.inf for dim, amount in weight.items() if amount
        }

    @property
    def capacity_ratio(self) -> float:
        """The paper's B: how many of its heaviest items the tightest constraint can hold."""
        weights = (pair for item in self.items for pair in item.weight.items())
        return min((self.capacities[constraint] / amount for constraint, amount in weights if amount), default=math.inf)

    def blank(self) -> Weighted:
        return Weighted(weight={}, **self.objective.worthless())

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {"weight": (0.0, LARGEST_NUMBER)}
