"""The 0-1 knapsack files of Pisinger, kplib and Jooken, and others that hold the same numbers in another order."""

import re
import warnings
from itertools import pairwise
from typing import NamedTuple

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.headings import meaning
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.layouts import PAIRS, ROWS, TRIPLES, KnapsackLayout, find_layout
from secgym.files.formats.stream import Line, Stream, lines_of
from secgym.model.contents import ItemTable, numbered

_LABELLED = re.compile(r"^\s?n[ \t]+[0-9]+\s+c[ \t]+[0-9]", re.MULTILINE)
_ASIDE = re.compile(r"\([^()]*\)|\b(?:and|then)\b|\b(?:max|maximum|total)[ _]weight|_[ij]\b")
_WORD = re.compile(r"[^\W\d_]+")


class _Headings(NamedTuple):
    first: str | None = None
    """'value' or 'weight'."""
    shape: str | None = None


def read_pairs(file: InputFile) -> list[ItemTable]:
    """`n capacity`, then a value and a weight for each item; or whichever other layout the lines show."""
    if _LABELLED.search(file.text):
        return _read_labelled(list(lines_of(file.text)))
    stream, headings = file.stream(), _headings(file.text)
    variant = file.settings.variant if file.settings.variant in (PAIRS, ROWS) else None
    layout = find_layout(stream, variant or headings.shape) or (None if variant else find_layout(stream, None))
    if layout is None:
        layout = _unshaped(file, variant)
    elif layout.capacity == 0 or layout.start == 0:
        guess = "no number counts the items, so the one on a line of its own is read as the capacity"
        if layout.start == 2:
            guess = f"the first two numbers look swapped, and are read as the capacity and the count, {layout.count}"
        warnings.warn(guess if file.named else f"{guess}. If not, name the format with --from", stacklevel=2)
    count, names, capacities = layout.count, numbered("item", layout.count), None
    if layout.capacity is not None:
        stream.seek(layout.capacity)
        capacities = stream.capacities(1)
    stream.seek(layout.start)
    if layout.shape == TRIPLES:
        names, (first, second) = _numbered_rows(stream, count, 2)
    else:
        numbers = stream.amounts(2 * count + layout.gap, "values and weights")
        first, second = (numbers[:count], numbers[-count:]) if layout.shape == ROWS else (numbers[::2], numbers[1::2])
    return [_item_table(names, *_values_and_weights(file, headings, layout, first, second, capacities), capacities)]


def read_jooken(file: InputFile) -> list[ItemTable]:
    """`n`, then an id, a value and a weight for each item, then the capacity."""
    stream = file.stream()
    count = stream.count("items", limits.ITEMS)
    names, (first, second) = _numbered_rows(stream, count, 2)
    capacities = stream.capacities(1)
    stream.finish(solution=count)
    columns = _values_and_weights(file, _headings(file.text), None, first, second, capacities)
    return [_item_table(names, *columns, capacities)]


def _unshaped(file: InputFile, variant: str | None) -> KnapsackLayout:
    """The published order of numbers, for a file whose line breaks show nothing. It must fit the count."""
    stream = file.stream()
    count = stream.count("items", limits.ITEMS)
    stream.capacities(1)
    stream.amounts(2 * count, "values and weights")
    stream.finish(solution=count)
    if not variant and not file.named and count > 1:
        warnings.warn(
            "the lines do not show the layout, so it is read as the count, the capacity, and two numbers for each "
            "item in turn. If all the values come together, --set variant=rows",
            stacklevel=2,
        )
    return KnapsackLayout(count, 1, 2, variant or PAIRS)


def _headings(text: str) -> _Headings:
    """What the words among the numbers say: a line that ends 'weight value', or a label on each of two rows."""
    labels = []
    found = _Headings()
    for line in filter(_WORD.search, text.lower().split("\n")):
        words = _WORD.findall(_ASIDE.sub(" ", line))
        kinds = [known.kind if (known := meaning(word)) else None for word in words[-2:]]
        if {*kinds} == {"value", "weight"}:
            found = _Headings(kinds[0])
        elif 0 < len(words) <= 4 and kinds[-1] in ("value", "weight") and len(words[-1]) > 1:
            labels.append(kinds[-1])
    return _Headings(labels[0], ROWS) if len(labels) == len({*labels}) == 2 and not found.first else found


