"""An instance of `submodular-secretary`, as its file holds it."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from secgym.base.set_instance import SetInstance
from secgym.model.instance import ITEM_LIMIT, Horizon
from secgym.model.loads import Loads
from secgym.objectives.sets import Option, Valued
from secgym.validation import Whole


class SecretaryInstance(SetInstance):
    """A set objective, and a limit of `k` items."""

    random_order = True

    problem: Literal["submodular-secretary"] = "submodular-secretary"
    k: Annotated[Whole, Field(ge=1)]
    horizon: Horizon | None = None
    items: Annotated[tuple[Valued, ...], ITEM_LIMIT]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.objective.check(self.items)
        return self

    def view(self, index: int, record: Valued) -> Option:
        return Option(*self.objective.shown(index, record))

    def blank(self) -> Valued:
        return Valued(**self.objective.worthless())

    @property
    def most(self) -> int:
        return min(self.k, len(self.items))

    @cached_property
    def loads(self) -> Loads:
        """One constraint that holds k units, and one unit for each item."""
        count = len(self.items)
        ones = np.ones(count, np.int64)
        return Loads(np.arange(count + 1), ones - 1, ones / self.k, ones, 1, self.k)
