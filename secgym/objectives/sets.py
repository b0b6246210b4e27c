"""Monotone submodular set functions. They value *options*: items, or in a matching, edges."""

import math
import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from secgym.errors import BadInput
from secgym.validation import Amount, Index, Record


class Valued(Record):
    """An option in a file. It has the one key that the instance's objective reads."""

    name: str | None = None
    value: Amount | None = None
    covers: tuple[Index, ...] | None = None
    serves: tuple[Amount, ...] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Option:
    """An option as an algorithm sees it. `value` is what it is worth alone, whatever the objective."""

    index: int
    name: str | None
    value: float
    covers: frozenset[int]
    serves: tuple[float, ...]


class SetObjective(Record):
    """An instance's `objective`. `value` and `gain` are its oracle, and `amounts` its form for compiled code."""

    key: ClassVar[str | None]
    """The key of an option that this objective reads."""

    type: str

    def value(self, options: Collection[Option]) -> float:
        raise NotImplementedError

    def gain(self, option: Option, others: Collection[Option]) -> float:
        """What `option` adds to `others`. Built-in objectives sum what is new: a difference loses tiny gains."""
        return self.value({*others, option}) - self.value(others)

    def amounts(self, number: int, record: Valued) -> Sequence[tuple[int, float]]:
        """The option as (element, amount) pairs. An element is worth the largest amount that any option brings it."""
        raise NotImplementedError

    def alone(self, number: int, record: Valued) -> float:
        return math.fsum(amount for _, amount in self.amounts(number, record))

    def shown(self, number: int, record: Valued) -> tuple[int, str | None, float, frozenset[int], tuple[float, ...]]:
        """The fields of the `Option` for a record."""
        return number, record.name, self.alone(number, record), frozenset(record.covers or ()), record.serves or ()

    def worthless(self) -> dict[str, Any]:
        return {"value": 0.0}

    def check(self, records: Sequence[Valued], place: Callable[[int], str] = "items[{}]".format) -> None:
        others = [key for key in ("value", "covers", "serves") if key != self.key]
        for number, record in enumerate(records):
            fields = record.__dict__
            if self.key and fields[self.key] is None:
                raise BadInput(f"{place(number)}: '{self.key}' is missing, which a {self.type} objective needs")
            for key in others:
                if fields[key] is not None:
                    raise BadInput(f"{place(number)}: '{key}' means nothing to a {self.type} objective")


class Linear(SetObjective):
    """The sum of the options' values."""

    key = "value"
    type: Literal["linear"] = "linear"

    def value(self, options: Collection[Option]) -> float:
        return math.fsum([option.value for option in options])

    def gain(self, option: Option, others: Collection[Option]) -> float:
        return 0.0 if option in others else option.value

    def amounts(self, number: int, record: Valued) -> Sequence[tuple[int, float]]:
        return [(number, record.value or 0.0)]


class Coverage(SetObjective):
    """The total weight of the elements that some option covers."""

    key = "covers"
    type: Literal["coverage"] = "coverage"
    weights: tuple[Amount, ...]

    def value(self, options: Collection[Option]) -> float:
        return self._weigh(frozenset().union(*[option.covers for option in options]))

    def gain(self, option: Option, others: Collection[Option]) -> float:
        return self._weigh(option.covers.difference(*[other.covers for other in others]))

    def amounts(self, number: int, record: Valued) -> Sequence[tuple[int, float]]:
        weights = self.weights
        return [(element, weights[element]) for element in sorted(set(record.covers or ()))]

    def worthless(self) -> dict[str, Any]:
        return {"covers": ()}

    def check(self, records: Sequence[Valued], place: Callable[[int], str] = "items[{}]".format) -> None:
        super().check(records, place)
        for number, record in enumerate(records):
            if record.covers and max(record.covers) >= len(self.weights):
                raise BadInput(
                    f"{place(number)}.covers: element {max(record.covers)} is out of range, "
                    f"as the objective has {len(self.weights)} weights"
                )

    def _weigh(self, elements: frozenset[int]) -> float:
        return math.fsum(map(self.weights.__getitem__, elements))


