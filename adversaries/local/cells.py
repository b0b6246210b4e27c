"""Jumping to the worst instance of a cell, by sequential linear programming, and hopping from cell to cell.

A draft is an instance as rows of numbers. Its cell holds the drafts on which a plain algorithm makes the same
comparisons with the same answers, and the same offline solution is feasible. There the ratio is smooth, and its lowest
point lies where many comparisons are just met at once, which random steps hardly ever hit.
"""

from collections.abc import Iterator
from random import Random
from typing import Literal, NamedTuple

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.batch_scorer import PlainBatchScorer
from secgym.runs.racing import WORST
from secgym.runs.tracing import LeftThePath, Path
from secgym.solvers.program import Program
from secgym.spaces.columns import Number
from secgym.spaces.edits import cells, column_at, number_at
from secgym.spaces.mutation import mutate
from secgym.spaces.space import Draft

from .search import MIN_ENERGY_FLOOR, LocalSearch, acceptance_limit

MOST_NUMBERS = 100
"""Each costs a traced episode whenever the cell is linearised."""
_DIFFERENCE = 1e-5
"""The relative step of a finite difference."""
_CLEARANCE = 1.5e-6
"""By this share a comparison should hold, so that it still does once the numbers are rounded to seven digits."""
_PENALTY = 200.0
"""What falling short of that costs, against the relative gain in ratio."""
_ITERATIONS = 6
_LINEAR_REACH = 30.0
"""The factor by which one iteration may change a number, while the linear model has been exact."""
_CURVED_REACHES = (1.5, 1.25, 1.08, 1.02, 1.002, 1.0002)
"""The same once it has not, for each step in turn."""
_SAME_SLOPES_REACH = 1.05
"""After a shorter step the slopes are not measured again."""
_LEAST_GAIN = 1e-5
_PROGRESS = 1e-3
"""A relative gain after which hopping has its whole budget again."""
_NEIGHBOURS = 4
_MUTATION_SHARE = 0.4
_VALUES_ONLY_SHARE = 0.7
"""The share of steps that move values and no sizes. They are cheaper, and comparisons of values are mostly linear."""
_SOLVER_SECONDS = 1.0


class _Point(NamedTuple):
    """A traced run of a draft, as the flat `array`, along a given path."""

    array: Floats
    margins: Floats
    """Signed so that the path needs each to be positive, or 0 for an equality."""
    sizes: Floats
    value: float
    optimum: float
    """For a cost these two change places, so that value / optimum is always to be lowered."""


