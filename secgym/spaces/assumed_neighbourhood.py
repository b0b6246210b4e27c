"""The space around a user's own instance, under assumptions which that instance meets."""

import dataclasses
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.errors import BadInput
from secgym.model import assumptions as forms
from secgym.model.instance import Instance
from secgym.spaces.domains import Domain, Ratios, propagate, stated_domains, stated_ratios
from secgym.spaces.draft_arrays import FIXED
from secgym.spaces.neighbourhood import Neighbourhood, Vary
from secgym.spaces.projection import KeyNumbers, Projection
from secgym.spaces.space import Draft


class _Key(NamedTuple):
    """One key of the start, by item and entry. A missing entry is 0."""

    numbers: Floats
    places: Ints
    """Each entry's cell in its item's row, or `FIXED`."""
    low: Floats
    high: Floats


def neighbourhood(start: Instance, vary: Vary, within: float | None, texts: Sequence[str]) -> Neighbourhood:
    """Raises `BadInput` if one of the assumptions in `texts` cannot be read, or `start` breaks it."""
    return AssumedNeighbourhood(start, vary, within, texts) if texts else Neighbourhood(start, vary, within)


class AssumedNeighbourhood(Neighbourhood):
    """Each number's range is narrowed, and each draft (an instance as rows of numbers) is projected."""

    def __init__(self, start: Instance, vary: Vary, within: float | None, texts: Sequence[str]) -> None:
        super().__init__(start, vary, within)
        self._assumptions = assumptions = [forms.parse(text) for text in texts]
        items = [forms.numeric_keys(item) for item in start.items]
        forms.check_keys(assumptions, {key for item in items for key in item})
        for breach in forms.breaches(assumptions, start):
            raise BadInput(f"the start must meet the assumptions, and {breach}")
        columns = [column for cells in self._item_cells for _, _, column in cells]
        domains = stated_domains(assumptions, [column.name for column in columns if column.whole])
        ratios = stated_ratios(assumptions)
        self._keys = {key: self._key(key, domain) for key, domain in domains.items()}
        self._tighten(ratios)
        if all(key.numbers.max(axis=1).all() for key in self._keys.values()):  # zeros are in any proportion
            propagate(domains, ratios, assumptions)
        wide = [name for name, key in self._keys.items() if key.numbers.shape[1] > 1]
        worth = {column.name for column in columns if column.worth}
        self._projection = Projection(assumptions, domains, ratios, wide, worth)
        self._narrow_columns()

    def sample(self, rng: Random) -> Draft:
        return self.project(super().sample(rng))

    def build(self, draft: Draft) -> Instance:
        instance = super().build(self.project(draft))
        for breach in forms.breaches(self._assumptions, instance):
            raise BadInput(breach)
        return instance

    def project(self, draft: Draft, online: bool = False) -> Draft:
        if draft == self._origin:
            return draft
        arrays = self.array_of(draft)[None]
        self.project_arrays(arrays)
        return self.draft_at(arrays[0])

    def project_arrays(self, arrays: Floats) -> None:
        rows = arrays[:, self.layout.first :].reshape(len(arrays), self.n, self.layout.stride)  # a view
        projection, present, keys = self._projection, np.ones(rows.shape[:2], np.bool_), self._read(rows)
        projection.settle(keys)
        if projection.has_orders:
            if self.ordered and (order := projection.sorted_order(keys, present)) is not None:
                self._write(rows, keys)
                rows[:] = rows[np.arange(len(rows))[:, None], order]
                keys = self._read(rows)
            projection.arrange(keys, present)
        self._write(rows, keys)

    def _read(self, rows: Floats) -> dict[str, KeyNumbers]:
        items, keys = rows[:, :, 0].astype(np.int64), {}
        for name, key in self._keys.items():
            places, original = key.places[items], key.numbers[items]
            numbers = np.where(places == FIXED, original, np.take_along_axis(rows, places, axis=2))
            live = (original != 0) | (original.shape[2] == 1)
            keys[name] = KeyNumbers(numbers, live, key.low[items], key.high[items])
        return keys

    def _write(self, rows: Floats, keys: dict[str, KeyNumbers]) -> None:
        for name, key in self._keys.items():
            places = key.places[rows[:, :, 0].astype(np.int64)]
            free = places != FIXED
            drafts, items, _ = free.nonzero()
            rows[drafts, items, places[free]] = keys[name].numbers[free]

    def _key(self, name: str, domain: Domain) -> _Key:
        entries = [list(_entries(item, name)) for item in self._items]
        shape = (self.n, max(map(len, entries)))
        key = _Key(np.zeros(shape), np.full(shape, FIXED), np.zeros(shape), np.zeros(shape))
        for item, cells in enumerate(self._item_cells):
            free = {path: (place, column) for place, (path, _, column) in enumerate(cells, 1)}
            for entry, (path, number) in enumerate(entries[item]):
                key.numbers[item, entry] = key.low[item, entry] = key.high[item, entry] = number
                if path in free:
                    key.places[item, entry], column = free[path]
                    key.low[item, entry] = min(number, max(column.low, domain.low))
                    key.high[item, entry] = max(number, min(column.high, domain.high))
        return key

    def _tighten(self, ratios: Ratios) -> None:
        """Keep each number where the other keys of its item can follow it."""
        for (name, per), (least, most) in ratios.items():
            key, other = self._keys[name], self._keys[per]
            low, high = least * other.low, most * np.where(other.high > 0, other.high, np.inf)
            if key.numbers.shape[1] == 1:
                low, high = low.max(axis=1, keepdims=True), high.min(axis=1, keepdims=True)
            key.low[:] = np.minimum(key.numbers, np.maximum(key.low, low))
            key.high[:] = np.maximum(key.numbers, np.minimum(key.high, high))

    def _narrow_columns(self) -> None:
        columns = [list(own) for own in self._columns]
        for name, key in self._keys.items():
            for item, entry in np.argwhere(key.places != FIXED).tolist():
                place, low, high = key.places[item, entry], float(key.low[item, entry]), float(key.high[item, entry])
                path, number, column = self._item_cells[item][place - 1]
                column = dataclasses.replace(column, low=low, high=high)
                self._item_cells[item][place - 1] = path, number, column
                columns[item][place] = None if low == high or name in self._projection.determined else column
        self._columns = [tuple(own) for own in columns]


def _entries(data: Any, key: str, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], float]]:
    """The numbers under `key` in an item's JSON, each with its path."""
    if isinstance(data, dict | list):
        for step, part in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _entries(part, key, (*path, step))
    elif key in path and isinstance(data, int | float):
        yield path, float(data)
