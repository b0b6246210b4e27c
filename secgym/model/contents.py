"""What another format's file holds, before it becomes an instance of any one problem.

A problem takes these through the module `importing` in its folder: `from_goods` and `from_market`, where it defines
them, return the keys of its instance file. Their other parameters are settings of `import`.
"""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from secgym.errors import BadInput

Capacity = float | list[float] | None
"""The setting `capacity`: one for all dimensions, or one for each."""


@dataclass(frozen=True)
class ItemTable:
    """Items, column by column. A column that the file does not have is None."""

    converter: ClassVar[str] = "from_goods"

    names: Sequence[str | None]
    values: Sequence[float] | None = None
    covers: Sequence[Sequence[int]] | None = None
    elements: int = 0
    """How many there are to cover."""
    weights: Sequence[dict[int, float]] | None = None
    """Each item's non-zero weights, by dimension."""
    dimensions: int = 0
    capacities: Sequence[float] | None = None
    parts: Sequence[int] | None = None
    weights_optional: bool = False
    """Whether only a synonym, such as 'volume', heads the weights, so that the user may not mean them as such."""

    def valued(self, objective: dict[str, Any] | None) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """A set objective, and each item's name and the key that this objective reads."""
        if objective is None and self.values is not None and self.covers is not None:
            warnings.warn("the file's values play no part. To use them, --set objective=linear", stacklevel=2)
            return replace(self, values=None).valued(None)
        objective = objective or {"type": "linear" if self.covers is None else "coverage"}
        if objective.get("type") == "coverage":
            self.ignore("values")
            covers = zip(self.names, self.need("covers"), strict=True)
            return {"weights": [1.0] * self.elements} | objective, [{"name": n, "covers": c} for n, c in covers]
        self.ignore("covers")
        return objective, [{"name": n, "value": v} for n, v in zip(self.names, self.need("values"), strict=True)]

    def limits(self, capacity: Capacity) -> Sequence[float]:
        self.need("weights")
        return capacities_of(self.capacities, capacity, self.dimensions)

    def shares(self, capacity: Capacity) -> list[dict[int, float]]:
        """The weights divided by the capacities."""
        limits = self.limits(capacity)
        return [{each: amount / limits[each] for each, amount in weight.items()} for weight in self.need("weights")]

    def need(self, column: str) -> Sequence[Any]:
        if (entries := getattr(self, column)) is None:
            raise BadInput(f"it needs {column}, and the file has none")
        return entries

    def ignore(self, *columns: str) -> None:
        for column in columns:
            if getattr(self, column) is not None:
                warnings.warn(f"the file's {column} play no part in this instance, and are left out", stacklevel=2)


@dataclass(frozen=True)
class BidTable:
    """Items, each with a value and a cost to every agent. Costs are in the units of the budgets."""

    converter: ClassVar[str] = "from_market"

    names: Sequence[str | None]
    values: Sequence[Sequence[float]]
    costs: Sequence[Sequence[float]]
    budgets: Sequence[float] | None


@dataclass(frozen=True)
class Arrivals:
    """One figure for each arrival, such as a size or a page. It suits any problem whose items hold only that key."""

    converter: ClassVar[str] = "from_arrivals"

    key: str
    figures: Sequence[float]
    names: Sequence[str | None] = ()
    """Empty if the file gives none."""
    capacity: float | None = None
    name: str | None = None
    """Of the instance."""


Contents = ItemTable | BidTable | Arrivals


def capacities_of(own: Sequence[float] | None, setting: Capacity, count: int) -> Sequence[float]:
    """The file's own capacities, or else the setting's, or else ones."""
    if own is not None:
        if setting is not None:
            raise BadInput("setting capacity: the file gives its own")
        return own
    given = setting if isinstance(setting, list) else [1.0 if setting is None else setting] * count
    if len(given) != count:
        raise BadInput(f"setting capacity: {len(given)} numbers for {count} columns of weights")
    if not all(0 < each < float("inf") for each in given):
        raise BadInput(f"setting capacity: should be greater than 0, got {setting}")
    return given


def warn_if_heavy(heaviest: Iterable[float], fate: str = "can never fit") -> None:
    """For a capacity that nobody gave: each item's largest weight shows whether 1 can have been meant."""
    heavy = [weight > 1 for weight in heaviest]
    if any(heavy):
        warnings.warn(
            f"the file gives no capacity, so it is 1, and {sum(heavy):,} of {len(heavy):,} items {fate}. "
            "Give it with --set capacity=C",
            stacklevel=2,
        )


def numbered(noun: str, count: int) -> list[str]:
    """Names for items that a file knows only by position."""
    return [f"{noun} {index}" for index in range(count)]


def listing(names: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")
