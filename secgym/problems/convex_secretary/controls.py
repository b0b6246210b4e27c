"""What an RL agent observes in `convex-secretary`, and what its actions mean."""

import dataclasses
from random import Random

import numpy as np

from secgym.arrays import Floats, Ints, Mask
from secgym.base.choice_controls import (
    ALONE,
    ARRIVALS,
    FITS,
    GAIN,
    HELD,
    LOAD,
    NUMBER,
    OPTIONS,
    RESOURCE,
    SIZE,
    ChoiceControls,
)
from secgym.base.controls import Rules
from secgym.base.item_coding import VALUE_SPAN, ItemCoding
from secgym.kernels import lean_kernel
from secgym.spaces.columns import Column, Number, rounded
from secgym.spaces.table import TableSpace

from .instance import ConvexInstance
from .items import ConvexItem
from .kernels import ConvexArrays, Hand, gain, occupy
from .rules import ConvexGame
from .space import GROSS, NET

_LARGEST_SIZE = 16.0  # that an adversary's action reaches
_TYPICAL_SIZE = 4  # the largest in the built-in distribution
_NOTHING_HELD = np.zeros(0, np.bool_)
_Data = tuple[ConvexArrays, Floats, Mask]


class ConvexCoding(ItemCoding):
    """Sizes stay small, and prices in proportion to values."""

    def __init__(self, space: TableSpace) -> None:
        self._dimensions = sum(column.name == "size" for column in space.columns)
        super().__init__(space)

    def reach(self, column: Column) -> Column:
        match column:
            case Number(name="size"):
                return dataclasses.replace(column, high=min(column.high, _LARGEST_SIZE), zero=self._dimensions > 1)
            case Number(name="capacity"):
                return dataclasses.replace(column, high=min(column.high, _LARGEST_SIZE * self.space.n))
            case Number(name="price"):
                return dataclasses.replace(column, low=0.01, high=VALUE_SPAN)
        return super().reach(column)

    def typical_cell(self, column: Column, rng: Random) -> float:
        """Costs and limits under which about a third of the items are worth having. Any cost is a quadratic one."""
        if isinstance(column, Number) and column.name == "size":
            return column.clamp(rng.randint(1, _TYPICAL_SIZE))
        n, quadratic = self.space.n, any(each.name == "exponent" for each in self.space.shared)
        price = rounded((0.2 / n if quadratic else 0.15) / self._dimensions)
        costs = {"cost": 0, "price": price, "exponent": 2, "run": 1 + n // 2, "capacity": 2 + n}
        fixed = costs | {"rank": 1 + n // 4, NET.name: GROSS}
        return fixed[column.name] if column.name in fixed else super().typical_cell(column, rng)


class ConvexControls(ChoiceControls):
    """An item is worth its own profit. Its resource is its part of the matroid, and its size counts against n."""

    item_coding = ConvexCoding

    @classmethod
    def measure(cls, instance: ConvexInstance) -> dict[str, int]:
        return super().measure(instance) | {"dimensions": instance.dimensions}

    def appraise(self, game: ConvexGame, option: ConvexItem) -> tuple[float, float]:
        return max(0.0, game.gain(option, ())), max(0.0, game.gain(option))

    def footprint(self, game: ConvexGame, option: ConvexItem) -> tuple[int, float, float]:
        place, load = min(option.ends) if option.ends else option.part, max(map(game.load, range(game.dimensions)))
        return -1 if place is None else place, max(option.size) / game.n, load / (load + game.n)

    def rules(self, instance: ConvexInstance) -> Rules | None:
        if not instance.compilable:
            return None
        data = instance.table, instance.alone, _NOTHING_HELD
        return Rules(_sense, _enact, data, instance.dimensions + len(instance.table.layout.nodes), 0)


@lean_kernel
def _gain(data: _Data, used: Ints, levels: Floats, item: int) -> float:
    """`used` holds the loads, and then the state of the matroid."""
    dimensions = data[0].sizes.shape[1]
    return gain(data[0], Hand(data[2], used[:dimensions], used[dimensions:], levels), item)


@lean_kernel
def _sense(data: _Data, used: Ints, levels: Floats, item: int, arrivals: int, held: float, row: Floats) -> None:
    table, adds, size, load = data[0], _gain(data, used, levels, item), 0, 0
    for dimension in range(table.sizes.shape[1]):
        size, load = max(size, table.sizes[item, dimension]), max(load, used[dimension])
    row[ARRIVALS], row[HELD], row[OPTIONS + NUMBER] = arrivals, held, item
    row[OPTIONS + ALONE], row[OPTIONS + GAIN] = max(0.0, data[1][item]), max(0.0, adds)
    row[OPTIONS + FITS], row[OPTIONS + RESOURCE] = adds > -np.inf, table.layout.places[item, 0]
    row[OPTIONS + SIZE], row[OPTIONS + LOAD] = size / arrivals, load / (load + arrivals)


@lean_kernel
def _enact(data: _Data, used: Ints, levels: Floats, item: int, held: float, log: Floats, action: Floats) -> float:
    if action[0] == 0:
        return held
    table, adds = data[0], _gain(data, used, levels, item)
    for dimension in range(table.sizes.shape[1]):
        used[dimension] += table.sizes[item, dimension]
    occupy(table.layout, used[table.sizes.shape[1] :], item)
    return held + adds


CONTROLS = ConvexControls
