"""The judge that checks a saved proof. It has no solver: it only multiplies and adds integers.

`secgym/proofs/prover.py` describes the log. Nothing in it is trusted. It can make the analysis walk more, and it can
end a branch only by a contradiction that adds up.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from secgym.proofs.cells import Cell, Judge, Worst
from secgym.proofs.linear import ROWS, Condition, terms_of


class Flaw(Exception):
    """A step of a proof that does not hold."""


def parse_record(text: str) -> Worst:
    numerator, _, denominator = text.removesuffix("+").partition("/")
    ratio = Fraction(int(numerator), int(denominator or 1))
    if ratio < 0:
        raise ValueError("a negative ratio")
    return Worst(ratio, text.endswith("+"))


class Checker(Judge):
    def __init__(self, log: str, claim: Worst) -> None:
        self._lines, self._claim = log.split("\n")[-2::-1] if log else [], claim
        self.is_tight = False
        """Whether it has seen instances at the claimed ratio, or as near to it as one likes."""
        if self._lines and self._lines[-1].startswith("=") and " " not in self._lines[-1]:
            self._set_record(self._next()[1:])

    def finish(self) -> None:
        if self._lines:
            raise Flaw("its log goes on after the last leaf")

    def is_empty(self, cell: Cell, new: Sequence[Condition]) -> bool:
        if not (line := self._next()):
            return False
        conditions, total, is_strict = list(cell.known), dict[int, int](), False
        try:
            for term in line.split(" "):
                place, multiplier = map(int, term.split(":"))
                if multiplier <= 0:
                    raise Flaw("a multiplier is not positive")
                is_strict |= conditions[place] % 2 == 1
                for variable, part in ROWS[conditions[place]]:
                    total[variable] = total.get(variable, 0) + multiplier * part
        except (ValueError, IndexError):
            raise Flaw("its log does not match the algorithm's paths") from None
        # The sum is at least 0 in the cell, or above it. Yet no variable is negative, and variable 0 is 1.
        if any(part > 0 for part in total.values()) or not (is_strict or total.get(0, 0) < 0):
            raise Flaw("a cell is said to be empty, and its multipliers give no contradiction")
        return True

    def choose(self, count: int, best: Callable[[], int]) -> int:
        line = self._next()
        if not (line[:1] == "?" and line[1:].isdecimal() and len(line) < 20 and int(line[1:]) < count):
            raise Flaw("its log does not match the algorithm's paths")
        return int(line[1:])

    def played(self, cell: Cell, episode: Any) -> None:
        pass

    def close(self, cell: Cell, low: Any, high: Any) -> None:
        # A leaf that needs no line may come before the one that the next line is about.
        if self._lines and self._lines[-1].startswith("=") and not self._is_settled(cell, low, high):
            record, *points = self._next()[1:].split(" ")
            self._set_record(record)
            self._check_reached(cell, low, high, points)
        if self.within(cell, *self.harder(low, high)):
            raise Flaw("a leaf is not shown to keep to the ratio")

    def _is_settled(self, cell: Cell, low: Any, high: Any) -> bool:
        return any(condition ^ 1 in cell.known for condition in self.harder(low, high))

    def _check_reached(self, cell: Cell, low: Any, high: Any, texts: list[str]) -> None:
        """The segment from a point of the cell to one of its closure lies in the cell, but perhaps for that end."""
        assert self.record

        def at(terms: Any, point: list[int]) -> Any:
            return sum(part * point[variable] for variable, part in terms)

        try:
            inner, limit = ([int(part) for part in text.split(",")] for text in texts)
            holds = (
                min(*inner, *limit) >= 0
                and inner[0] > 0
                and all(at(ROWS[face], inner) >= face % 2 and at(ROWS[face], limit) >= 0 for face in cell.faces)
                and at(terms_of(high), inner) > 0 < at(terms_of(high), limit)
                and at(terms_of(low), limit) == self.record.ratio * at(terms_of(high), limit)
                and (self.record.unattained or inner == limit)
            )
        except (ValueError, IndexError):
            holds = False
        if not holds:
            raise Flaw("a leaf does not reach the ratio that is given for it")
        self.is_tight |= self.record == self._claim

    def _set_record(self, text: str) -> None:
        try:
            self.record = parse_record(text)
        except (ValueError, ZeroDivisionError):
            raise Flaw("its log has a ratio that cannot be read") from None
        if self.record < self._claim:
            raise Flaw("its own log has a harder ratio than it claims")

    def _next(self) -> str:
        if not self._lines:
            raise Flaw("its log ends before the leaves cover every instance")
        return self._lines.pop()
