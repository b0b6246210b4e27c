"""The instances that a proof covers, as finitely many cases. In each, an item's numbers are linear forms."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from secgym.model.assumptions import Assumption, Bound, OneOf, Order, Proportion, Range
from secgym.proofs.linear import Condition, Linear, above, as_form, at_least, variable
from secgym.proofs.paths import cannot_prove

Numbers = dict[str, Any]
"""An item's number for each key or, for a key with dimensions, a dict of its non-zero entries."""
Shape = dict[str, Any]
"""The same with None for each unknown."""
_MOST_SHAPES = 10_000


class Key(NamedTuple):
    """What the problem itself allows of a key of an item."""

    bounds: tuple[Bound, ...]
    whole: bool = False
    supports: Sequence[tuple[int, ...]] | None = None
    """For a key with dimensions, each set of them that may be non-zero."""


class Choice(NamedTuple):
    """What sets a case apart."""

    shapes: tuple[Shape, ...]
    ranks: tuple[tuple[int, ...], ...]
    """For each key that is `distinct`, its entries from the largest down."""


class Unknowns:
    """The variables and the conditions of one case."""

    def __init__(self) -> None:
        self.count = 1
        self.conditions: list[Condition] = []

    def new(self, may_be_negative: bool = False) -> Linear:
        self.count += 1
        first = variable(self.count - 1)
        return first - self.new() if may_be_negative else first

    def require(self, left: Any, relation: str, right: Any) -> None:
        if relation in ("<", ">"):
            self.conditions.append(above(left, right) if relation == ">" else above(right, left))
        if relation in (">=", "=="):
            self.conditions.append(at_least(left, right))
        if relation in ("<=", "=="):
            self.conditions.append(at_least(right, left))


