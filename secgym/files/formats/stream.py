"""A text as a stream of numbers that remember their lines."""

import re
import reprlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import dropwhile, pairwise
from typing import NamedTuple

from secgym.errors import BadInput
from secgym.files.formats.numerals import is_number, read_numerals
from secgym.validation import LARGEST_NUMBER

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_COMMENT = re.compile(r"(?:#|//|^[ \t]*%).*", re.MULTILINE)
_FIGURE = re.compile(r"[0-9]|\b(?:nan|inf|infinity)\b", re.IGNORECASE)
_INNER_COMMA, _INNER_BLANK = re.compile(r"[0-9],[0-9]"), re.compile(r"[0-9][ \t;]+[0-9]")


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def numeric(self) -> bool:
        return all(map(_NUMBER.fullmatch, self.words))

    @property
    def title(self) -> bool:
        """Whether it may stand above the data."""
        return not (self.numeric or _NUMBER.match(self.words[0]))


def lines_of(text: str, decimal: str | None = None) -> Iterator[Line]:
    """The lines that hold more than a comment, split at blanks, semicolons and the commas that separate numbers."""
    text = _COMMENT.sub("", text).replace('"', " ")
    marked = decimal == "," or ("," in text and any(map(_has_commas_in_numbers, text.split("\n"))))
    rows = (text if marked else text.replace(",", " ")).replace(";", " ").split("\n")
    lines = (Line(number, words) for number, row in enumerate(rows, 1) if (words := row.split()))
    return _with_plain_numbers(list(lines), decimal) if marked else lines


def _has_commas_in_numbers(row: str) -> bool:
    """A line whose numbers are parted by blanks or semicolons does not part them by commas too."""
    return bool(_NUMBER.match(row.lstrip()) and _INNER_COMMA.search(row) and _INNER_BLANK.search(row))


def _with_plain_numbers(lines: list[Line], decimal: str | None) -> Iterator[Line]:
    places: dict[str, str] = {}
    for line in lines:
        if not line.title:
            for word in filter(is_number, line.words):
                places.setdefault(word, f"line {line.number}")
    plain = {word: repr(value).removesuffix(".0") for word, value in read_numerals(places, decimal, ".").items()}
    return (Line(line.number, [plain.get(word, word) for word in line.words]) for line in lines)


def _numeric(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines of numbers, without a title above them or headings between them. Any other word is an error."""
    for line in dropwhile(lambda line: line.title, lines):
        if line.numeric:
            yield line
        elif _FIGURE.search(" ".join(line.words)):
            word = next(word for word in line.words if not _NUMBER.fullmatch(word))
            raise BadInput(f"line {line.number}: {reprlib.repr(word)} is not a number")


class Stream:
    """Every request is checked against what is left, so a count that a file declares sets no memory aside."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._numbers, self._line_starts, self._line_numbers = array("d"), array("q"), array("q")
        self._next = 0
        for line in _numeric(lines):
            self._line_starts.append(len(self._numbers))
            self._line_numbers.append(line.number)
            self._numbers.extend(map(float, line.words))
        if not self._numbers:
            raise BadInput("there is no line of numbers")

    @property
    def left(self) -> int:
        return len(self._numbers) - self._next

    def width(self, line: int) -> int:
        """How many numbers a line holds, counting the lines of numbers from 0."""
        start, stop = [*self._line_starts[line : line + 2], len(self._numbers), len(self._numbers)][:2]
        return stop - start

    @property
    def lines(self) -> int:
        return len(self._line_starts)

    @property
    def first_line(self) -> int:
        return self._line_numbers[0]

    def widths(self, start: int, stop: int) -> list[int] | None:
        """The widths of the lines that hold the numbers from `start` to `stop`; None if they hold others too."""
        first, last = bisect_left(self._line_starts, start), bisect_left(self._line_starts, stop)
        bounds = [*self._line_starts[first : last + 1], len(self._numbers)][: last - first + 1]
        return [b - a for a, b in pairwise(bounds)] if (bounds[0], bounds[-1]) == (start, stop) else None

    def follows_gap(self, place: int) -> bool:
        """Whether an empty line or a heading comes just before this number."""
        line = bisect_right(self._line_starts, place) - 1
        return self._line_starts[line] == place > 0 and self._line_numbers[line] > self._line_numbers[line - 1] + 1

    def peek(self, count: int) -> list[float]:
        """The next numbers, unchecked, with zeros past the end."""
        return [*self._numbers[self._next : self._next + count], *[0.0] * count][:count]

    def seek(self, place: int) -> None:
        self._next = place

    def rewind(self) -> None:
        self.seek(0)

    def amounts(self, count: int, what: str) -> list[float]:
        if count > self.left:
            found = f"after {self.left:,} of the {count:,} {what}" if count > 1 else f"before the {what}"
            raise BadInput(f"line {self._line_numbers[-1]}: the file ends early, {found}")
        taken = self._numbers[self._next : self._next + count].tolist()
        self._next += count
        for place, number in enumerate(taken):
            if not 0 <= number <= LARGEST_NUMBER:
                raise self.fault(f"the {what} should be from 0 to {LARGEST_NUMBER:g}, got {number:g}", count - place)
        return taken

    def wholes(self, count: int, what: str, least: int, most: int) -> list[int]:
        taken = self.amounts(count, what)
        for place, number in enumerate(taken):
            if not (number.is_integer() and least <= number <= most):
                cause = f"the {what} should be whole and from {least} to {most:,}, got {number:.15g}"
                raise self.fault(cause, count - place)
        return [int(number) for number in taken]

    def count(self, what: str, most: int) -> int:
        return self.wholes(1, f"number of {what}", 1, most)[0]

    def capacities(self, count: int) -> list[float]:
        taken = self.amounts(count, "capacities" if count > 1 else "capacity")
        if 0 in taken:
            raise self.fault("a capacity should be greater than 0", count - taken.index(0))
        return taken

    def finish(self, solution: int = 0, largest: int = 1) -> None:
        """The end must follow, at once or after a solution: so many whole numbers up to `largest`."""
        if self.left and not self.at_solution(solution, largest):
            raise self.surplus()

    def surplus(self) -> BadInput:
        return self.fault("1 number is left over" if self.left == 1 else f"{self.left:,} numbers are left over", 0)

    def at_solution(self, length: int, largest: int = 1) -> bool:
        return self.left == length and all(x.is_integer() and 0 <= x <= largest for x in self._numbers[self._next :])

    def fault(self, cause: str, back: int = 1) -> BadInput:
        """An error at the number that lies `back` places before the next."""
        return BadInput(f"line {self._line_numbers[bisect_right(self._line_starts, self._next - back) - 1]}: {cause}")
