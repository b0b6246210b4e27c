"""The judge that finds a proof. It answers by linear programming, and logs each answer for the checker.

A log has a line for each question:

    (empty)         the cell may have points, which needs no evidence
    3:1 7:2         it has none: these multiples of its known conditions add up to a contradiction (Farkas's lemma)
    ?4              the choice of a branch
    =1/6            from here on the record is this; `1/6+` if no instance attains it
    =1/6 P Q        the same at a leaf that has the point P, and the point Q of that ratio in its closure
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from secgym.proofs import simplex
from secgym.proofs.analysis import Episode
from secgym.proofs.cells import Cell, Judge, Worst
from secgym.proofs.linear import ALWAYS, ROWS, Condition, Row, above, as_form, at_least, dot, holds_at, terms_of
from secgym.proofs.model import Case, items_at
from secgym.proofs.paths import cannot_prove
from secgym.proofs.simplex import Basis, Constraint

_ONE: Constraint = (((0, 1),), 1, ALWAYS)
_REMEMBERED = 16
"""How many recent contradictions are tried for a condition, before the solver is."""
_NEAR = Fraction(1, 10**7), Fraction(1, 10**5)
"""How far above the worst ratio an instance may be. The second leaves more room for the rules' tolerances."""
_BINARY_DIGITS = 0, 1, 2, 3, 4, 6, 10, 20, 40


class OutOfTime(Exception):
    pass


