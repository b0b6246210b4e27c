"""A problem's search space under assumptions: its columns are narrowed, and each draft is projected onto them.

A draft is an instance as a row of numbers (cells) for each item. A key's cells are the columns of its name, unless the
space's `keys` say otherwise.
"""

import dataclasses
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from random import Random

import numpy as np

from secgym.arrays import Floats, Ints, Mask
from secgym.errors import BadInput
from secgym.model import assumptions as forms
from secgym.model.instance import Instance
from secgym.spaces.columns import Column, Label, Number, blank, rounded
from secgym.spaces.domains import Domain, bound_ratio, propagate, stated_domains, stated_ratios
from secgym.spaces.draft_arrays import COUNT, ArrayLayout, array_layout
from secgym.spaces.projection import KeyNumbers, Projection
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import KeyCells, TableSpace
from secgym.validation import LARGEST_NUMBER

_TRIAL_DRAFTS = 30
"""If none of so many makes an instance, the assumptions are taken to contradict each other or the settings."""
_SIZE_SPAN = 1000.0
"""A size whose column gives no hint ranges over this factor, from the one end that is known."""


def assuming(space: TableSpace, texts: Sequence[str]) -> TableSpace:
    """The part of `space` that meets the assumptions. Raises `BadInput` if one cannot be read, or there is no part."""
    return AssumedTable(space, [forms.parse(text) for text in texts]) if texts else space