class _Cell:
    """A linear model of the margins, the value and the optimum, around `point`."""

    def __init__(self, arena: Arena, draft: Draft, values_only: bool) -> None:
        assert isinstance(arena.batch_scorer, PlainBatchScorer)
        self._arena, self._scorer, space, problem = arena, arena.batch_scorer, arena.space, arena.task.problem
        instance, layout = space.build(draft), space.layout
        self._moves = problem.moves_by_item(instance, problem.solve(instance, _SOLVER_SECONDS)[0])
        numbers = [
            (layout.first + row * layout.stride + place, column)
            for row, place in cells(space, draft)
            if isinstance(column := column_at(space, draft, (row, place)), Number)
            and (column.worth or not values_only)
            and row >= 0
            and column.low < column.high
            and not column.whole
            and number_at(draft, (row, place)) > 0
        ][:MOST_NUMBERS]
        self._places, self._columns = [place for place, _ in numbers], [column for _, column in numbers]
        self._low, self._high = (np.array([getattr(each, end) for each in self._columns]) for end in ("low", "high"))
        self._outcomes: list[tuple[bool, int]] | None = None
        self.point = self._run(space.array_of(draft))
        self._linearise()

    def descend(self) -> Draft:
        """The draft at the lowest ratio that the model leads to."""
        for _ in range(_ITERATIONS):
            before, after = self.point, self._run(self._solve(self._signs_kept, _LINEAR_REACH))
            if not self._predicts(after):
                return self._descend_by_steps()
            self.point = after
            if after.value * before.optimum > before.value * after.optimum * (1 - _LEAST_GAIN):
                break
        # The clearances were shares of the numbers as they were before the last step.
        return self._draft(self._solve(self._signs_kept, _CURVED_REACHES[-1]))

    def _descend_by_steps(self) -> Draft:
        """Where the comparisons are not linear, each step also mends the error of the one before."""
        for reach in _CURVED_REACHES:
            self.point = self._run(self._solve(self._signs_kept, reach))
            if reach > _SAME_SLOPES_REACH:
                self._linearise()
        return self._draft(self.point.array)

    def _predicts(self, after: _Point) -> bool:
        before = self.point
        change = np.append(after.margins - before.margins, [after.value - before.value, after.optimum - before.optimum])
        sizes = np.append(np.maximum(before.sizes, after.sizes), [max(before.optimum, after.optimum)] * 2)
        return bool(
            np.all(abs(change - self._slopes @ (after.array - before.array)[self._places]) <= _CLEARANCE * sizes)
        )

    def neighbours(self, rng: Random) -> Iterator[Draft]:
        """The lowest point beyond each of some faces that hold `point` back."""
        point = self.point
        tight = np.flatnonzero((point.margins < 3 * _CLEARANCE * point.sizes) & self._slopes[:-2].any(axis=1)).tolist()
        for face in rng.sample(tight, min(_NEIGHBOURS, len(tight))):
            signs = self._signs_kept.copy()
            twins = np.isclose(self._slopes[:-2], self._slopes[face], rtol=1e-3, atol=0).all(axis=1)
            if rng.random() < 0.3:  # what comes after a changed answer may not be asked again
                signs[face:] = 0
            signs[twins & np.isclose(point.margins, point.margins[face])] = -1
            yield self._draft(self._solve(signs, _LINEAR_REACH if rng.random() < 0.5 else _CURVED_REACHES[0]))

    def _run(self, array: Floats) -> _Point:
        self._arena.spend()
        self._arena.add_cost(round(1e6 * costs.TRACING_SLOWDOWN * self._scorer.seconds))
        self._arena.space.project_arrays(array[None])
        path = Path(self._outcomes)
        try:
            value, optimum = self._scorer.traced(array, self._moves, path)
        except Exception as error:  # with answers that the numbers do not bear out, any code may fail
            raise LeftThePath from error
        if len(path.margins) < len(path.outcomes) or not optimum > 0:
            raise LeftThePath
        if self._outcomes is None:
            self._outcomes, self._sides = path.outcomes, np.array([side for _, side in path.outcomes], np.int64)
            self._signs_kept = np.ones(len(path.outcomes))
        margins = np.where(self._sides < 0, -1, 1) * path.margins
        return _Point(array, margins, np.maximum(path.sizes, 1e-300), value, optimum)

    def _linearise(self) -> None:
        point = self.point
        base = np.append(point.margins, [point.value, point.optimum])
        self._slopes = np.zeros((len(base), len(self._places)))
        self._movable = np.zeros(len(self._places), np.bool_)
        for axis, place in enumerate(self._places):
            array = point.array.copy()
            array[place] *= 1 + (_DIFFERENCE if array[place] * (1 + _DIFFERENCE) < self._high[axis] else -_DIFFERENCE)
            try:
                moved = self._run(array)
            except LeftThePath:
                continue
            if step := moved.array[place] - point.array[place]:  # an assumption may hold it in place
                self._movable[axis] = True
                self._slopes[:, axis] = (np.append(moved.margins, [moved.value, moved.optimum]) - base) / step

    def _solve(self, signs: Floats, reach: float) -> Floats:
        """The model's best array within `reach`, where each margin has its sign in `signs`, or any if that is 0."""
        point, now = self.point, self.point.array[self._places]
        low = np.where(self._movable, np.maximum(self._low, now / reach), now)
        high = np.where(self._movable, np.minimum(self._high, now * reach), now)
        gain = (point.value / point.optimum * self._slopes[-1] - self._slopes[-2]) / max(
            point.value, 1e-9 * point.optimum
        )
        program = Program()
        for reward, upper in zip((gain * now).tolist(), np.maximum(0, (high - low) / now).tolist(), strict=True):
            program.variable(reward, upper=upper)
        rows = signs[:, None] * self._slopes[:-2] * now / point.sizes[:, None]
        rows[abs(rows) < 1e-8] = 0
        held, equal = signs * point.margins / point.sizes, (self._sides == 0) & (signs > 0)
        wanted = np.where(equal, 0.0, _CLEARANCE)
        table = np.vstack([np.column_stack([rows, held - wanted]), np.column_stack([-rows, -held])[equal]])
        at_low = table[:, -1] + table[:, :-1] @ ((low - now) / now)
        binding = at_low + np.minimum(table[:, :-1], 0) @ ((high - low) / now) < 0
        table = np.column_stack([table, at_low])[binding & table[:, :-1].any(axis=1)]
        for *row, spare, limit in dict.fromkeys(map(tuple, table.tolist())):
            axes = [axis for axis, slope in enumerate(row) if slope]
            slopes = [-row[axis] for axis in axes]
            if spare < 0:  # it may fall as short as it does now, so that there is always a solution
                axes, slopes = [*axes, program.variable(-_PENALTY, upper=1e-9 - spare)], [*slopes, -1.0]
            program.constraint(axes, slopes, limit)
        self._arena.add_cost(costs.cell_lp_us(len(table), len(now)))
        array, solution = point.array.copy(), program.solve(presolve=False).x
        if solution is not None and gain.any():
            array[self._places] = np.clip(low + now * solution[: len(now)], low, high)
        return array

    def _draft(self, array: Floats) -> Draft:
        rounded = array.copy()
        rounded[self._places] = [
            each.clamp(x) for each, x in zip(self._columns, array[self._places].tolist(), strict=True)
        ]
        return self._arena.space.project(self._arena.space.draft_at(rounded))


