"""An instance of `vector-packing`, as its file holds it."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from secgym.base.packing import Dimensions, PackingInstance, Weighted
from secgym.errors import BadInput
from secgym.model.instance import Horizon
from secgym.validation import Amount

TOL = 1e-9
"""A load fits up to this much above its capacity."""


class VectorInstance(PackingInstance):
    """A set objective, a capacity of 1 in each dimension, and no weight above 1 - `slack`."""

    random_order = False
    optimum_depends_on_order = False

    problem: Literal["vector-packing"] = "vector-packing"
    dimensions: Dimensions
    slack: Annotated[Amount, Field(le=1)]
    horizon: Horizon | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_items()
        self.check_horizon()
        if (index := self.first_heavier_than(1 - self.slack)) is not None:
            raise BadInput(
                f"items[{index}].weight: {max(self.items[index].weight.values())!r} is more than "
                f"1 - slack = {1 - self.slack:.12g}"
            )
        return self

    def first_heavier_than(self, largest: float) -> int | None:
        largest += TOL
        for index, item in enumerate(self.items):
            if item.weight and max(item.weight.values()) > largest:
                return index
        return None

    @property
    def constraints(self) -> int:
        return self.dimensions

    @property
    def tolerance(self) -> float:
        return TOL * self.tolerance_scale

    def blank(self) -> Weighted:
        return Weighted(weight={}, **self.objective.worthless())

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {"weight": (0.0, 1 - self.slack)}
