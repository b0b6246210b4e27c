"""CMA-ES over the numbers (cells) of one draft, which is an instance as rows of numbers.

It follows ridges, along which many numbers must change together.
"""

from random import Random
from typing import Annotated, Literal

import numpy as np

from secgym import costs
from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.draft_arrays import SHARED, ArrayLayout, DraftArray, clamped, end_of, is_live, spec_index

from ..stored import stored_as
from .cmaes import CMAES, default_population
from .search import Array, LocalSearch

_MAX_AXES = 64
_MAX_POPULATION = 256
_PLANNED_GENERATIONS = 300
"""The population grows past the default only as far as the budget pays for this many generations."""
_NEAR_FACTOR = 1.003
"""Numbers of a row within this factor of each other may share an axis."""
_REVIEWS = 4
"""How many times in its `length` a search reviews its progress."""
_MAX_REVIEWS = 24
_MIN_GAIN_TO_EXTEND = 2e-6
"""The relative gain between two reviews that a search needs to run past its `length`."""
_STALL_GENERATIONS = 100
"""A search ends this long after 1.5 times the generation of its last gain."""
_MIN_GAIN = 3e-7
"""A smaller relative gain counts as a stall."""


class CmaPolish(LocalSearch):
    """Tunes the non-zero numbers of `start`, and keeps its rows and labels. Make one with `starting_at`.

    It ends early if it stalls, and runs past its `length` while it gains more than it lags behind the best so far.
    """

    type: Literal["descent"] = "descent"
    start: ScoredDraft
    cells: list[tuple[int, int, int]]
    """(cell, the index of its column, its axis). Cells on one axis stay equal."""
    cmaes: Annotated[CMAES, stored_as("strategy")]
    best: Array | None = None
    best_ratio: Annotated[float, stored_as("lowest")] = WORST
    reviewed_ratio: Annotated[float, stored_as("before")] = WORST
    """`best_ratio` at the last review."""
    reviews: Annotated[int, stored_as("looks")] = 0
    last_gain: Annotated[int, stored_as("gained")] = 0
    """The generation of the last gain."""

    @classmethod
    def starting_at(
        cls, arena: Arena, start: ScoredDraft, length: int, sigma: float, rng: Random
    ) -> "CmaPolish | None":
        """A search over the non-zero numbers of a draft, if it has any. `sigma` is a share of each."""
        layout, array = arena.space.layout, arena.space.array_of(start.draft)
        groups = _groups(layout, array, rng)
        if not groups:
            return None
        cells = [(cell, place, axis) for axis, group in enumerate(groups) for cell, place in group]
        specs = layout.specs[[group[0][1] for group in groups]]
        ends = (array[[group[0][0] for group in groups]], specs["low"], specs["high"])
        mean, low, high = (np.where(specs["log"], np.log(np.maximum(end, 1e-300)), end / specs["high"]) for end in ends)
        affordable = int(length / 1e6 / arena.batch_scorer.seconds / _PLANNED_GENERATIONS) if arena.batch_scorer else 0
        size = max(default_population(len(groups)), min(affordable, _MAX_POPULATION, 8 * len(groups)))
        cmaes = CMAES.around(mean, low, high, sigma, size, rng.getrandbits(32))
        return cls(length=length, start=start, cells=cells, cmaes=cmaes)

    @property
    def is_over(self) -> bool:
        stalled = self.cmaes.generation > _STALL_GENERATIONS + 1.5 * self.last_gain
        return (
            stalled or self.cmaes.converged or self.done >= self.length * max(1, self.reviews + 1, _REVIEWS) // _REVIEWS
        )

    def advance(self, arena: Arena, rng: Random) -> None:
        points = self.cmaes.pending()[: None if arena.batch_scorer else 1]
        arrays = np.tile(arena.space.array_of(self.start.draft), (len(points), 1))
        _fill(arena.space.layout, arrays, np.array(self.cells), points)
        ratios = arena.score_arrays(arrays, np.full(len(points), WORST if arena.batch_scorer else self.best_ratio))
        self.cmaes.tell(ratios.tolist())  # which empties its scores when a generation ends
        if not self.cmaes.scores:
            arena.add_cost(costs.CMA_UPDATE_US)
        if ratios.min() < self.best_ratio - _MIN_GAIN * abs(self.best_ratio):
            self.last_gain = self.cmaes.generation
        if ratios.min() < self.best_ratio:
            self.best, self.best_ratio = arrays[ratios.argmin()], float(ratios.min())
        if self.done >= self.length * (self.reviews + 0.9) / _REVIEWS:
            self._review(arena)

    def result(self, arena: Arena) -> ScoredDraft:
        if self.best is None or self.best_ratio >= self.start.ratio:
            return self.start
        return ScoredDraft(draft=arena.space.draft_at(self.best), ratio=self.best_ratio)

    def _review(self, arena: Arena) -> None:
        gain, behind = (
            self.reviewed_ratio - self.best_ratio,
            self.best_ratio - (arena.best.ratio if arena.best else WORST),
        )
        promising = gain > max(_MIN_GAIN_TO_EXTEND * abs(self.best_ratio), behind) and not (
            arena.best and arena.best.error
        )
        if self.reviews + 1 < _REVIEWS or (promising and self.reviews < _MAX_REVIEWS):
            self.reviews, self.reviewed_ratio = self.reviews + 1, self.best_ratio


def _groups(layout: ArrayLayout, array: DraftArray, rng: Random) -> list[list[tuple[int, int]]]:
    """(cell, column index) by axis: each alone, with its equals, or with its near equals in the row."""
    numbers, groups = _numbers(layout, array).tolist(), list[list[tuple[int, int]]]()
    style = rng.choice(("equal", "row", "row", "alone" if len(numbers) <= _MAX_AXES else "equal"))
    reach = {"equal": 1.0, "row": _NEAR_FACTOR, "alone": 0.0}[style]

    def group_key(cell: int, place: int) -> tuple[int, int]:
        return place, max(-1, (cell - layout.first) // layout.stride) if style == "row" else 0

    for cell, place in sorted(numbers, key=lambda number: (group_key(*number), array[number[0]])):
        if (
            groups
            and group_key(*groups[-1][0]) == group_key(cell, place)
            and array[cell] <= reach * array[groups[-1][0][0]]
        ):
            groups[-1].append((cell, place))
        else:
            groups.append([(cell, place)])
    first = rng.randint(0, max(0, len(groups) - _MAX_AXES))
    return sorted(groups)[first : first + _MAX_AXES]


def _numbers(layout: ArrayLayout, array: DraftArray) -> Ints:
    """(cell, column index) for each positive number that affects the instance."""
    found = np.empty((len(array), 2), np.int64)
    return found[: _list_numbers(layout, array, found)]


@lean_kernel
def _list_numbers(layout: ArrayLayout, array: DraftArray, found: Ints) -> int:
    count = 0
    for cell in range(SHARED, end_of(layout, array)):
        place = spec_index(layout, array, cell)
        if array[cell] > 0 and is_live(layout, array, cell) and not layout.specs[place].label:
            found[count, 0], found[count, 1] = cell, place
            count += 1
    return count


@lean_kernel
def _fill(layout: ArrayLayout, arrays: Floats, cells: Ints, points: Floats) -> None:
    for number in range(len(points)):
        for entry in range(len(cells)):
            spec, place = layout.specs[cells[entry, 1]], points[number, cells[entry, 2]]
            arrays[number, cells[entry, 0]] = clamped(spec, np.exp(place) if spec.log else place * spec.high)
