"""Linear forms that stand in for floats, and the conditions that comparing them gives.

Variable 0 is the constant 1, and every other variable is at least 0. Equal forms are one object and arithmetic is
remembered, as an algorithm is run again for each path and mostly repeats itself.
"""

import math
import numbers
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NoReturn, Protocol

Exact = int | Fraction
Terms = tuple[tuple[int, Exact], ...]
Row = tuple[tuple[int, int], ...]
"""(variable, coefficient) pairs."""
Condition = int
"""An index into `ROWS`. An even one says row >= 0, and an odd one row > 0. `condition ^ 1` is its negation."""

ALWAYS = 0
NEVER = 1
ROWS: list[Row] = [(), ()]
_SIMPLE_DENOMINATOR = 10**6
_NUMBERS = float, int, numbers.Real
"""The first two are quick to test for."""
_IN_USE = threading.RLock()


class Listener(Protocol):
    """The run in progress, which answers comparisons and hears of what cannot be followed."""

    tied: bool

    def decide(self, condition: Condition) -> bool: ...

    def refuse(self, what: str) -> NoReturn: ...

    def stop(self, error: BaseException) -> NoReturn: ...


listeners: list[Listener] = []
_forms: dict[Terms, "Linear"] = {}
_constants: dict[Any, "Linear"] = {}
_conditions: dict[Row, Condition] = {}


@contextmanager
def exclusively() -> Iterator[None]:
    """Forms and conditions last only inside this. The process has one table of them, so other threads wait."""
    with _IN_USE:
        try:
            yield
        finally:
            for table in (_forms, _constants, _conditions):
                table.clear()
            del ROWS[2:]


def exact(number: Any, rounding: float = 0.0) -> Fraction:
    """A float is the simple fraction that rounds to it, such as 1/3, or else the decimal that it prints as."""
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    simple = Fraction(float(number)).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if math.isclose(simple, number, rel_tol=rounding) else Fraction(repr(float(number)))


def form(terms: Iterable[tuple[int, Exact]]) -> "Linear":
    key = tuple(sorted((place, int(part) if part.denominator == 1 else part) for place, part in terms if part))
    found = _forms.get(key)
    if found is None:
        found = _forms[key] = Linear(key, len(_forms))
    return found


def variable(place: int) -> "Linear":
    return form([(place, 1)])


def as_form(number: Any) -> "Linear":
    if type(number) is Linear:
        return number
    if type(number) is Fraction:
        return form([(0, number)])
    found = _constants.get(number)
    if found is None:
        if not math.isfinite(number):
            listeners[-1].refuse(f"arithmetic with {number}")
        found = _constants[number] = form([(0, exact(number))])
    return found


def row_at_least_zero(row: Row) -> Condition:
    """For a row in lowest terms."""
    found = _conditions.get(row)
    if found is None:
        if all(part > 0 for _, part in row):
            found = ALWAYS
        elif row[0][0] == 0 and all(part < 0 for _, part in row):
            found = NEVER
        else:
            found = len(ROWS)
            ROWS.extend((row, opposite(row)))
        _conditions[row] = found
    return found


def opposite(row: Row) -> Row:
    return tuple((place, -part) for place, part in row)


