"""The space around a user's own instance: the same items, in another order or with their numbers changed."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random
from typing import Any, Literal

from secgym.model.instance import Instance
from secgym.spaces.columns import Column, Number
from secgym.spaces.draft_arrays import ArrayLayout, DraftArray, array_layout
from secgym.spaces.factors import Factors
from secgym.spaces.space import Decoder, Draft, Row, Space
from secgym.validation import LARGEST_NUMBER, validated

Vary = Literal["order", "values", "all"]
_Path = tuple[str | int, ...]
_VALUE_KEYS = ("value", "serves", "weights")
_FREE_RANGE = 1000.0
"""Without `within`, a number may grow or shrink by this factor."""
_MAX_CHART_AXES = 100


class Neighbourhood(Space):
    """The instances near `start`. `vary` says what may change, and `within` by what share of itself a number may.

    In a draft (an instance as rows of numbers), a row is an item's index in `start`, then those of its numbers that
    may change. Zeros stay zero.
    """

    resizable = False
    _factors: Factors | None = None

    def __init__(self, start: Instance, vary: Vary, within: float | None) -> None:
        self.start, self.n = start, len(start.items)
        self.ordered = vary == "order" or (vary == "all" and not start.random_order)
        self._within = within
        self._ranges = {} if vary == "order" else dict.fromkeys(_VALUE_KEYS, (0.0, LARGEST_NUMBER))
        if vary == "all":
            self._ranges |= start.ranges()
        self._header = start.to_dict()
        self._items = self._header.pop("items")
        self._item_cells = [list(self._cells(item)) for item in self._items]
        self._header_cells = list(self._cells(self._header))
        self._columns = [(None, *(column for _, _, column in cells)) for cells in self._item_cells]
        self.shared = tuple(column for _, _, column in self._header_cells)
        self._origin = Draft(
            tuple((float(index), *(cell[1] for cell in cells)) for index, cells in enumerate(self._item_cells)),
            tuple(cell[1] for cell in self._header_cells),
        )

    def add_factors(self, factors: Factors) -> None:
        """Let the prediction change too, by more shared cells. Call it before the space is used."""
        self._factors, self.shared = factors, self.shared + factors.columns
        self._origin = self._origin._replace(shared=self._origin.shared + factors.of(self.start))

    @property
    def is_a_point(self) -> bool:
        return not (self.ordered and self.n > 1) and not self.shared and not any(map(any, self._columns))

    def origin(self) -> Draft:
        return self._origin

    def columns_of(self, row: Row) -> Sequence[Column | None]:
        return self._columns[int(row[0])]

    @cached_property
    def layout(self) -> ArrayLayout:
        return array_layout(self.n, self._columns, self.shared, {}, self.ordered, self.resizable)

    def array_of(self, draft: Draft) -> DraftArray:
        blanks = (0.0,) * (self.layout.stride - 1)
        return super().array_of(draft._replace(rows=tuple(row + blanks[len(row) :] for row in draft.rows)))

    def draft_at(self, array: DraftArray) -> Draft:
        rows, shared = super().draft_at(array)
        return Draft(tuple(row[: len(self.columns_of(row))] for row in rows), shared)

    def build(self, draft: Draft) -> Instance:
        own = len(self._header_cells)
        instance = self._moved(draft._replace(shared=draft.shared[:own]))
        return self._factors.applied(instance, draft.shared[own:]) if self._factors else instance

    def _moved(self, draft: Draft) -> Instance:
        order, rows = [int(row[0]) for row in draft.rows], tuple(sorted(draft.rows))
        if rows == self._origin.rows and draft.shared == self._origin.shared[: len(draft.shared)]:
            return self.start.reordered(order)
        items = [
            item if row == original else _filled(template, cells, row[1:])
            for row, original, item, template, cells in zip(
                rows, self._origin.rows, self.start.items, self._items, self._item_cells, strict=True
            )
        ]
        header = _filled(self._header, self._header_cells, draft.shared)
        return validated(type(self.start), header | {"items": items}).reordered(order)

    def sample(self, rng: Random) -> Draft:
        """Numbers redrawn or not; items shuffled, or sorted by value, size or density as bad orders are."""
        draft = self._at(iter(rng.random, None), range(self.n)) if rng.random() < 0.5 else self._origin
        if not self.ordered:
            return draft
        powers = [rng.choice((-1, 0, 1)) for _ in range(2)]

        def rank(row: Row) -> tuple[float, float]:
            value, size = _magnitudes(self._items[int(row[0])])
            return value ** powers[0] * size ** powers[1], rng.random()

        return Draft(tuple(sorted(draft.rows, key=rank)), draft.shared)

    def charts(self) -> list[Decoder]:
        """A map from the unit cube for each run of consecutive items, of at most about `_MAX_CHART_AXES` cells."""
        runs: list[list[int]] = [[]]
        size = 0
        for index, cells in enumerate(self._item_cells):
            if runs[-1] and size + len(cells) + self.ordered > _MAX_CHART_AXES:
                runs.append([])
                size = 0
            runs[-1].append(index)
            size += len(cells) + self.ordered
        return [self._chart(run) for run in runs]

    def _chart(self, run: list[int]) -> Decoder:
        size = sum(len(self._item_cells[index]) + self.ordered for index in run) + len(self.shared)
        return Decoder(f"items {run[0]} to {run[-1]}", size, lambda point: self._at(iter(point), run))

    def _at(self, places: Iterator[float], moved: Sequence[int]) -> Draft:
        """The start, with the numbers and arrival times of the items in `moved` read from a point of the unit cube."""
        rows, ranks = list(self._origin.rows), [(index + 0.5) / self.n for index in range(self.n)]
        for index in moved:
            rows[index] = (float(index), *(column.at(next(places)) for _, _, column in self._item_cells[index]))
            if self.ordered:
                ranks[index] = next(places)
        rows.sort(key=lambda row: ranks[int(row[0])])
        return Draft(tuple(rows), tuple(column.at(next(places)) for column in self.shared))

    def _cells(self, data: Any, path: _Path = (), key: str | None = None) -> Iterator[tuple[_Path, float, Number]]:
        """Each number in the JSON `data` that may change: where it is, what it is, and its range."""
        if isinstance(data, dict | list):
            for step, part in data.items() if isinstance(data, dict) else enumerate(data):
                yield from self._cells(part, (*path, step), str(step) if step in self._ranges else key)
        elif key and isinstance(data, int | float) and data > 0:
            spread = (1 / _FREE_RANGE, _FREE_RANGE) if self._within is None else (1 - self._within, 1 + self._within)
            low = min(data, max(data * spread[0], self._ranges[key][0]))
            high = max(data, min(data * spread[1], self._ranges[key][1]))
            if whole := isinstance(data, int):
                low, high = -(-low // 1), high // 1
            if low < high:
                column = Number(key, low, high, log=low > 0, whole=whole, worth=key in _VALUE_KEYS)
                yield path, float(data), column


def _filled(template: dict[str, Any], cells: list[tuple[_Path, float, Number]], numbers: Row) -> dict[str, Any]:
    filled = copy.deepcopy(template)
    for (path, _, column), number in zip(cells, numbers, strict=True):
        holder: Any = filled
        for step in path[:-1]:
            holder = holder[step]
        holder[path[-1]] = int(number) if column.whole else number
    return filled


def _magnitudes(item: dict[str, Any]) -> tuple[float, float]:
    """How much an item is worth and how much room it takes, roughly, whatever its problem."""

    def total(data: Any) -> float:
        parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
        return float(data) if isinstance(data, int | float) else sum(map(total, parts))

    value = sum(total(part) for key, part in item.items() if key in _VALUE_KEYS) + len(item.get("covers", ()))
    size = sum(total(part) for key, part in item.items() if key not in (*_VALUE_KEYS, "covers"))
    return value or 1e-100, size or 1e-100
