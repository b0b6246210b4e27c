"""An instance of `convex-secretary`, as its file holds it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from secgym.arrays import Floats
from secgym.base.set_instance import TIE
from secgym.errors import BadInput
from secgym.model.instance import ITEM_LIMIT, Horizon, Instance

from .costs import AnyCost, tabulate_costs
from .items import LARGEST_SIZE, ConvexItem, Sized, is_blank
from .kernels import ConvexArrays, own_profits, tabulate_matroid
from .matroids import AnyMatroid, IndependenceOracle, basis

MOST_DIMENSIONS = 1000


class ConvexInstance(Instance):
    """Items with values and sizes, a convex cost for each dimension, and perhaps a matroid."""

    random_order = True

    problem: Literal["convex-secretary"] = "convex-secretary"
    costs: Annotated[tuple[AnyCost, ...], Field(max_length=MOST_DIMENSIONS)]
    matroid: AnyMatroid | None = None
    horizon: Horizon | None = None
    items: Annotated[tuple[Sized, ...], ITEM_LIMIT]

    @model_validator(mode="after")
    def _check(self) -> Self:
        dimensions, needed = self.dimensions, self.matroid.key if self.matroid else None
        if not dimensions:
            raise BadInput("costs: should have one entry for each dimension, and at least one")
        for index, item in enumerate(self.items):
            if len(item.size) != dimensions:
                raise BadInput(f"items[{index}].size: needs one entry for each of the {dimensions} costs")
            for key, place in (("part", item.part), ("ends", item.ends)):
                if place is None and key == needed and not is_blank(item):
                    raise BadInput(f"items[{index}]: '{key}' is missing, which the matroid needs")
                if place is not None and key != needed:
                    matroid = f"to a {self.matroid.type} matroid" if self.matroid else "without a matroid"
                    raise BadInput(f"items[{index}]: '{key}' means nothing {matroid}")
        if self.matroid:
            self.matroid.check(self.items)
        return self

    @property
    def dimensions(self) -> int:
        return len(self.costs)

    @property
    def tie(self) -> float:
        return TIE * self.tolerance_scale

    @property
    def compilable(self) -> bool:
        return not isinstance(self.matroid, IndependenceOracle)

    def view(self, index: int, record: Sized) -> ConvexItem:
        return ConvexItem(index, record.name, record.value, record.size, record.part, record.ends)

    def blank(self) -> Sized:
        return Sized(value=0.0, size=(0,) * self.dimensions)

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {"size": (1, LARGEST_SIZE)}

    def reordered(self, order: Sequence[int]) -> Self:
        moved = super().reordered(order)
        if not isinstance(self.matroid, IndependenceOracle):
            return moved
        function, former = self.matroid.function, tuple(order)
        return moved.replace(matroid=IndependenceOracle(lambda now: function(frozenset(former[each] for each in now))))

    @cached_property
    def rank(self) -> int:
        """The size of the largest independent set, padding apart."""
        return len(basis(self.matroid, [item for item in self.views if not is_blank(item)]))

    @cached_property
    def table(self) -> ConvexArrays:
        """An independence oracle is left out of it."""
        count, dimensions = len(self.items), self.dimensions
        values = np.array([item.value for item in self.items], np.float64)
        sizes = np.fromiter(chain.from_iterable([item.size for item in self.items]), np.int64, count * dimensions)
        layout = tabulate_matroid(self.matroid, self.items)
        return ConvexArrays(values, sizes.reshape(count, dimensions), tabulate_costs(self.costs), layout, self.tie)

    @cached_property
    def alone(self) -> Floats:
        """Each item's own profit; -inf if it does not fit even alone."""
        profits = own_profits(self.table)
        if not self.compilable:
            profits[[not basis(self.matroid, [item]) for item in self.views]] = -np.inf
        return profits
