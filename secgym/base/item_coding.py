"""How a learning adversary meets a problem: numbers between -1 and 1 become an item of the problem's space.

A space gives an instance as a *draft*: a row of numbers (cells) for each item, and some shared cells. A *lever* is one
number of an action.
"""

import dataclasses
from collections.abc import Sequence
from random import Random
from typing import Any

from secgym.model.game import GameDriver
from secgym.model.instance import Instance
from secgym.spaces.columns import Column, Label, Number, rounded
from secgym.spaces.factors import FACTOR
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import TableSpace

VALUE_SPAN = 1e4
"""Where a value is free, actions reach this far above the least. A search's wider scale is too coarse to learn on."""
_WORTHLESS = 0.125
"""The share of a lever, at its low end, that makes a value 0."""
_TYPICAL_BUDGET = 1.5
"""For each option of an item, which makes the budget bind some of the time."""


class ItemCoding:
    """An action has a number for each column of the space. It serves any problem, and a problem may refine it."""

    watched: tuple[str, ...] = ("took", "mean load", "largest load")
    """The name of each number that `watch` returns."""
    independent = True
    """Whether an item is the same whatever items come with it."""

    def __init__(self, space: TableSpace) -> None:
        self.space = space
        self._columns = tuple(each if each.name in space.assumed else self.reach(each) for each in space.columns)
        self._shared = tuple(each if space.assumed & {"value"} else self.reach(each) for each in space.shared)

    def is_free(self, column: Number) -> bool:
        """Whether it is a value whose bounds are the search's convenience, and no rule of the problem."""
        return column.worth and column.high > VALUE_SPAN * column.low > 0

    def reach(self, column: Column) -> Column:
        """The part of a column that actions cover."""
        if isinstance(column, Number) and self.is_free(column):
            return dataclasses.replace(column, high=column.low * VALUE_SPAN)
        return column

    @property
    def levers(self) -> int:
        """The numbers in an action that make an item. Those of the shared cells follow them."""
        return len(self.space.columns)

    def row(self, action: Sequence[float], driver: GameDriver[Any] | None) -> Row:
        """The next item. `driver` has the algorithm's game, if that has begun and may be watched."""
        return tuple(map(cell_for, self._columns, action))

    def shared(self, action: Sequence[float]) -> Row:
        return tuple(map(cell_for, self._shared, action))

    def watch(self, driver: GameDriver[Any]) -> Sequence[float]:
        """What the adversary sees of the algorithm's decisions, as shares of 0 to 1."""
        loads = list(driver.gauges.values()) or [0.0]
        return bool(driver.moves), sum(loads) / len(loads), max(loads)

    def typical_cell(self, column: Column, rng: Random) -> float:
        """A cell of the built-in distribution: uniform between its bounds, or between 0 and 1 for a free value."""
        if isinstance(column, Label):
            return column.at(rng.random())
        if not self.is_free(column):
            return column.clamp(rng.uniform(column.low, column.high))
        if column.name == "budget":
            return _TYPICAL_BUDGET * sum(each.name == "value" for each in self.space.columns)
        return rounded(1 - rng.random())

    def typical(self, rng: Random, items: int | None = None) -> Instance:
        """An instance of the built-in distribution: by default n items, drawn independently."""

        def drawn(columns: Sequence[Column]) -> Row:
            assumed = self.space.assumed
            return tuple(each.sample(rng) if each.name in assumed else self.typical_cell(each, rng) for each in columns)

        rows = tuple(drawn(self.space.columns) for _ in range(items or self.space.n))
        return self.space.build(Draft(rows, drawn(self.space.shared)))

    def largest(self) -> Instance:
        """An instance as large in every size as any of the space."""

        def fullest(columns: Sequence[Column]) -> Row:
            seen = [sum(other == column for other in columns[:place]) for place, column in enumerate(columns)]
            return tuple(
                float(repeats % column.count) if isinstance(column, Label) else column.high
                for column, repeats in zip(columns, seen, strict=True)
            )

        return self.space.build(Draft((fullest(self.space.columns),) * self.space.n, fullest(self.space.shared)))


def cell_for(column: Column, lever: float) -> float:
    """Values lie on a log scale and sizes on a linear one. A size that may be 0 is so for the lower half."""
    share = (lever + 1) / 2
    if isinstance(column, Label) or column.name == FACTOR:
        return column.at(share)
    if not column.worth:
        share = lever if column.zero else share
        return 0.0 if column.zero and share <= 0 else column.clamp(column.low + share * (column.high - column.low))
    if column.zero:
        if share < _WORTHLESS:
            return 0.0
        share = (share - _WORTHLESS) / (1 - _WORTHLESS)
    return column.between(column.low, column.high, share)
