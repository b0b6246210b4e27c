"""What a paper assumes of its items, such as `1 <= value <= 100`: parsing the text, and checking an instance.

A key is a number of an item, or has an entry for each dimension, agent or edge. An assumption binds the non-zero
entries of such a key, and every item must have one. The text is matched against a few forms, and never evaluated.
"""

import math
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from secgym.errors import BadInput, unknown
from secgym.model.instance import Instance
from secgym.validation import LARGEST_NUMBER

FORMS = """An assumption has one of these forms, in which the names are numeric keys of an item:
  one of some numbers:       cost == 1    size in {0.25, 0.5}
  a range:                   1 <= value <= 100    weight > 0.5
  a proportion of two keys:  value == weight    1 <= value / weight <= 10
  an order, in the file:     rising(value)    falling(size)    distinct(value)"""
TOLERANCE = 1e-11
"""The share by which rounding may carry a number past an end that is included."""
_LONGEST_TEXT = 4000
_KEY = r"[A-Za-z_]\w*"
_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_MIRRORED = {"<": ">", "<=": ">=", "==": "==", ">=": "<=", ">": "<"}
_COMPARE = {"<": operator.lt, "<=": operator.le, "==": operator.eq, ">=": operator.ge, ">": operator.gt}

Entries = float | dict[Any, float]
"""What an item has under a key: one number, or the non-zero entries by their dimension, agent or edge."""


class Bound(NamedTuple):
    """`relation` is <, <=, ==, >= or >, with the bounded quantity on its left."""

    relation: str
    number: Fraction

    def admits(self, quantity: float) -> bool:
        end = float(self.number)
        if "=" in self.relation and math.isclose(quantity, end, rel_tol=TOLERANCE):
            return True
        return bool(_COMPARE[self.relation](quantity, end))


class OneOf(NamedTuple):
    """`key` is one of `numbers`, which are in increasing order."""

    text: str
    key: str
    numbers: tuple[Fraction, ...]

    def admits(self, quantity: float) -> bool:
        return any(math.isclose(quantity, number, rel_tol=TOLERANCE) for number in self.numbers)


class Range(NamedTuple):
    """`key` is within `bounds`."""

    text: str
    key: str
    bounds: tuple[Bound, ...]

    def admits(self, quantity: float) -> bool:
        return all(bound.admits(quantity) for bound in self.bounds)


class Proportion(NamedTuple):
    """`key` over `per` is within `bounds`."""

    text: str
    key: str
    per: str
    bounds: tuple[Bound, ...]

    def admits(self, number: float, per: float) -> bool:
        """Two zeros are in any proportion, unless it is strict."""
        if per:
            return all(bound.admits(number / per) for bound in self.bounds)
        return all(_COMPARE[bound.relation](number, 0) for bound in self.bounds)


class Order(NamedTuple):
    """Down the file, `key` is `rising` or `falling`, both of which allow ties, or never repeats (`distinct`)."""

    text: str
    key: str
    kind: str


Assumption = OneOf | Range | Proportion | Order


def texts_of(assume: Iterable[str] | str | None) -> tuple[str, ...]:
    """A caller's `assume` as a tuple, of which each text has one of the forms."""
    texts = tuple(assume) if isinstance(assume, Iterable) and not isinstance(assume, str) else (assume,)
    return () if assume is None else tuple(dict.fromkeys(parse(text).text for text in texts))


def parse(text: Any) -> Assumption:
    if not isinstance(text, str) or len(text) > _LONGEST_TEXT or not (parsed := _parsed(text)):
        raise refusal(f"cannot read the assumption {text!r:.200}")
    return parsed


def refusal(cause: object) -> BadInput:
    """The error for assumptions that cannot be used. It lists the forms."""
    return BadInput(f"{str(cause).removesuffix('.')}.\n{FORMS}")


def quoted(assumptions: Iterable[Assumption]) -> str:
    return " and ".join(repr(each.text) for each in assumptions)


def keys_of(assumption: Assumption) -> tuple[str, ...]:
    return (assumption.key, assumption.per) if isinstance(assumption, Proportion) else (assumption.key,)


def check_keys(assumptions: Iterable[Assumption], known: Collection[str]) -> None:
    for assumption in assumptions:
        for key in keys_of(assumption):
            if key not in known:
                raise refusal(f"assumption {assumption.text!r}: {unknown('key', key, known)}")


def forbids_padding(assumptions: Iterable[Assumption]) -> bool:
    return any("value" in keys_of(each) for each in assumptions)


def numeric_keys(item: Any) -> dict[str, Entries]:
    """The numbers of an entry of `Instance.items`. Those of its parts, such as its edges, count as its own entries."""
    keys: dict[str, Any] = {}
    for key, data in dict(item).items():
        if isinstance(data, int | float):
            keys[key] = data
        elif isinstance(data, dict | tuple | list):
            for place, part in data.items() if isinstance(data, dict) else enumerate(data):
                own = vars(part) if hasattr(part, "model_dump") else {key: part}
                for name, number in own.items():
                    if isinstance(number, int | float):
                        keys.setdefault(name, {}).update({place: number} if number else {})
    return keys