class Solver:
    """Linear programs over conditions, with what it has learnt of them. It lasts as long as they do."""

    def __init__(self) -> None:
        self._constraints: dict[Condition, Constraint] = {}
        self._contradictions: dict[Condition, deque[tuple[frozenset[Condition], dict[Condition, int]]]] = {}

    def constraints(self, faces: Sequence[Condition]) -> list[Constraint]:
        """A strict row is met by its largest coefficient, so that a point keeps clear of it at any scale."""
        table = self._constraints
        try:
            return [_ONE, *[table[face] for face in faces]]
        except KeyError:
            for face in faces:
                if face not in table:
                    table[face] = ROWS[face], _size(ROWS[face]) * (face & 1), face
            return self.constraints(faces)

    def contradiction(self, cell: Cell, new: Sequence[Condition]) -> dict[Condition, int] | None:
        """Multipliers that show the cell to be empty. If there are none, its basis is brought up to date."""
        point = cell.basis.point
        if all(holds_at(condition, point) for condition in new):
            return None
        known = cell.known.keys()
        for condition in new:
            for core, multipliers in self._contradictions.get(condition, ()):
                if known >= core:
                    return multipliers
        answer = simplex.solve(cell.basis, self.constraints(cell.faces))
        if isinstance(answer, Basis):
            cell.basis = answer
            return None
        multipliers = {condition: part for condition, part in answer.items() if condition > 0}
        divisor = math.gcd(*multipliers.values())
        multipliers = {condition: part // divisor for condition, part in multipliers.items()}
        entry = frozenset(multipliers), multipliers
        for condition in new:
            if condition in multipliers:
                self._contradictions.setdefault(condition, deque(maxlen=_REMEMBERED)).appendleft(entry)
        return multipliers

    def point(self, cell: Cell, *conditions: Condition) -> list[int] | None:
        """A point with small coordinates."""
        start = simplex.origin([1] * len(cell.basis.point))
        answer = simplex.solve(start, self.constraints([*cell.faces, *conditions]))
        return _lowest_terms(answer.point) if isinstance(answer, Basis) else None

    def inner_point(self, cell: Cell, *conditions: Condition) -> list[int]:
        """A point that lies on no face that it need not. The cell must have one that meets the conditions."""
        count, faces = len(cell.basis.point), [*cell.faces, *conditions]
        constraints, start = self.constraints(faces), simplex.origin([1] * count)
        rows: list[Row] = [*[ROWS[face] for face in faces if not face & 1], *[((place, 1),) for place in range(count)]]
        strict = [(row, _size(row), len(ROWS) + number) for number, row in enumerate(rows)]
        basis = simplex.solve(start, constraints + strict)
        if not isinstance(basis, Basis):
            basis = simplex.solve(start, constraints)
            for each in strict:
                assert isinstance(basis, Basis)
                if isinstance(tighter := simplex.solve(basis, [*constraints, each]), Basis):
                    basis = tighter
                    constraints.append(each)
        assert isinstance(basis, Basis)
        return _lowest_terms(basis.point)

    def infimum(self, cell: Cell, low: Any, high: Any) -> list[int]:
        """The point of the cell's closure where low / high is least: minimise t >= low, with high >= 1."""
        count = len(cell.basis.point)
        scale = math.lcm(*[part.denominator for _, part in terms_of(low) + terms_of(high)])
        ceiling = (*[(place, -int(part * scale)) for place, part in terms_of(low)], (count, 1))
        unit = tuple((place, int(part * scale)) for place, part in terms_of(high))
        closure = [(ROWS[face], 0, face) for face in cell.faces]
        answer = simplex.solve(simplex.origin([0] * count + [1]), [*closure, (ceiling, 0, 0), (unit, 1, 1)])
        assert isinstance(answer, Basis)
        return _lowest_terms(answer.point[:count])


class Prover(Judge):
    def __init__(
        self, solver: Solver, record: Worst | None, deadline: float, replay: Callable[[Cell, Episode], None]
    ) -> None:
        self.record, self.log = record, [f"={record}"] if record else []
        self._solver, self._deadline, self._replay = solver, deadline, replay
        self._case: Case | None = None
        self._worst: tuple[Any, ...] = ()

    def whole(self, variables: int) -> Cell:
        cell = super().whole(variables)
        cell.basis = simplex.solve(simplex.origin([1] * variables), [_ONE])
        return cell

    def tick(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime

    def is_empty(self, cell: Cell, new: Sequence[Condition]) -> bool:
        self.tick()
        multipliers = self._solver.contradiction(cell, new)
        if multipliers is None:
            self.log.append("")
            return False
        known = cell.known
        self.log.append(" ".join([f"{known[condition]}:{part}" for condition, part in multipliers.items()]))
        return True

    def choose(self, count: int, best: Callable[[], int]) -> int:
        self.tick()
        self.log.append(f"?{(chosen := best())}")
        return chosen

    def played(self, cell: Cell, episode: Episode) -> None:
        self.tick()
        self._case = episode.case
        self._replay(cell, episode)

    def close(self, cell: Cell, low: Any, high: Any) -> None:
        mark, solver = len(self.log), self._solver
        if not self.within(cell, *self.harder(low, high)):
            return
        del self.log[mark:]
        defined = above(high, 0)
        if solver.point(cell, defined, above(0, low)):
            raise cannot_prove("the ratio can be negative, and a proof needs it to be at least 0")
        limit = solver.infimum(cell, low, high)
        ratio = Fraction(dot(terms_of(low), limit)) / dot(terms_of(high), limit)
        attaining = solver.point(cell, defined, at_least(as_form(high) * ratio, low))
        self.record, self._worst = Worst(ratio, not attaining), (self._case, cell, low, high)
        points = attaining or solver.point(cell, defined) or (), attaining or limit
        self.log.append(" ".join([f"={self.record}", *[",".join(map(str, point)) for point in points]]))
        if self.within(cell, *self.harder(low, high)):
            raise AssertionError("the least ratio of a cell was not the least")

    def worst_items(self) -> list[list[dict[str, Any]]]:
        """Instances at or near the record, if this judge set it. Floats may round some of them off their path."""
        return [items_at(self._worst[0], point) for point in dict.fromkeys(self._worst_points())] if self._worst else []

    def _worst_points(self) -> Iterator[tuple[int, ...]]:
        assert self.record
        _, cell, low, high = self._worst
        for margin in _NEAR if self.record.unattained else (Fraction(0), *_NEAR):
            near = above(high, 0), at_least(as_form(high) * (self.record.ratio + margin), low)
            for point in self._solver.point(cell, *near) or (), self._solver.inner_point(cell, *near):
                for rounded in _binary_neighbours(point):
                    if all(holds_at(condition, rounded) for condition in (*cell.faces, *near)):
                        yield rounded
                        break
                yield tuple(point)


def _binary_neighbours(point: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Points on which floats are exact: the same up to scale, or rounded."""
    yield 1, *_lowest_terms(point[1:])
    for digits in _BINARY_DIGITS:
        yield tuple(round(Fraction(part << digits, point[0])) for part in point)


def _size(row: Row) -> int:
    return max([abs(part) for _, part in row], default=1)


def _lowest_terms(point: Sequence[int]) -> list[int]:
    divisor = math.gcd(*point) or 1
    return [part // divisor for part in point]