class FacilityLocation(SetObjective):
    """Each client gets the largest benefit that any option `serves` it. A short list ends in zeros."""

    key = "serves"
    type: Literal["facility-location"] = "facility-location"

    def value(self, options: Collection[Option]) -> float:
        return math.fsum(self._served(options).values())

    def gain(self, option: Option, others: Collection[Option]) -> float:
        served = self._served(others)
        return math.fsum(max(0.0, benefit - served.get(client, 0.0)) for client, benefit in enumerate(option.serves))

    def amounts(self, number: int, record: Valued) -> Sequence[tuple[int, float]]:
        return [(client, benefit) for client, benefit in enumerate(record.serves or ()) if benefit]

    def worthless(self) -> dict[str, Any]:
        return {"serves": ()}

    @staticmethod
    def _served(options: Collection[Option]) -> dict[int, float]:
        served: dict[int, float] = {}
        for option in options:
            for client, benefit in enumerate(option.serves):
                served[client] = max(benefit, served.get(client, 0.0))
        return served


class BudgetAdditive(SetObjective):
    """The sum of the options' values, up to `budget`. Its one element adds amounts up instead of taking the largest."""

    key = "value"
    type: Literal["budget-additive"] = "budget-additive"
    budget: Annotated[Amount, Field(gt=0)]

    def value(self, options: Collection[Option]) -> float:
        return min(self.budget, math.fsum([option.value for option in options]))

    def gain(self, option: Option, others: Collection[Option]) -> float:
        room = self.budget - self.value(others)
        return 0.0 if option in others or room <= BUDGET_DUST * self.budget else min(option.value, room)

    def amounts(self, number: int, record: Valued) -> Sequence[tuple[int, float]]:
        return [(0, min(self.budget, record.value or 0.0))]


BUDGET_DUST = 1e-14
"""Less than this share of a budget is what rounding left over, and no gain."""


class SetFunction(SetObjective):
    """A user's own objective: `function` maps a frozenset of option numbers to a value. Options then need no keys."""

    key = None
    type: Literal["function"] = "function"
    function: Callable[[frozenset[int]], float]

    def __init__(self, function: Callable[[frozenset[int]], float] | None = None, **fields: Any) -> None:
        super().__init__(function=function, **fields)  # type: ignore[call-arg]

    def value(self, options: Collection[Option]) -> float:
        # What is worthless alone adds nothing to any set; leaving it out hides the padding from the function.
        return self._call(frozenset(option.index for option in options if option.value > 0))

    def alone(self, number: int, record: Valued) -> float:
        return 0.0 if record.value == 0 else self._call(frozenset({number}))

    def check(self, records: Sequence[Valued], place: Callable[[int], str] = "items[{}]".format) -> None:
        super().check(records, place)
        if self._call(frozenset()) != 0:
            raise BadInput(f"the set function must be 0 on the empty set, not {self._call(frozenset())}")
        rng = random.Random(0)
        for _ in range(min(200, 8 * len(records) ** 2)):
            new, *rest = rng.sample(range(len(records)), rng.randint(1, min(len(records), rng.choice((4, 30)))))
            self._spot_check(new, frozenset(rest[: rng.randint(0, len(rest))]), frozenset(rest))

    def _spot_check(self, new: int, few: frozenset[int], many: frozenset[int]) -> None:
        early, late = (self._call(others | {new}) - self._call(others) for others in (few, many))
        noise = 1e-9 * self._call(many | {new})
        if late < -noise:
            raise BadInput(f"the set function is not monotone: adding {new} to {sorted(many)} loses {-late:g}")
        if late > early + noise:
            raise BadInput(
                f"the set function is not submodular: {new} adds {early:g} to {sorted(few)} "
                f"but {late:g} to {sorted(many)}"
            )

    def _call(self, numbers: frozenset[int]) -> float:
        value = float(self.function(numbers))
        if not math.isfinite(value):
            raise BadInput(f"the set function gives {value} on {sorted(numbers)}")
        return value


AnySetObjective = Annotated[
    Linear | Coverage | FacilityLocation | BudgetAdditive | SetFunction, Field(discriminator="type")
]
