"""Line searches that take numbers to just short of where the algorithm's decisions change.

They work on the numbers (cells) of a draft, which is an instance as rows of numbers.
"""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Literal

from secgym.runs.arena import Arena, ScoredDraft
from secgym.spaces.columns import Number
from secgym.spaces.edits import Cell, cells, column_at, number_at, with_cells
from secgym.spaces.space import Draft

from ..stored import stored_as
from .search import LocalSearch

_MIN_STEP = 2e-6
"""As a share of a column's range."""
_MIN_PASS_GAIN = 1e-5
"""A coordinate search ends after a pass with a smaller relative gain."""
_GROUP_CHANCE = 0.3
"""The chance that a random line search takes along the numbers of the same column name within 1% of its own."""


def random_line_search(arena: Arena, draft: Draft, ratio: float, rng: Random, precision: float) -> tuple[Draft, float]:
    """Shift a random number, sometimes with its equals, as far one way as the ratio allows.

    Crossing a plateau gains nothing itself, but leaves room for another number to change.
    """
    every = cells(arena.space, draft)
    group = rng.sample(every, min(1, len(every)))
    if not group or not isinstance(column := column_at(arena.space, draft, group[0]), Number):
        return draft, ratio
    if not (number := number_at(draft, group[0])):
        return draft, ratio
    if rng.random() < _GROUP_CHANCE:
        alike = (cell for cell in every if column_at(arena.space, draft, cell).name == column.name)
        group = [cell for cell in alike if abs(number_at(draft, cell) - number) <= 0.01 * number]
    return line_search(arena, draft, ratio, group, rng.choice((-1, 1)), precision)


def line_search(
    arena: Arena, draft: Draft, ratio: float, group: list[Cell], sign: int, precision: float
) -> tuple[Draft, float]:
    """Steps grow until the ratio rises, and are then bisected down to `precision`, a share of the column's range."""
    columns = {cell: column for cell in group if isinstance(column := column_at(arena.space, draft, cell), Number)}
    best, good, bad = draft, 0.0, 2.0

    def steps() -> Iterator[float]:
        step = max(precision, _MIN_STEP)
        while bad > 1 > good:
            yield min(1.0, step)
            step *= 16
        while bad <= 1 and bad - good > max(precision, _MIN_STEP) * 1.01:
            yield (good * bad) ** 0.5 if bad > 3 * good else (good + bad) / 2

    for step in steps():
        shifted = with_cells(
            draft, {cell: column.shifted(number_at(draft, cell), sign * step) for cell, column in columns.items()}
        )
        score = ratio if shifted == best else arena.score_quickly(shifted, beat=ratio)
        if score <= ratio + 1e-13 * abs(ratio):
            best, ratio, good = shifted, score, step
        else:
            bad = step
    return best, ratio


class CoordinateSearch(LocalSearch):
    """A line search on every number in turn, one way or else the other. Each pass is finer than the last."""

    type: Literal["sweep"] = "sweep"
    draft: Draft
    ratio: float
    precision: float
    next_cell: Annotated[int, stored_as("place")] = 0
    pass_ratio: Annotated[float | None, stored_as("before")] = None
    """The ratio when this pass began."""
    settled: bool = False

    @property
    def is_over(self) -> bool:
        return self.settled or super().is_over

    def result(self, arena: Arena) -> ScoredDraft:
        return ScoredDraft(draft=self.draft, ratio=self.ratio)

    def advance(self, arena: Arena, rng: Random) -> None:
        every = cells(arena.space, self.draft)
        if self.next_cell >= len(every):
            self.settled = self.pass_ratio is None or self.ratio > self.pass_ratio - _MIN_PASS_GAIN * abs(
                self.pass_ratio
            )
            self.next_cell, self.precision, self.pass_ratio = 0, self.precision / 4, None
            return
        cell, sign, ratio = every[self.next_cell], rng.choice((-1, 1)), self.ratio
        if isinstance(column_at(arena.space, self.draft, cell), Number) and number_at(self.draft, cell):
            for direction in (sign, -sign):
                if self.ratio == ratio:
                    self.draft, self.ratio = line_search(
                        arena, self.draft, self.ratio, [cell], direction, self.precision
                    )
        self.pass_ratio = ratio if self.pass_ratio is None else self.pass_ratio
        self.next_cell += 1
