"""The search space that a problem describes: up to n rows, one for each item, with the same columns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple

from secgym.model.instance import Instance
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.columns import Column, Number, blank
from secgym.spaces.draft_arrays import ArrayLayout, array_layout
from secgym.spaces.families import families, fractions
from secgym.spaces.space import Decoder, Draft, Row, Space

_MAX_RAW_AXES = 120
"""A larger table gets no chart with an axis for each cell."""
_FULL_SIZE_CHANCE = 0.4
"""The chance that a sample has all n rows. Otherwise their number is log-uniform."""


class KeyCells(NamedTuple):
    """How an item's key is made from the cells of its row, where it is not simply the columns of its own name."""

    column: str | None = None
    """The name of its columns."""
    per: str | None = None
    """Another key, if this one is that times a `factor`. Its columns, if it has any, then hold the factor."""
    factor: tuple[float, float] = (1.0, 1.0)
    """The least and the most."""
    most: float = math.inf
    """A limit that a setting puts on it, and that an instance's validation does not."""
    pinned: tuple[tuple[int, float], ...] = ()
    """(place, number) for each other cell that must hold that number, if the key's cells are to be the key."""


@dataclass
class TableSpace(Space):
    """Drafts of up to `n` rows of `columns`, with the `shared` cells. `make` turns a draft into an instance.

    Sampling, mutation and the charts (maps from the unit cube to drafts) all follow from the columns.
    """

    n: int
    columns: tuple[Column, ...]
    shared: tuple[Column, ...]
    make: Callable[[Draft], Instance]
    ordered: bool
    read: Callable[[Instance], Draft] | None = None
    """The inverse of `make`, so that constructions can be starting points. Its result is clamped to the columns."""
    conditions: Mapping[int, int] = field(default_factory=dict)
    """For a cell that means nothing while another cell of its row is blank, the place of that other."""
    mould: Callable[[Any], InstanceBuffer | None] | None = None
    """Turns an instance with n items into a reusable buffer, so that a compiled algorithm is scored much faster."""
    keys: Mapping[str, KeyCells] = field(default_factory=dict)
    """For assumptions, which speak of an item's keys."""
    resizable = True
    assumed = frozenset[str]()
    """The names of the columns whose ranges come from assumptions."""
    independent = True
    """Whether any rows may go together, which an assumed order forbids."""

    def columns_of(self, row: Row) -> Sequence[Column | None]:
        return self.columns

    @cached_property
    def layout(self) -> ArrayLayout:
        return array_layout(self.n, [self.columns], self.shared, dict(self.conditions), self.ordered, self.resizable)

    def build(self, draft: Draft) -> Instance:
        return self.make(draft)

    def sample(self, rng: Random) -> Draft:
        """I.i.d. rows. Their values lie around one magnitude and the shared ones around another, tightly or not."""

        def cell_sampler() -> Callable[[Column], float]:
            centre, spread, sparsity = rng.random(), rng.random() ** 3, rng.random() ** 2

            def cell(column: Column) -> float:
                if isinstance(column, Number) and column.worth and column.high > 1e4 * column.low > 0:
                    return column.between(column.low, column.high, centre + spread * (rng.random() - centre))
                return 0.0 if blank(column) == 0 and rng.random() < sparsity / 2 else column.sample(rng)

            return cell

        count, own = self.n if rng.random() < _FULL_SIZE_CHANCE else round(self.n ** rng.random()), cell_sampler()
        rows = tuple(tuple(map(own, self.columns)) for _ in range(max(count, min(2, self.n))))
        return Draft(rows, tuple(map(cell_sampler(), self.shared)))

    def charts(self) -> list[Decoder]:
        size = self.n * len(self.columns) + len(self.shared)
        raw = [Decoder("items", size, self._raw)] if size <= _MAX_RAW_AXES else []
        return [*families(self.n, self.columns, self.shared), *raw, *fractions(self.n, self.columns, self.shared)]

    def row_at(self, point: Sequence[float]) -> Row:
        """The row at a point of the unit cube, which has an axis for each column."""
        return tuple(column.at(place) for column, place in zip(self.columns, point, strict=True))

    def shared_at(self, point: Sequence[float]) -> Row:
        return tuple(column.at(place) for column, place in zip(self.shared, point, strict=True))

    def draft_of(self, instance: Instance) -> Draft | None:
        """The draft nearest to `instance`, or None if it has no place in this space."""
        if self.read is None or not 0 < len(instance.items) <= self.n:
            return None
        draft = self.read(instance)
        if len(draft.shared) != len(self.shared) or any(len(row) != len(self.columns) for row in draft.rows):
            return None
        rows = tuple(_clamped(row, self.columns) for row in draft.rows)
        return self.project(Draft(rows, _clamped(draft.shared, self.shared)))

    def _raw(self, point: Sequence[float]) -> Draft:
        width = len(self.columns)
        rows = tuple(self.row_at(point[index * width : (index + 1) * width]) for index in range(self.n))
        return Draft(rows, self.shared_at(point[self.n * width :]))


def _clamped(row: Row, columns: Sequence[Column]) -> Row:
    return tuple(
        column.clamp(cell) if isinstance(column, Number) else float(cell if cell < 0 else cell % column.count)
        for cell, column in zip(row, columns, strict=True)
    )
