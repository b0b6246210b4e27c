"""A prediction as part of a draft (an instance as rows of numbers).

The last shared cells are factors. Each number of the prediction is the perfect one times its factor, so whatever else
changes, the error stays within what is allowed.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass

from secgym.model.instance import Instance
from secgym.model.prediction import Prediction, numbers_of
from secgym.spaces.columns import Number, rounded
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import TableSpace

FACTOR = "prediction's factor"
"""The name of their columns."""
_LARGEST_FACTOR = 1e9
"""It stands for an error without limit."""
_OVERSHOOT = 2.0
"""A column reaches this power of the largest factor, and all beyond that factor stands for it: hard cases lie there."""
_PRODUCT_DIGITS = 14


@dataclass(frozen=True)
class Factors:
    """`count` factors within 1 + `error`. A longer prediction goes through them again."""

    perfect: Callable[[Instance], Prediction | None]
    """None for an instance that will not be played."""
    error: float
    count: int

    @property
    def _most(self) -> float:
        return min(1 + self.error, _LARGEST_FACTOR)

    @property
    def columns(self) -> tuple[Number, ...]:
        reach = self._most**_OVERSHOOT if self._most < _LARGEST_FACTOR else self._most
        return (Number(FACTOR, 1 / reach, reach),) * self.count

    def applied(self, instance: Instance, factors: Row) -> Instance:
        """`instance` with the prediction that these factors make."""
        if (perfect := self.perfect(instance)) is None:
            return instance
        factors = tuple(map(self._allowed, factors))
        numbers = tuple(_product(each, factors[place % self.count]) for place, each in enumerate(numbers_of(perfect)))
        return instance.replace(prediction=numbers if isinstance(perfect, tuple) else numbers[0])

    def of(self, instance: Instance) -> Row:
        """The factors that come nearest to the instance's own prediction."""
        if (given := instance.given_prediction) is None or (perfect := self.perfect(instance)) is None:
            return (1.0,) * self.count
        pairs = zip(numbers_of(given), numbers_of(perfect), strict=False)
        factors = [self._allowed(said / true) if true else 1.0 for said, true in pairs]
        return (*factors, *[1.0] * self.count)[: self.count]

    def _allowed(self, factor: float) -> float:
        return min(self._most, max(1 / self._most, factor))


def with_factors(base: TableSpace, factors: Factors) -> TableSpace:
    """It has no reusable buffer, which would hold no prediction."""
    own, space = len(base.shared), copy.copy(base)

    def make(draft: Draft) -> Instance:
        return factors.applied(base.make(draft._replace(shared=draft.shared[:own])), draft.shared[own:])

    def read(instance: Instance) -> Draft:
        assert base.read
        rows, shared = base.read(instance)
        return Draft(rows, shared + factors.of(instance))

    vars(space).pop("layout", None)
    space.shared, space.make, space.mould = base.shared + factors.columns, make, None
    space.read = read if base.read else None
    return space


def _product(number: float, factor: float) -> float:
    return number if factor == 1 else rounded(number * factor, _PRODUCT_DIGITS)