def at_least(larger: Any, smaller: Any) -> Condition:
    larger, smaller = as_form(larger), as_form(smaller)
    found = larger._above.get(smaller._serial)
    if found is None:
        terms = _combined(larger._terms, smaller._terms, -1)
        scale = math.lcm(*[part.denominator for part in terms.values()])
        row = sorted((place, int(part * scale)) for place, part in terms.items() if part)
        divisor = math.gcd(*[part for _, part in row])
        found = row_at_least_zero(tuple((place, part // divisor) for place, part in row))
        larger._above[smaller._serial] = found
    return found


def above(larger: Any, smaller: Any) -> Condition:
    return at_least(smaller, larger) ^ 1


def terms_of(number: Any) -> Terms:
    return as_form(number)._terms


def dot(terms: Terms, point: Sequence[int]) -> Exact:
    total: Exact = 0
    for place, part in terms:
        total += part * point[place]
    return total


def holds_at(condition: Condition, point: Sequence[int]) -> bool:
    return dot(ROWS[condition], point) >= condition & 1


def float_at(number: Any, point: Sequence[int]) -> float:
    """A point is a list of integers, to be divided by its first."""
    return float(dot(terms_of(number), point) / point[0])


def _combined(first: Terms, second: Terms, sign: int) -> dict[int, Exact]:
    terms = dict(first)
    for place, part in second:
        terms[place] = terms.get(place, 0) + sign * part
    return terms


def _comparison(own_is_larger: bool, negated: bool) -> Callable[["Linear", Any], bool]:
    """Each of <, <=, > and >= is a >= one way round, or its negation."""

    def compare(own: "Linear", other: Any) -> bool:
        if type(other) is not Linear:
            if not isinstance(other, _NUMBERS):
                return NotImplemented
            if other in (math.inf, -math.inf):
                return bool(other < 0) ^ (not own_is_larger) ^ negated
            other = as_form(other)
        larger, smaller = (own, other) if own_is_larger else (other, own)
        condition = larger._above.get(smaller._serial)
        if condition is None:
            condition = at_least(larger, smaller)
        if own is other:
            listeners[-1].tied = True
        return listeners[-1].decide(condition) ^ negated

    return compare


class Linear:
    """It is no subclass of float, as C code such as `math.exp` would then read a stored number without asking."""

    __slots__ = ("_above", "_products", "_serial", "_sums", "_terms")
    __class__ = float  # type: ignore[assignment]  # so that isinstance answers as in an ordinary run

    def __init__(self, terms: Terms, serial: int) -> None:
        self._terms, self._serial = terms, serial
        self._sums: dict[int, Linear] = {}
        self._products: dict[int, Linear] = {}
        self._above: dict[int, Condition] = {}

    __ge__ = _comparison(True, False)
    __lt__ = _comparison(True, True)
    __le__ = _comparison(False, False)
    __gt__ = _comparison(False, True)

    def __eq__(self, other: Any) -> Any:
        return (self >= other and self <= other) if isinstance(other, _NUMBERS) else NotImplemented

    def __bool__(self) -> bool:
        return self != 0

    def __add__(self, other: Any) -> "Linear":
        if type(other) is not Linear:
            if not isinstance(other, _NUMBERS):
                return NotImplemented
            other = as_form(other)
        found = self._sums.get(other._serial)
        if found is None:
            found = self._sums[other._serial] = form(_combined(self._terms, other._terms, 1).items())
        return found

    def __mul__(self, other: Any) -> "Linear":
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        other = as_form(other)
        found = self._products.get(other._serial)
        if found is None:
            unknown, known = (self, other) if other._is_constant() else (other, self)
            factor = known._constant("a product of two unknowns")
            found = self._products[other._serial] = form((place, part * factor) for place, part in unknown._terms)
        return found

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Linear":
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        return self * (1 / as_form(other)._constant("a division by an unknown"))

    def __rtruediv__(self, other: Any) -> "Linear":
        return as_form(other) / self if isinstance(other, _NUMBERS) else NotImplemented

    def __sub__(self, other: Any) -> "Linear":
        return self + as_form(other) * -1 if isinstance(other, _NUMBERS) else NotImplemented

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1 + other

    def __neg__(self) -> "Linear":
        return self * -1

    def __pos__(self) -> "Linear":
        return self

    def __abs__(self) -> "Linear":
        return self if self >= 0 else -self

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return form, (self._terms,)

    def __getattr__(self, name: str) -> Any:
        """Such as `is_integer`. A quiet AttributeError could send the code down a path that no float takes."""
        if not hasattr(0.0, name):
            raise AttributeError(f"'float' object has no attribute {name!r}")
        return getattr(float(self._constant(f"`.{name}` of an unknown")), name)

    def _is_constant(self) -> bool:
        return not self._terms or self._terms[-1][0] == 0

    def _constant(self, use: str) -> Fraction:
        if not self._is_constant():
            listeners[-1].refuse(use)
        return Fraction(self._terms[0][1] if self._terms else 0)


def _on_constants_only(name: str, use: str) -> None:
    def method(own: Linear, *arguments: Any) -> Any:
        plain = [float(each._constant(use)) if type(each) is Linear else each for each in (own, *arguments)]
        return getattr(plain[0], name)(*plain[1:])

    setattr(Linear, name, method)


for _use, _names in {
    "an unknown that is made a float, as by `float`, `math` or NumPy": "float",
    "the rounding of an unknown": "int round floor ceil trunc mod rmod floordiv rfloordiv divmod rdivmod",
    "a power of an unknown": "pow rpow",
    "the hash of an unknown, as in a set or a key of a dict": "hash",
    "an unknown that is made text": "str repr format",
}.items():
    for _name in _names.split():
        _on_constants_only(f"__{_name}__", _use)
