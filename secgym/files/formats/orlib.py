"""J. E. Beasley's OR-Library: multidimensional knapsacks, generalised assignment and set cover."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.stream import Line, Stream, lines_of
from secgym.model.contents import BidTable, ItemTable, numbered

T = TypeVar("T")
_HEADING = re.compile(r"problem \S+\.dat", re.IGNORECASE)


class _Knapsack(NamedTuple):
    item_table: ItemTable
    optimum: float
    """As the file states it; 0 if unknown."""


def read_mknap(file: InputFile) -> list[ItemTable]:
    if _HEADING.search(file.text.expandtabs(1)):
        lines = list(lines_of(file.text, file.settings.decimal))
        if sections := list(_sections(lines)):
            return [_only_mknap2(Stream(section)) for section in sections]
    variant = file.settings.variant if file.settings.variant in ("mknap1", "mknap2") else None
    found = _with_or_without_count(
        file,
        lambda stream: _counted(stream, _mknap2 if variant == "mknap2" else _mknap1, _items),
        lambda stream: _uncounted_mknap(stream, variant),
    )
    return [knapsack.item_table for knapsack in found]


def read_gap(file: InputFile) -> list[BidTable]:
    def solution(bid_table: BidTable) -> tuple[int, int]:
        return len(bid_table.names), len(bid_table.values[0])  # an agent for each job

    return _with_or_without_count(
        file, lambda stream: _counted(stream, _gap, solution), lambda stream: _uncounted(stream, _gap, solution)
    )


def read_scp(file: InputFile) -> list[ItemTable]:
    stream = file.stream()
    rows, columns = stream.count("rows", limits.ITEMS), stream.count("columns", limits.ITEMS)
    costs = stream.amounts(columns, "costs")
    covers: list[list[int]] = [[] for _ in costs]
    for row in range(rows):
        [count] = stream.wholes(1, f"number of columns that cover row {row + 1}", 0, columns)
        for column in stream.wholes(count, f"columns that cover row {row + 1}", 1, columns):
            covers[column - 1].append(row)
    stream.finish(solution=columns)
    names = [f"column {index + 1}" for index in range(columns)]
    weights = [{0: cost} if cost else {} for cost in costs]
    return [ItemTable(names, covers=covers, elements=rows, weights=weights, dimensions=1)]


def _mknap1(stream: Stream) -> _Knapsack:
    count, dimensions = stream.count("items", limits.ITEMS), stream.count("dimensions", limits.DIMENSIONS)
    [optimum], values = stream.amounts(1, "optimum"), stream.amounts(count, "values")
    weights = _by_item(stream, count, dimensions, "weights")
    return _Knapsack(_item_table(values, weights, stream.capacities(dimensions)), optimum)


def _mknap2(stream: Stream) -> _Knapsack:
    dimensions, count = stream.count("dimensions", limits.DIMENSIONS), stream.count("items", limits.ITEMS)
    values, capacities = stream.amounts(count, "values"), stream.capacities(dimensions)
    weights = _by_item(stream, count, dimensions, "weights")
    return _Knapsack(_item_table(values, weights, capacities), *stream.amounts(1, "optimum"))


def _gap(stream: Stream) -> BidTable:
    agents, jobs = stream.count("agents", limits.DIMENSIONS), stream.count("jobs", limits.ITEMS)
    values, costs = _by_item(stream, jobs, agents, "values"), _by_item(stream, jobs, agents, "resources")
    return BidTable(numbered("job", jobs), values, costs, stream.capacities(agents))


def _by_item(stream: Stream, items: int, rows: int, what: str) -> list[list[float]]:
    """A matrix that is written row by row, as its columns."""
    numbers = stream.amounts(items * rows, what)
    return [numbers[item::items] for item in range(items)]


def _item_table(values: list[float], columns: list[list[float]], capacities: list[float]) -> ItemTable:
    weights = [{row: amount for row, amount in enumerate(column) if amount} for column in columns]
    names = numbered("item", len(values))
    return ItemTable(names, values, weights=weights, dimensions=len(capacities), capacities=capacities)


def _items(knapsack: _Knapsack) -> tuple[int, int]:
    return len(knapsack.item_table.names), 1


def _sections(lines: list[Line]) -> Iterator[list[Line]]:
    """Each instance of `mknap2.txt`, with its heading. The prose before them holds an example, which is not one."""
    starts = [place for place, line in enumerate(lines) if _HEADING.fullmatch(" ".join(line.words))]
    if starts and lines[0].numeric:
        raise BadInput(f"line {lines[0].number}: numbers come before the first 'problem' heading")
    for start, stop in pairwise([*starts, len(lines)]):
        if not any(line.numeric for line in lines[start:stop]):
            raise BadInput(f"line {lines[start].number}: no numbers follow this heading")
        yield lines[start:stop]


def _only_mknap2(stream: Stream) -> ItemTable:
    knapsack = _mknap2(stream)
    stream.finish(*_items(knapsack))
    return knapsack.item_table


def _with_or_without_count(
    file: InputFile, counted: Callable[[Stream], list[T]], uncounted: Callable[[Stream], list[T]]
) -> list[T]:
    """Copies of these files often drop the leading number of instances."""
    first, second = map(file.stream().width, (0, 1))
    if first == 1 < second:
        return counted(file.stream())
    readers = (uncounted, counted) if first in (2, 3) else (counted, uncounted)
    found = _fitting(file.stream(), readers)
    if len(found) > 1:
        raise BadInput("the first number may or may not count the instances: put that count on a line of its own")
    return found[0]


def _fitting(stream: Stream, readers: Iterable[Callable[[Stream], T]]) -> list[T]:
    """The readings that succeed. If none does, the first one's error."""
    found, faults = [], []
    for read in readers:
        stream.rewind()
        try:
            found.append(read(stream))
        except BadInput as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    return found