class CellSearch(LocalSearch):
    """Basin hopping. A step descends in one cell: the start's, then a neighbour's of the current one, or a mutant's."""

    type: Literal["cells"] = "cells"
    best: ScoredDraft
    current: ScoredDraft | None = None
    neighbours: list[Draft] = []
    temperature: float

    def result(self, arena: Arena) -> ScoredDraft:
        return self.best

    def step(self, arena: Arena, rng: Random) -> None:
        """Steps are dear, so none is owed beyond the budget."""
        cost_us = arena.cost_us
        self.advance(arena, rng)
        self.done += max(1, arena.cost_us - cost_us)

    def advance(self, arena: Arena, rng: Random) -> None:
        if self.current is None:
            start = self.best.draft
        elif self.neighbours and rng.random() > _MUTATION_SHARE:
            start = self.neighbours.pop()
        else:
            start = arena.space.project(mutate(arena.space, self.current.draft, rng))
        current = self.current or self.best
        limit = acceptance_limit(current.ratio, self.temperature * rng.expovariate(1), 0.0, MIN_ENERGY_FLOOR)
        neighbours: list[Draft] = []
        has_values = any(getattr(column, "worth", False) for column in arena.space.columns_of(start.rows[0]))
        try:
            cell = _Cell(arena, start, has_values and (self.current is None or rng.random() < _VALUES_ONLY_SHARE))
            draft = cell.descend()
            ratio = arena.score_quickly(draft, beat=limit)
            if ratio <= limit and self.done < self.length:
                neighbours = list(cell.neighbours(rng))
        except (LeftThePath, BadInput, RuntimeError):  # HiGHS raises the last
            draft, ratio = start, WORST
        self.current = current
        if ratio < self.best.ratio - _PROGRESS * abs(self.best.ratio) and self.temperature:
            self.done = 0
        if ratio <= limit:
            self.current, self.neighbours = ScoredDraft(draft=draft, ratio=ratio), neighbours
            self.best = min(self.best, self.current, key=lambda each: each.ratio)
