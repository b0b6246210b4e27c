"""CMA-ES over the numbers of one draft. It follows ridges, along which many numbers must move together."""

from random import Random
from typing import Literal

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.draft_arrays import SHARED, ArrayLayout, DraftArray, clamped, end_of, is_live, scale_place

from .cmaes import CMAES, usual_size
from .search import Array, LocalSearch

_MOST_AXES, _LARGEST_GENERATION, _GENERATIONS = 64, 256, 300
_GENERATION_EFFORT, _NEAR = 300, 1.003
_LOOKS, _LONGEST, _WORTH_MORE = 4, 24, 2e-6
_STALL, _SLIGHT = 100, 3e-7


class CmaPolish(LocalSearch):
    """It looks back `_LOOKS` times in its length, and runs on for as long as it leads the search and still gains."""

    type: Literal["descent"] = "descent"
    start: ScoredDraft
    cells: list[tuple[int, int, int]]
    """(cell, its scale, its axis). Cells on one axis stay equal."""
    strategy: CMAES
    best: Array | None = None
    lowest: float = WORST
    before: float = WORST
    looks: int = 0
    gained: int = 0
    """The generation of the last gain."""

    @classmethod
    def polishing(cls, arena: Arena, start: ScoredDraft, length: int, sigma: float, rng: Random) -> "CmaPolish | None":
        """A descent over the non-zero numbers of a draft, if it has any. `sigma` is a share of each."""
        layout, array = arena.space.layout, arena.space.array_of(start.draft)
        groups = _groups(layout, array, rng)
        if not groups:
            return None
        cells = [(cell, place, axis) for axis, group in enumerate(groups) for cell, place in group]
        scales = layout.scales[[group[0][1] for group in groups]]
        ends = (array[[group[0][0] for group in groups]], scales["low"], scales["high"])
        mean, low, high = (
            np.where(scales["log"], np.log(np.maximum(end, 1e-300)), end / scales["high"]) for end in ends
        )
        affordable = int(length / 1e6 / arena.batch_scorer.seconds / _GENERATIONS) if arena.batch_scorer else 0
        size = max(usual_size(len(groups)), min(affordable, _LARGEST_GENERATION, 8 * len(groups)))
        strategy = CMAES.around(mean, low, high, sigma, size, rng.getrandbits(32))
        return cls(length=length, start=start, cells=cells, strategy=strategy)

    @property
    def is_over(self) -> bool:
        stalled = self.strategy.generation > _STALL + 1.5 * self.gained
        return stalled or self.strategy.converged or self.done >= self.length * max(1, self.looks + 1, _LOOKS) // _LOOKS

    def advance(self, arena: Arena, rng: Random) -> None:
        points = self.strategy.pending()[: None if arena.batch_scorer else 1]
        arrays = np.tile(arena.space.array_of(self.start.draft), (len(points), 1))
        _fill(arena.space.layout, arrays, np.array(self.cells), points)
        ratios = arena.score_arrays(arrays, np.full(len(points), WORST if arena.batch_scorer else self.lowest))
        self.strategy.tell(ratios.tolist())
        arena.effort += 0 if self.strategy.scores else _GENERATION_EFFORT
        if ratios.min() < self.lowest - _SLIGHT * abs(self.lowest):
            self.gained = self.strategy.generation
        if ratios.min() < self.lowest:
            self.best, self.lowest = arrays[ratios.argmin()], float(ratios.min())
        if self.done >= self.length * (self.looks + 0.9) / _LOOKS:
            self._look_back(arena)

    def result(self, arena: Arena) -> ScoredDraft:
        if self.best is None or self.lowest >= self.start.ratio:
            return self.start
        return ScoredDraft(draft=arena.space.draft_at(self.best), ratio=self.lowest)

    def _look_back(self, arena: Arena) -> None:
        gain, behind = self.before - self.lowest, self.lowest - (arena.best.ratio if arena.best else WORST)
        promising = gain > max(_WORTH_MORE * abs(self.lowest), behind) and not (arena.best and arena.best.error)
        if self.looks + 1 < _LOOKS or (promising and self.looks < _LONGEST):
            self.looks, self.before = self.looks + 1, self.lowest


def _groups(layout: ArrayLayout, array: DraftArray, rng: Random) -> list[list[tuple[int, int]]]:
    """The cells to move with their scales, by axis: each alone, with its equals, or with its near equals in the row."""
    numbers, groups = _numbers(layout, array).tolist(), list[list[tuple[int, int]]]()
    style = rng.choice(("equal", "row", "row", "alone" if len(numbers) <= _MOST_AXES else "equal"))
    reach = {"equal": 1.0, "row": _NEAR, "alone": 0.0}[style]

    def home(cell: int, place: int) -> tuple[int, int]:
        return place, max(-1, (cell - layout.first) // layout.stride) if style == "row" else 0

    for cell, place in sorted(numbers, key=lambda number: (home(*number), array[number[0]])):
        if groups and home(*groups[-1][0]) == home(cell, place) and array[cell] <= reach * array[groups[-1][0][0]]:
            groups[-1].append((cell, place))
        else:
            groups.append([(cell, place)])
    first = rng.randint(0, max(0, len(groups) - _MOST_AXES))
    return sorted(groups)[first : first + _MOST_AXES]


def _numbers(layout: ArrayLayout, array: DraftArray) -> Ints:
    found = np.empty((len(array), 2), np.int64)
    return found[: _list_numbers(layout, array, found)]


@lean_kernel
def _list_numbers(layout: ArrayLayout, array: DraftArray, found: Ints) -> int:
    count = 0
    for cell in range(SHARED, end_of(layout, array)):
        place = scale_place(layout, array, cell)
        if array[cell] > 0 and is_live(layout, array, cell) and not layout.scales[place].label:
            found[count, 0], found[count, 1] = cell, place
            count += 1
    return count


@lean_kernel
def _fill(layout: ArrayLayout, arrays: Floats, cells: Ints, points: Floats) -> None:
    for number in range(len(points)):
        for entry in range(len(cells)):
            scale, place = layout.scales[cells[entry, 1]], points[number, cells[entry, 2]]
            arrays[number, cells[entry, 0]] = clamped(scale, np.exp(place) if scale.log else place * scale.high)
