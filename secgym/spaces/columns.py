"""What a cell of a draft (an instance as rows of numbers) may hold: a number in a range, or a label.

A column's scale is its range, measured linearly or logarithmically. A place on it runs from 0 to 1.
"""

import math
from dataclasses import dataclass
from random import Random

DIGITS = 7
"""Proposed numbers keep this many significant digits, so that two differ by far more than any tolerance."""
ZERO_SHARE = 0.125
"""The share of a scale that stands for 0, where 0 is allowed."""
BLANK_LABEL_CHANCE = 0.4
"""The chance that an optional label is drawn as -1."""


def rounded(number: float, digits: int = DIGITS) -> float:
    return float(f"{number:.{digits}g}")


@dataclass(frozen=True, slots=True)
class Number:
    """A number from `low` to `high`, on a logarithmic scale if `log`, and an integer if `whole`."""

    name: str
    low: float
    high: float
    log: bool = True
    zero: bool = False
    """Whether it may also be 0."""
    whole: bool = False
    worth: bool = False
    """Whether it is a value, which an adversary would like to be large on the items that the algorithm misses."""

    def clamp(self, number: float) -> float:
        if self.zero and number <= 0:
            return 0.0
        return min(self.high, max(self.low, float(round(number)) if self.whole else rounded(number)))

    def at(self, place: float) -> float:
        """The number `place` of the way along the scale, with 0 taking up the first stretch if it is allowed."""
        if self.zero:
            if place < ZERO_SHARE:
                return 0.0
            place = (place - ZERO_SHARE) / (1 - ZERO_SHARE)
        return self.between(self.low, self.high, place)

    def place(self, number: float) -> float:
        """The inverse of `at`."""
        if self.zero and number == 0:
            return ZERO_SHARE / 2
        if self.low == self.high:
            share = 0.5
        elif self.log:
            share = math.log(number / self.low) / math.log(self.high / self.low)
        else:
            share = (number - self.low) / (self.high - self.low)
        return ZERO_SHARE + share * (1 - ZERO_SHARE) if self.zero else share

    def between(self, first: float, last: float, share: float) -> float:
        if self.log and first > 0 and last > 0:
            return self.clamp(first * (last / first) ** share)
        return self.clamp(first + (last - first) * share)

    def shifted(self, number: float, step: float) -> float:
        """`number` moved by `step` times the length of the scale."""
        if self.log:
            moved = max(number, self.low) * (self.high / self.low) ** step
        else:
            moved = number + (self.high - self.low) * step
        if self.whole and round(moved) == number:
            moved = number + math.copysign(1, step)
        return self.clamp(moved)

    def sample(self, rng: Random) -> float:
        """Uniform on the scale. A size is uniform in its range half the time: those near a capacity matter most."""
        if self.log and not self.worth and rng.random() < 0.5:
            return self.clamp(rng.uniform(self.low, self.high))
        return self.at(rng.random())


@dataclass(frozen=True, slots=True)
class Label:
    """One of 0 to count - 1, or -1 if optional. Labels of one `name` refer to the same things, such as elements."""

    name: str
    count: int
    optional: bool = False

    def at(self, place: float) -> float:
        return float(min(self.count - 1, int(place * (self.count + self.optional)) - self.optional))

    def place(self, label: float) -> float:
        return (label + self.optional + 0.5) / (self.count + self.optional)

    def sample(self, rng: Random) -> float:
        return -1.0 if self.optional and rng.random() < BLANK_LABEL_CHANCE else float(rng.randrange(self.count))


Column = Number | Label


def blank(column: Column) -> float | None:
    """What a cell holds when it is not in use, if it may be so."""
    if isinstance(column, Number):
        return 0.0 if column.zero else None
    return -1.0 if column.optional else None