def _values_and_weights(
    file: InputFile,
    headings: _Headings,
    layout: KnapsackLayout | None,
    first: list[float],
    second: list[float],
    capacities: list[float] | None,
) -> tuple[list[float], list[float]]:
    """Which is which: as the setting says, or a heading, or else as is usual, unless the items would not fit."""
    if columns := file.settings.columns:
        places = {known.kind: place for key, place in columns.items() if (known := meaning(key))}
        value, weight = places.get("value"), places.get("weight")
        if not (isinstance(value, int) and isinstance(weight, int)):
            raise BadInput("setting columns: for a knapsack it is value,weight or weight,value")
        return (first, second) if value < weight else (second, first)
    if headings.first == "value":
        return first, second
    if headings.first:
        reason = "the weight is read before the value, as the heading says. If not, --set columns=value,weight"
        warnings.warn(reason, stacklevel=2)
        return second, first

    published = layout is None or layout.published
    hexaly = layout is not None and layout.shape == ROWS and layout.start == 1 and layout.capacity == layout.end - 1
    values, weights = (second, first) if hexaly else (first, second)
    room = capacities[0] if capacities else float("inf")
    heavy, heavy_if_swapped = (sum(amount > room for amount in column) for column in (weights, values))
    doubtful = heavy > heavy_if_swapped and (2 * heavy > len(weights) or not (published or hexaly))
    if doubtful and (not published or (heavy == len(weights) and not file.named)):
        values, weights = weights, values
    if doubtful or (not published and first != second):
        noun = "row" if layout and layout.shape == ROWS else "column"
        one, other = ("value", "weight") if values is first else ("weight", "value")
        warnings.warn(
            f"the first {noun} ({first[0]:g}, ...) is read as the {one}s, and the second ({second[0]:g}, ...) as the "
            f"{other}s{f', within a capacity of {room:g}' if capacities else ''}. "
            f"For the reverse, --set columns={other},{one}",
            stacklevel=2,
        )
    return values, weights


def _read_labelled(lines: list[Line]) -> list[ItemTable]:
    """Pisinger's own files. Each instance has a title, lines `n`, `c`, `z` and `time`, and rows `id,value,weight,x`."""
    starts = [place for place, line in enumerate(lines) if line.words[0] == "n"]
    if not starts or not all(line.title for line in lines[: starts[0]]):
        raise BadInput("expected a line 'n COUNT' before the first numbers")
    found = []
    for start, stop in pairwise([*starts, len(lines)]):
        header = [Line(line.number, line.words[1:]) for line in lines[start:stop] if line.words[0] in ("n", "c")]
        stream = Stream(
            [line for line in header if line.words] + [line for line in lines[start:stop] if not line.title]
        )
        count, capacities = stream.count("items", limits.ITEMS), stream.capacities(1)
        names, (values, weights, _) = _numbered_rows(stream, count, 3)
        stream.finish()
        found.append(_item_table(names, values, weights, capacities))
    return found


def _numbered_rows(stream: Stream, count: int, columns: int) -> tuple[list[str], list[list[float]]]:
    """Rows that begin with an id, counted from 0 or 1: their names, and their other columns."""
    width = columns + 1
    numbers = stream.amounts(width * count, "ids, values and weights")
    ids = range(numbers[0] > 0, (numbers[0] > 0) + count)
    for row, expected in enumerate(ids):
        if numbers[row * width] != expected:
            raise stream.fault(f"expected the id {expected}, got {numbers[row * width]:.15g}", (count - row) * width)
    return [f"item {each}" for each in ids], [numbers[column::width] for column in range(1, width)]


def _item_table(
    names: list[str], values: list[float], weights: list[float], capacities: list[float] | None
) -> ItemTable:
    sparse = [{0: weight} if weight else {} for weight in weights]
    return ItemTable(names, values, weights=sparse, dimensions=1, capacities=capacities)
