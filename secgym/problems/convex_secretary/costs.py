"""Convex costs of a whole-numbered load: as records for plain code, and as `Curves` for kernels."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from secgym import limits
from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.kernels import kernel, lean_kernel
from secgym.validation import Amount, Record, Whole

STEEPEST = 12  # the largest exponent: no cost then overflows
POWER, TABLE, CAPACITY = range(3)
KIND, SCALE, EXPONENT, START, LENGTH = range(5)


class Cost(Record):
    """The convex cost C of the load in one dimension."""

    type: str

    def rise(self, load: int, size: int) -> float:
        """C(load + size) - C(load), computed so that a small size on a large load is not lost to rounding."""
        raise NotImplementedError

    def total(self, load: int) -> float:
        """C(load)."""
        return self.rise(0, load)

    def marginal(self, unit: int) -> float:
        """c(unit) = C(unit) - C(unit - 1), for units counted from 1."""
        return self.rise(unit - 1, 1)


class PowerCost(Cost):
    """C(load) = coefficient * load ** exponent."""

    type: Literal["power"] = "power"
    coefficient: Amount
    exponent: Annotated[Amount, Field(ge=1, le=STEEPEST)]

    def rise(self, load: int, size: int) -> float:
        return self.coefficient * _power_rise(self.exponent, load, size)


class TableCost(Cost):
    """The last marginal repeats beyond the table."""

    type: Literal["table"] = "table"
    marginals: Annotated[tuple[Amount, ...], Field(max_length=limits.ITEMS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.marginals:
            raise BadInput("marginals should have at least one entry")
        for unit, (before, after) in enumerate(pairwise(self.marginals), 1):
            if after < before:
                raise BadInput(f"marginals[{unit}] falls from {before:g} to {after:g}, so the cost is not convex")
        return self

    @cached_property
    def totals(self) -> tuple[float, ...]:
        return tuple(accumulate(self.marginals, initial=0.0))

    def rise(self, load: int, size: int) -> float:
        end = len(self.marginals)
        beyond = max(load + size, end) - max(load, end)
        return self.totals[min(load + size, end)] - self.totals[min(load, end)] + beyond * self.marginals[-1]


class CapacityCost(Cost):
    """Free up to and including the capacity, and infinite above it."""

    type: Literal["capacity"] = "capacity"
    capacity: Annotated[Whole, Field(ge=0)]

    def rise(self, load: int, size: int) -> float:
        return math.inf if load + size > self.capacity else 0.0


AnyCost = Annotated[PowerCost | TableCost | CapacityCost, Field(discriminator="type")]


class Curves(NamedTuple):
    """Every dimension's cost as arrays, for compiled code."""

    shapes: Floats
    """A row for each dimension. Its SCALE is the coefficient, the last marginal or the capacity."""
    totals: Floats
    """The tables' values of C, each from its START to its START + LENGTH."""


def tabulate_costs(costs: Sequence[Cost]) -> Curves:
    shapes: list[tuple[float, ...]] = []
    totals: list[float] = []
    for cost in costs:
        match cost:
            case PowerCost():
                shapes.append((POWER, cost.coefficient, cost.exponent, 0, 0))
            case TableCost():
                shapes.append((TABLE, cost.marginals[-1], 0, len(totals), len(cost.marginals)))
                totals += cost.totals
            case CapacityCost():
                shapes.append((CAPACITY, cost.capacity, 0, 0, 0))
    return Curves(np.array(shapes, np.float64), np.array(totals, np.float64))


@lean_kernel
def rise(curves: Curves, dimension: int, load: int, size: int) -> float:
    """`Cost.rise` for kernels."""
    shapes = curves.shapes
    kind, scale = shapes[dimension, KIND], shapes[dimension, SCALE]
    if kind == POWER:
        return scale * _power_rise(shapes[dimension, EXPONENT], load, size)
    if kind == CAPACITY:
        return math.inf if load + size > scale else 0.0
    start, end = int(shapes[dimension, START]), int(shapes[dimension, LENGTH])
    beyond = max(load + size, end) - max(load, end)
    return curves.totals[start + min(load + size, end)] - curves.totals[start + min(load, end)] + beyond * scale


@kernel
def _power_rise(exponent: float, load: int, size: int) -> float:
    if exponent == 1 or size == 0:
        return float(size)
    if exponent == 2:
        return size * (2.0 * load + size)
    if 64 * size >= load:
        return float(load + size) ** exponent - float(load) ** exponent
    return float(load) ** exponent * math.expm1(exponent * math.log1p(size / load))


@kernel
def net(value: float, cost: float, tie: float) -> float:
    """value - cost, and exactly 0 where the two tie, so that its sign can be trusted."""
    return 0.0 if abs(value - cost) <= tie * value else value - cost
