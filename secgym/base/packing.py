"""What the two packing problems share: items with sparse weights, and a capacity constraint for each dimension."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, TypeVar

from pydantic import Field

from secgym import limits
from secgym.base.set_game import SetGame
from secgym.base.set_instance import SetInstance
from secgym.coins import Coins
from secgym.errors import BadInput
from secgym.model.instance import ITEM_LIMIT
from secgym.model.loads import FULL, Loads, limit, tabulate_loads, units
from secgym.objectives.sets import Option, Valued
from secgym.validation import Amount, Whole

Dimensions = Annotated[Whole, Field(ge=1, le=limits.DIMENSIONS)]


class Weighted(Valued):
    """An item in a file, with its weights by dimension."""

    weight: dict[Annotated[int, Field(ge=0)], Amount]


@dataclass(frozen=True, slots=True, eq=False)
class PackingItem(Option):
    """An item as an algorithm sees it."""

    weight: Mapping[int, float]
    """Its non-zero weights, by dimension in increasing order."""
    _units: tuple[tuple[int, int], ...] = field(repr=False)
    """The same as (dimension, whole units of its capacity), which add up exactly."""


class PackingInstance(SetInstance):
    """A set objective under one linear constraint for each dimension."""

    items: Annotated[tuple[Weighted, ...], ITEM_LIMIT]

    @property
    def constraints(self) -> int:
        """How many there are."""
        raise NotImplementedError

    @property
    def tolerance(self) -> float:
        """A load fits up to this share above its capacity."""
        raise NotImplementedError

    def shares(self, weight: Mapping[int, float]) -> Mapping[int, float]:
        """A weight as shares of the capacities."""
        return weight

    def view(self, index: int, record: Weighted) -> PackingItem:
        weight = {dimension: amount for dimension, amount in sorted(record.weight.items()) if amount}
        amounts = tuple((dimension, units(share)) for dimension, share in self.shares(weight).items())
        return PackingItem(*self.objective.shown(index, record), MappingProxyType(weight), amounts)

    @property
    def sparsity(self) -> int:
        """The most non-zero weights that any item has."""
        return max((sum(map(bool, item.weight.values())) for item in self.items), default=0)

    @cached_property
    def loads(self) -> Loads:
        return tabulate_loads(
            [self.shares(item.weight) for item in self.items], self.constraints, limit(self.tolerance)
        )

    def check_items(self) -> None:
        self.objective.check(self.items)
        constraints = self.constraints
        for index, item in enumerate(self.items):
            if item.weight and max(item.weight) >= constraints:
                raise BadInput(
                    f"items[{index}].weight: dimension {max(item.weight)} is out of range, as there are {constraints}, "
                    "counted from 0"
                )


PackingInstanceT = TypeVar("PackingInstanceT", bound=PackingInstance)


class PackingGame(SetGame[PackingInstanceT, PackingItem]):
    """An episode in which the held items must fit every capacity."""

    def __init__(self, instance: PackingInstanceT, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._limit = limit(instance.tolerance, overrun)
        self._used: dict[int, int] = {}
        """Whole units, by dimension."""

    @property
    def dimensions(self) -> int:
        return self._instance.constraints

    def load(self, dimension: int) -> float:
        """The share of a dimension's capacity that the held items use."""
        return self._used.get(dimension, 0) / FULL

    def fits(self, item: PackingItem | int) -> bool:
        for dimension, amount in self._option(item)._units:
            if self._used.get(dimension, 0) + amount > self._limit:
                return False
        return True

    def feasible(self, items: Iterable[PackingItem]) -> bool:
        """Whether `items` fit together, whatever is held."""
        used: dict[int, int] = {}
        for item in self._set(items):
            for dimension, amount in item._units:
                used[dimension] = amount = used.get(dimension, 0) + amount
                if amount > self._limit:
                    return False
        return True

    def _obstacle(self, option: PackingItem) -> str:
        full = next(place for place, amount in option._units if self._used.get(place, 0) + amount > self._limit)
        load = self.load(full) + self._instance.shares(option.weight)[full]
        return f"it would load dimension {full} to {load:.12g} times its capacity"

    def _take(self, option: PackingItem) -> None:
        for dimension, amount in option._units:
            self._used[dimension] = self._used.get(dimension, 0) + amount

    def _gauges(self) -> dict[str, float]:
        return {f"dimension {dimension}": self.load(dimension) for dimension in sorted(self._used)}