class Domain:
    """A whole key, or one that is assumed to be one of some numbers, gives a case for each. Any other is an unknown."""

    def __init__(self, keys: dict[str, Key], assumptions: Sequence[Assumption]) -> None:
        self.keys = keys
        self._proportions = [each for each in assumptions if isinstance(each, Proportion)]
        self.orders = [each for each in assumptions if isinstance(each, Order)]
        self._bounds = {
            name: key.bounds + sum((each.bounds for each in assumptions if _is_range(each, name)), ())  # type: ignore[union-attr]
            for name, key in keys.items()
        }
        entries = [self._entries(name, assumptions) for name in keys]
        if math.prod(map(len, entries)) > _MOST_SHAPES:
            raise cannot_prove(f"an item has over {_MOST_SHAPES:,} kinds, and each is a case. Narrow it with --assume")
        self.shapes = [dict(zip(keys, each, strict=True)) for each in itertools.product(*entries)]
        for each in self._proportions:
            if any(bound.number < 0 for bound in self._lower_bounds(each.per)[-1:]) or not self._lower_bounds(each.per):
                raise cannot_prove(f"{each.text!r}: a proof needs {each.per} to be at least 0")

    def choices(self, n: int) -> Iterator[Choice]:
        ranked = self._ranked_keys()
        for shapes in itertools.product(self.shapes, repeat=n):
            counts = [sum(len(entries_of(shape[key])) for shape in shapes) for key in ranked]
            for ranks in _rankings(counts):
                yield Choice(shapes, ranks)

    def items(self, choice: Choice, unknowns: Unknowns) -> list[Numbers]:
        items = [self._item(shape, unknowns) for shape in choice.shapes]
        self.constrain(items, unknowns)
        for key, ranks in zip(self._ranked_keys(), choice.ranks, strict=True):
            entries = [entry for item in items for entry in entries_of(item[key])]
            for larger, smaller in itertools.pairwise(ranks):
                unknowns.require(entries[larger], ">", entries[smaller])
        return items

    def constrain(self, items: list[Numbers], unknowns: Unknowns) -> None:
        """Require everything but the `distinct` that needs a ranking."""
        for item in items:
            for key, bounds in self._bounds.items():
                for entry, bound in itertools.product(entries_of(item[key]), bounds):
                    unknowns.require(entry, bound.relation, bound.number)
            for each in self._proportions:
                pairs = itertools.product(entries_of(item[each.key]), entries_of(item[each.per]))
                for (number, per), bound in itertools.product(pairs, each.bounds):
                    unknowns.require(number, bound.relation, as_form(per) * bound.number)
        for order in self.orders:
            if order.kind != "distinct":
                is_strict = self.is_distinct(order.key) and order.key not in self._ranked_keys()
                relation = ("<" if order.kind == "rising" else ">") + "=" * (not is_strict)
                for earlier, later in itertools.pairwise(items):
                    for one, other in itertools.product(entries_of(earlier[order.key]), entries_of(later[order.key])):
                        unknowns.require(one, relation, other)

    def is_distinct(self, key: str) -> bool:
        return any(each.kind == "distinct" and each.key == key for each in self.orders)

    def most_per(self, key: str, per: str) -> Fraction | None:
        """The least assumed ceiling on a proportion."""
        bounds = [bound for each in self._proportions if (each.key, each.per) == (key, per) for bound in each.bounds]
        return min((bound.number for bound in bounds if ">" not in bound.relation), default=None)

    def describe(self) -> str:
        """The problem's own ranges, such as `0 < size <= 1`."""
        parts = []
        for name, key in self.keys.items():
            low = [f"{float(b.number):.12g} {b.relation.replace('>', '<')} " for b in key.bounds if ">" in b.relation]
            high = [f" {b.relation} {float(b.number):.12g}" for b in key.bounds if "<" in b.relation]
            most = max(map(len, key.supports or [()]))
            spread = f" (in {'1 to ' * (most > 1)}{most} of the dimensions)" * (len(key.supports or ()) > 1)
            parts.append("".join([*low, name, *high, " (whole)" * key.whole, spread]))
        return ", ".join(parts)

    def _ranked_keys(self) -> list[str]:
        """Numbers that rise or fall have their ranking already."""
        monotone = {each.key for each in self.orders if each.kind != "distinct" and not self.keys[each.key].supports}
        return [key for key in self.keys if self.is_distinct(key) and key not in monotone]

    def _lower_bounds(self, name: str) -> list[Bound]:
        return sorted((bound for bound in self._bounds[name] if ">" in bound.relation), key=lambda each: each.number)

    def _entries(self, name: str, assumptions: Sequence[Assumption]) -> list[Any]:
        """Each thing that a shape may have under a key."""
        key, bounds = self.keys[name], self._bounds[name]
        listed = [set(each.numbers) for each in assumptions if isinstance(each, OneOf) and each.key == name]
        numbers: Sequence[Any] = sorted(set.intersection(*listed)) if listed else [None]
        if key.whole and not listed:
            least = math.floor(self._lower_bounds(name)[-1].number)
            most = min((bound.number for bound in bounds if "<" in bound.relation), default=None)
            if most is None or most - least > _MOST_SHAPES:
                raise cannot_prove(f"each whole {name} is a case, and there are too many: --assume '{name} <= 5', say")
            numbers = range(least, math.floor(most) + 1)
        if key.whole:
            numbers = [int(number) for number in numbers if number % 1 == 0]
        numbers = [number for number in numbers if number is None or all(_meets(number, each) for each in bounds)]
        if key.supports is None:
            return numbers
        shapes = (
            dict(zip(support, entries, strict=True))
            for support in key.supports
            for entries in itertools.product(numbers, repeat=len(support))
        )
        return list(itertools.islice(shapes, _MOST_SHAPES + 1))

    def _item(self, shape: Shape, unknowns: Unknowns) -> Numbers:
        def entry(key: str, number: Any) -> Any:
            if number is None:
                return unknowns.new(may_be_negative=self._lower_bounds(key)[-1].number < 0)
            return number if self.keys[key].whole else as_form(number)

        # An unknown that is a multiple of another needs no variable of its own.
        multiple = next((each for each in self._proportions if _is_multiple(each, shape)), None)
        item = {
            key: {place: entry(key, each) for place, each in part.items()}
            if isinstance(part, dict)
            else entry(key, part)
            for key, part in shape.items()
            if not (multiple and key == multiple.key)
        }
        if multiple:
            item[multiple.key] = as_form(entries_of(item[multiple.per])[0]) * multiple.bounds[0].number
        return {key: item[key] for key in shape}


def entries_of(numbers: Any) -> list[Any]:
    return list(numbers.values()) if isinstance(numbers, dict) else [numbers]


def _rankings(counts: Sequence[int]) -> Iterator[tuple[tuple[int, ...], ...]]:
    """A permutation of each count. `itertools.product` would list them all first."""
    if not counts:
        yield ()
        return
    for first in itertools.permutations(range(counts[0])):
        yield from ((first, *rest) for rest in _rankings(counts[1:]))


def _is_range(assumption: Assumption, key: str) -> bool:
    return isinstance(assumption, Range) and assumption.key == key


def _is_multiple(proportion: Proportion, shape: Shape) -> bool:
    return proportion.bounds[0].relation == "==" and shape[proportion.key] is None


def _meets(number: Fraction, bound: Bound) -> bool:
    return (
        bound.relation[0] == (">" if number > bound.number else "<")
        if number != bound.number
        else "=" in bound.relation
    )