class AssumedTable(TableSpace):
    """The drafts of `base` that meet `assumptions`. Its rows have the same cells, so `base`'s buffer serves it too."""

    def __init__(self, base: TableSpace, assumptions: Sequence[forms.Assumption]) -> None:
        super().__init__(**{field.name: getattr(base, field.name) for field in dataclasses.fields(TableSpace)})
        self._base, self._assumptions = base, assumptions
        self._latest: Draft | None = None
        """The last result of `project`, which is usually built next."""
        example = _example(base)
        self._example, instance = example, base.build(example)
        item = forms.numeric_keys(instance.items[0])
        forms.check_keys(assumptions, [key for key in item if self._cells(key).per or self._places_of(key)])
        self.resizable = not (forms.forbids_padding(assumptions) and instance.arrivals > 1)
        if not self.resizable and instance.arrivals > self.n:
            raise forms.refusal(
                "under an assumption on value there is no worthless padding, so horizon cannot exceed n"
            )
        self._entrywise = {key for key, entries in item.items() if isinstance(entries, dict)}
        self._narrow()
        self._check_some_draft_builds()

    def columns_of(self, row: Row) -> Sequence[Column | None]:
        return self._varied

    @cached_property
    def layout(self) -> ArrayLayout:
        return array_layout(self.n, [self._varied], self.shared, dict(self.conditions), self.ordered, self.resizable)

    def sample(self, rng: Random) -> Draft:
        draft = super().sample(rng)
        while not self.resizable and len(draft.rows) < self.n:
            draft = draft._replace(rows=(draft.rows + super().sample(rng).rows)[: self.n])
        return self.project(draft)

    def build(self, draft: Draft) -> Instance:
        instance = self.make(self.project(draft))
        for breach in forms.breaches(self._assumptions, instance):
            raise BadInput(breach)
        return instance

    def project(self, draft: Draft, online: bool = False) -> Draft:
        if draft is self._latest or not draft.rows:
            return draft
        rows = np.zeros((1, len(draft.rows) if online else max(self.n, len(draft.rows)), len(self.columns)))
        rows[0, : len(draft.rows)] = draft.rows
        count = self._project(rows, np.array([len(draft.rows)]), online)[0]
        projected = Draft(tuple(map(tuple, rows[0, :count].tolist())), draft.shared)
        self._latest = None if online else projected
        return projected

    def project_arrays(self, arrays: Floats) -> None:
        rows = arrays[:, self.layout.first :].reshape(len(arrays), self.n, self.layout.stride)  # a view
        arrays[:, COUNT] = self._project(rows, arrays[:, COUNT].astype(np.int64), online=False)

    def _project(self, rows: Floats, counts: Ints, online: bool) -> Ints:
        """`rows` is by draft, item and cell, and is changed in place. Returns how many items each draft then has."""
        items, projection = np.arange(rows.shape[1]), self._projection
        if not (self.resizable or online) and counts.min() < len(items):  # copies take the place of the padding
            rows[:] = np.take_along_axis(rows, (items % np.maximum(counts, 1)[:, None])[:, :, None], axis=1)
            counts = np.full(len(counts), len(items))
        present = items < counts[:, None]
        keys = self._read(rows, present)
        projection.settle(keys)
        if projection.has_orders:
            if not online and (order := projection.sorted_order(keys, present)) is not None:
                self._write(rows, keys)
                rows[:] = rows[np.arange(len(rows))[:, None], order]
                keys = self._read(rows, present)
            failed = projection.arrange(keys, present, online)
            if self.resizable and not online:
                counts = np.where(failed.any(axis=1), np.maximum(1, failed.argmax(axis=1)), counts)
        self._write(rows, keys)
        return counts

    def _read(self, rows: Floats, present: Mask) -> dict[str, KeyNumbers]:
        """Each key's numbers. An item that lacks an entry of a key is given one."""
        keys: dict[str, KeyNumbers] = {}
        for place, cell in self._pinned.items():
            rows[:, :, place] = cell
        for key, places in self._places.items():
            domain, switches = self._domains[key], self._switches.get(key)
            live = present[:, :, None]
            if switches:
                switch_places, off, on = switches
                live = live & (rows[:, :, switch_places] != off)
                if key in self._entrywise and (lacking := present & ~live.any(axis=2)).any():
                    drafts, items = lacking.nonzero()
                    entries = items % len(places)
                    rows[drafts, items, switch_places[entries]], live[drafts, items, entries] = on, True
            elif len(places) > 1:
                live = live.repeat(len(places), axis=2)
            keys[key] = KeyNumbers(rows[:, :, places], live, domain.low, domain.high)
        for key, (per, factor, places) in self._products.items():
            numbers = keys[per].numbers * (rows[:, :, places] if len(places) else factor)
            keys[key] = KeyNumbers(numbers, keys[per].live.copy(), self._domains[key].low, self._domains[key].high)
        return keys

    def _write(self, rows: Floats, keys: dict[str, KeyNumbers]) -> None:
        for key, places in self._places.items():
            rows[:, :, places] = keys[key].numbers
        for key, (per, _, places) in self._products.items():
            if len(places):
                factors, wanted, base = rows[:, :, places], keys[key].numbers, keys[per].numbers
                moved = keys[key].live & (abs(factors * base - wanted) > 4 * np.spacing(wanted))
                rows[:, :, places] = np.divide(wanted, base, out=factors, where=moved)

    def _cells(self, key: str) -> KeyCells:
        return self.keys.get(key, KeyCells())

    def _places_of(self, key: str) -> list[int]:
        name = self._cells(key).column or key
        return [place for place, column in enumerate(self._base.columns) if column.name == name]

    def _narrow(self) -> None:
        """Work out each key's domain, and from them the columns and all that `_project` needs."""
        assumptions, columns = self._assumptions, list(self.columns)
        named = list(dict.fromkeys(key for each in assumptions for key in forms.keys_of(each)))
        products = {key: per for key in named if (per := self._cells(key).per)}
        own = {key: self._places_of(key) for key in [*named, *products.values()] if key not in products}
        defaults = {key: _as_number(columns[places[0]]) for key, places in own.items()}
        whole, ratios = [key for key, column in defaults.items() if column.whole], stated_ratios(assumptions)
        domains = {key: Domain() for key in own} | stated_domains(assumptions, whole)
        propagate(domains, ratios, assumptions)
        for key, per in products.items():
            bound_ratio(ratios, key, per, *self._cells(key).factor)
        zero = {key: self._may_be_zero(key, column, len(own[key])) for key, column in defaults.items()}
        for key in sorted(own, key=lambda key: (defaults[key].worth, key)):  # values follow sizes, which have limits
            propagate(domains, ratios, assumptions, " under these settings")
            tied = any(key in pair for pair in ratios)
            self._close(key, domains[key], defaults[key], zero[key], positive=tied or key in self._entrywise)
        propagate(domains, ratios, assumptions, " under these settings")

        self._domains, self._places = domains, {key: np.array(places) for key, places in own.items()}
        self._pinned = {place: cell for key in named for place, cell in self._cells(key).pinned}
        self._products: dict[str, tuple[str, float, Ints]] = {}
        self._switches: dict[str, tuple[Ints, float | None, float]] = {}
        """For a key whose entries may be out of use: the cells that say so, their blank, and what to put instead."""
        for key, places in own.items():
            for place in places:
                columns[place] = _narrowed(columns[place], domains[key], zero[key])
            if places[0] in self.conditions:
                switches = [self.conditions[place] for place in places]
                self._switches[key] = np.array(switches), blank(columns[switches[0]]), columns[switches[0]].at(1.0)
            elif zero[key]:
                self._switches[key] = np.array(places), 0.0, domains[key].high
        for key, per in products.items():
            self._products[key] = per, ratios[key, per][0], np.array(self._places_of(key), np.int64)
            for place in self._places_of(key):
                columns[place] = _narrowed(columns[place], Domain(*ratios[key, per]), zero=False)
        wide = [key for key in domains if len(own[products.get(key, key)]) > 1]
        worth = [key for key in domains if key in products or defaults[key].worth]
        self._projection = Projection(assumptions, domains, ratios, wide, worth)
        # What a product is made from stays free, since changing it changes the product.
        fixed = {place for key in self._projection.determined - {*products.values()} for place in own.get(key, ())}
        self.columns = tuple(columns)
        self._varied = tuple(None if place in {*fixed, *self._pinned} else c for place, c in enumerate(columns))
        self.assumed = frozenset(self._cells(key).column or key for key in domains)
        self.independent = not self._projection.has_orders
        for key in worth:
            self.shared = tuple(_covering(column, domains[key], self.n) for column in self.shared)

    def _may_be_zero(self, key: str, column: Number, entries: int) -> bool:
        """Whether 0 stays beside the key's domain: as an entry out of use, or as a number that is allowed."""
        if key in self._entrywise:
            return column.zero and entries > 1 and self._places_of(key)[0] not in self.conditions
        naming = [each for each in self._assumptions if key in forms.keys_of(each)]
        allowed = all(isinstance(each, forms.OneOf | forms.Range) and each.admits(0.0) for each in naming)
        return allowed and column.low > 0 and (column.zero or any(isinstance(each, forms.OneOf) for each in naming))

    def _close(self, key: str, domain: Domain, column: Number, zero: bool, positive: bool) -> None:
        """Give `domain` its missing ends, as its usual `column` suggests, and cut it to what the problem allows."""
        positive = positive or column.low > 0
        if zero and domain.high == 0:
            domain.narrow(0.0)
            return
        if positive:
            domain.keep([x for x in domain.choices if x > 0]) if domain.choices else domain.narrow(0.0)
        span = column.high / column.low if column.low > 0 and column.high > column.low else _SIZE_SPAN
        if domain.high == math.inf:
            beyond = column.worth or domain.low > column.high
            domain.narrow(high=min(LARGEST_NUMBER, max(column.high, rounded(domain.low * span) if beyond else 0.0)))
        domain.narrow(high=self._cells(key).most)
        if domain.high > column.high and not self._allows(key, domain.high):
            domain.narrow(high=column.high)
        if positive and domain.low <= 0:
            usual = column.low if column.low > 0 else math.inf
            low = 1.0 if column.whole else min(usual, rounded(domain.high / span))
            domain.narrow(low if low > 0 else 1.0)
        elif domain.low == -math.inf:
            domain.narrow(column.low)
        if domain.low < column.low and not self._allows(key, domain.low):
            domain.narrow(column.low)

    def _allows(self, key: str, number: float) -> bool:
        """Whether the problem takes a number from outside the key's usual column, which may be only a convenience."""
        row, places = list(self._example.rows[0]), self._places_of(key)
        if isinstance(self._base.columns[places[0]], Label):
            return False
        for place in places:
            row[place] = number
        try:
            self._base.build(self._example._replace(rows=(tuple(row),)))
        except BadInput:
            return False
        return True

    def _check_some_draft_builds(self) -> None:
        rng, cause = Random(0), ""
        fullest = Draft((self.row_at([1.0] * len(self.columns)),), self._example.shared)
        for trial in range(_TRIAL_DRAFTS):
            try:
                self.build(self.sample(rng) if trial else fullest)
                return
            except BadInput as error:
                cause = str(error)
        raise forms.refusal(f"found no instance for {forms.quoted(self._assumptions)} under these settings: {cause}")


def _example(space: TableSpace) -> Draft:
    """A draft of one item that makes an instance, if possible with every cell in use."""
    rng = Random(0)
    draft = Draft((space.row_at([1.0] * len(space.columns)),), space.shared_at([1.0] * len(space.shared)))
    for _ in range(_TRIAL_DRAFTS):
        with suppress(BadInput):
            space.build(draft)
            break
        draft = space.sample(rng)
        draft = draft._replace(rows=draft.rows[:1])
    return draft


def _as_number(column: Column) -> Number:
    return column if isinstance(column, Number) else Number(column.name, 0, column.count - 1, log=False, whole=True)


def _narrowed(column: Column, domain: Domain, zero: bool) -> Column:
    if isinstance(column, Label):
        return column
    return dataclasses.replace(column, low=domain.low, high=domain.high, zero=zero, log=column.log and domain.low > 0)


def _covering(column: Column, values: Domain, n: int) -> Column:
    """A shared value, such as a budget or a price, reaches as far as the values of `n` items do."""
    if not (isinstance(column, Number) and column.worth and values.low > 0):
        return column
    high = min(LARGEST_NUMBER, n * values.high) if values.high > column.high else column.high
    return dataclasses.replace(column, low=min(column.low, values.low), high=high)