def breaches(assumptions: Sequence[Assumption], instance: Instance) -> Iterator[str]:
    """A sentence for each assumption that `instance` breaks."""
    items = [numeric_keys(item) for item in instance.items] if assumptions else []
    for assumption in assumptions:
        if forbids_padding([assumption]) and instance.arrivals > len(items):
            yield f"{assumption.text!r} is broken: the horizon pads the items with worthless ones"
        elif cause := next(_causes(assumption, items), None):
            yield f"{assumption.text!r} is broken: {cause}"


def _causes(assumption: Assumption, items: list[dict[str, Entries]]) -> Iterator[str]:
    """Only the first is meant to be read."""
    for index, item in enumerate(items):
        for key in keys_of(assumption):
            if item.get(key, {}) == {}:
                yield f"items[{index}] has no non-zero {key}"
    key = assumption.key
    if isinstance(assumption, Order):
        yield from _disorder(assumption, [_listed(item[key]) for item in items])
        return
    for index, item in enumerate(items):
        if isinstance(assumption, Proportion):
            for number, per in _paired(item[key], item[assumption.per]):
                if not assumption.admits(number, per):
                    yield f"items[{index}] has {key} {number!r} and {assumption.per} {per!r}"
        else:
            yield from (f"items[{index}] has {key} {x!r}" for x in _listed(item[key]) if not assumption.admits(x))


def _disorder(order: Order, items: list[list[float]]) -> Iterator[str]:
    if order.kind == "distinct":
        seen: set[float] = set()
        for index, numbers in enumerate(items):
            for number in numbers:
                if number in seen:
                    yield f"items[{index}] repeats the {order.key} {number!r}"
                seen.add(number)
        return
    for index, (earlier, later) in enumerate(pairwise(items), 1):
        if min(later) < max(earlier) if order.kind == "rising" else max(later) > min(earlier):
            yield f"items[{index}] is out of order"


def _listed(entries: Entries) -> list[float]:
    return list(entries.values()) if isinstance(entries, dict) else [entries]


def _paired(first: Entries, second: Entries) -> list[tuple[float, float]]:
    """Entry by entry. A key with one number goes with every entry of the other."""
    if isinstance(first, dict) and isinstance(second, dict):
        return [(first.get(place, 0.0), second.get(place, 0.0)) for place in first | second]
    return [(one, other) for one in _listed(first) for other in _listed(second)]


def _parsed(text: str) -> Assumption | None:
    if found := re.fullmatch(rf"(rising|falling|distinct)\s*\(\s*({_KEY})\s*\)", text.strip()):
        return Order(text, found[2], found[1])
    if found := re.fullmatch(rf"({_KEY})\s+in\s*\{{(.*)\}}", text.strip()):
        listed = [_number(part) for part in found[2].split(",")]
        numbers = {number for number in listed if number is not None}
        return None if None in listed else OneOf(text, found[1], tuple(sorted(numbers)))
    parts = [part.strip() for part in re.split(r"(<=|>=|==|<|>)", text)]
    if len(parts) == 3 and all(re.fullmatch(_KEY, part) for part in parts[::2]):
        return _bounded(text, f"{parts[0]}/{parts[2]}", [(parts[1], "1")])
    if len(parts) == 3 and _number(parts[0]) is None:
        return _bounded(text, parts[0], [(parts[1], parts[2])])
    if len(parts) == 3:
        return _bounded(text, parts[2], [(_MIRRORED[parts[1]], parts[0])])
    if len(parts) == 5 and parts[1][0] == parts[3][0] != "=":
        return _bounded(text, parts[2], [(_MIRRORED[parts[1]], parts[0]), (parts[3], parts[4])])
    return None


def _bounded(text: str, quantity: str, ends: list[tuple[str, str]]) -> Assumption | None:
    """`quantity` is a key or a quotient of two, and each end is a relation and the text of a number."""
    bounds = tuple(Bound(relation, number) for relation, end in ends if (number := _number(end)) is not None)
    found = re.fullmatch(rf"({_KEY})(?:\s*/\s*({_KEY}))?", quantity)
    if not found or len(bounds) < len(ends) or found[1] == found[2]:
        return None
    if found[2]:
        return Proportion(text, found[1], found[2], bounds)
    return OneOf(text, found[1], (bounds[0].number,)) if bounds[0].relation == "==" else Range(text, found[1], bounds)


def _number(text: str) -> Fraction | None:
    """A decimal, or a fraction such as 1/3."""
    found = re.fullmatch(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", text.strip())
    if not found or not Fraction(found[2] or 1):
        return None
    number = Fraction(found[1]) / Fraction(found[2] or 1)
    return number if not number or 1 / LARGEST_NUMBER <= abs(number) <= LARGEST_NUMBER else None