def _counted(stream: Stream, read: Callable[[Stream], T], solution: Callable[[T], tuple[int, int]]) -> list[T]:
    found = [read(stream) for _ in range(stream.count("instances", limits.ITEMS))]
    stream.finish(*solution(found[-1]))
    return found


def _uncounted(stream: Stream, read: Callable[[Stream], T], solution: Callable[[T], tuple[int, int]]) -> list[T]:
    found = [read(stream)]
    while stream.left and not stream.at_solution(*solution(found[-1])):
        surplus = stream.surplus()
        try:
            found.append(read(stream))
        except BadInput as fault:
            raise BadInput(f"{surplus}, and not as another instance ({fault})") from None
    return found


def _uncounted_mknap(stream: Stream, variant: str | None) -> list[_Knapsack]:
    """Both layouts take exactly as many numbers, so the first line and the stated optimum must tell them apart."""

    def reader(layout: Callable[[Stream], _Knapsack]) -> Callable[[Stream], tuple[bool, list[_Knapsack]]]:
        header = 3 if layout is _mknap1 else 2
        return lambda stream: (stream.width(0) == header, _uncounted(stream, layout, _items))

    if variant:
        return _uncounted(stream, _mknap1 if variant == "mknap1" else _mknap2, _items)
    readings = _fitting(stream, map(reader, (_mknap2, _mknap1) if stream.width(0) == 2 else (_mknap1, _mknap2)))
    by_line = [found for header_fits, found in readings if header_fits]
    by_optimum = [found for _, found in readings if all(map(_credible, found))]
    favoured = [found for found in by_line if found in by_optimum or not by_optimum] if by_line else by_optimum
    if len(favoured) != 1 or (not by_line and stream.width(0) in (2, 3)):
        raise BadInput(
            "it is not clear whether this begins 'items dimensions optimum' (--set variant=mknap1) "
            "or 'dimensions items', with the optimum last (--set variant=mknap2)"
        )
    return favoured[0]


def _credible(knapsack: _Knapsack) -> bool:
    """Whether the stated optimum lies between the best single item and all those that fit alone."""
    item_table = knapsack.item_table
    pairs = zip(item_table.need("values"), item_table.shares(None), strict=True)
    usable = [value for value, shares in pairs if max(shares.values(), default=0.0) <= 1]
    return knapsack.optimum == 0 or max(usable, default=0.0) <= knapsack.optimum <= sum(usable) * (1 + 1e-6)
