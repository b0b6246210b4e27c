"""The comparisons that a plain algorithm and the rules make on one instance, and by how much each holds.

Together they mark out a cell: the instances on which the algorithm takes the same path. The numbers are a subclass of
float, so any code runs on them, and a comparison that escapes notice only makes the cell a guess. Nothing here is
trusted: a search scores whatever it leads to.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

_WHOLE_FLOATS = 2.0**40
"""Rounding a number this large changes nothing that matters, and loads are counted in such numbers."""


class LeftThePath(Exception):
    """A replay made more comparisons than the path has."""


class Path:
    """A run's comparisons in order. Given an earlier run's `outcomes`, it answers with those, whatever the numbers."""

    def __init__(self, outcomes: Sequence[tuple[bool, int]] | None = None) -> None:
        self._forced = outcomes is not None
        self.outcomes = list(outcomes or ())
        """(the answer, the sign of left - right that gives it; 0 for an equality that held)"""
        self.margins: list[float] = []
        """left - right"""
        self.sizes: list[float] = []

    def compare(self, test: Callable[[float, float], bool], left: float, right: float) -> bool:
        if not self._forced:
            answer = test(left, right)
            if test is operator.eq:
                side = (left > right) - (left < right)
            else:
                side = 1 if answer == (test in (operator.gt, operator.ge)) else -1
            self.outcomes.append((answer, side))
        elif len(self.margins) == len(self.outcomes):
            raise LeftThePath
        self.margins.append(left - right)
        self.sizes.append(max(abs(left), abs(right)))
        return self.outcomes[len(self.margins) - 1][0]


class Traced(float):
    """A float whose comparisons go to the current `Path`, as do those of what is computed from it."""

    __slots__ = ()
    __hash__ = float.__hash__
    path: ClassVar[Path | None] = None

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __round__(self, digits: Any = None) -> Any:
        return self if abs(float(self)) > _WHOLE_FLOATS else float.__round__(self, digits)


@contextmanager
def tracing(path: Path) -> Iterator[Path]:
    Traced.path = path
    try:
        yield path
    finally:
        Traced.path = None


def _arithmetic(method: Callable[..., Any]) -> Callable[..., Any]:
    def traced(*operands: Any) -> Any:
        result = method(*operands)
        return Traced(result) if type(result) is float else result

    return traced


def _comparison(test: Callable[[Any, Any], bool]) -> Callable[[Traced, Any], Any]:
    def traced(left: Traced, right: Any) -> Any:
        if Traced.path and isinstance(right, int | float) and math.isfinite(left) and math.isfinite(right):
            return Traced.path.compare(test, float(left), float(right))
        return test(float(left), float(right) if isinstance(right, Traced) else right)

    return traced


for _name in "add radd sub rsub mul rmul truediv rtruediv pow rpow neg abs".split():  # noqa: SIM905
    setattr(Traced, f"__{_name}__", _arithmetic(getattr(float, f"__{_name}__")))
for _name in ("lt", "le", "gt", "ge", "eq"):
    setattr(Traced, f"__{_name}__", _comparison(getattr(operator, _name)))
