"""Where a knapsack file keeps its count, capacity, values and weights, as the shape of its lines shows."""

from collections.abc import Iterator
from dataclasses import dataclass

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.stream import Stream

PAIRS, ROWS, TRIPLES = "pairs", "rows", "triples"


@dataclass(frozen=True)
class KnapsackLayout:
    """Places count the file's numbers from 0."""

    count: int
    capacity: int | None
    """Its place."""
    start: int
    """The place of the first item's first number."""
    shape: str = PAIRS
    gap: int = 0
    """How many numbers lie between two rows."""

    @property
    def published(self) -> bool:
        """Whether this is the layout of Pisinger and kplib."""
        return self.shape == PAIRS and self.capacity == 1

    @property
    def end(self) -> int:
        items = self.start + self.count * (3 if self.shape == TRIPLES else 2) + self.gap
        return items + (self.capacity == items)


def find_layout(stream: Stream, shape: str | None) -> KnapsackLayout | None:
    """The first layout that the counts and the line breaks both fit. `shape` is given if it is known."""
    for layout in _candidates(stream):
        stream.seek(layout.end)
        if stream.left < 0 or (stream.left and not stream.at_solution(layout.count)):
            continue
        if shape in (None, layout.shape) and _fits(stream, layout, known=shape is not None):
            if shape is None and layout.count == 2 and layout.shape == PAIRS and layout.start == 1:
                raise BadInput("two lines of two numbers: say which they are with --set variant=pairs or variant=rows")
            return layout
    return None


def _candidates(stream: Stream) -> Iterator[KnapsackLayout]:
    stream.rewind()
    total = stream.left
    first, second = (int(x) if x.is_integer() and 1 <= x <= limits.ITEMS else 0 for x in stream.peek(2))
    if first:
        for shape in (PAIRS, ROWS, TRIPLES):
            yield KnapsackLayout(first, 1, 2, shape)
        for shape in (PAIRS, ROWS):
            yield KnapsackLayout(first, 1 + 2 * first, 1, shape)
            yield KnapsackLayout(first, None, 1, shape)
        yield KnapsackLayout(first, 1 + first, 1, ROWS, gap=1)
    if second:
        for shape in (PAIRS, ROWS):
            yield KnapsackLayout(second, 0, 2, shape)
    if total % 2 and 2 < total // 2 <= limits.ITEMS and stream.lines == 3:  # no count
        yield KnapsackLayout(total // 2, 0, 1, ROWS)
        yield KnapsackLayout(total // 2, total - 1, 0, ROWS)


def _fits(stream: Stream, layout: KnapsackLayout, known: bool) -> bool:
    count, start = layout.count, layout.start
    if layout.shape == TRIPLES:
        return stream.widths(start, start + 3 * count) == [3] * count
    if layout.shape == PAIRS:
        widths = stream.widths(start, start + 2 * count)
        return widths is not None and (known or widths == [2] * count)
    middle = start + count + layout.gap
    upper, lower = stream.widths(start, start + count), stream.widths(middle, middle + count)
    if upper is None or lower is None:
        return False
    # Rows may be wrapped. Lines of one even length might hold pairs instead, unless something parts the halves.
    wrapped = upper == lower and (upper[-1] < upper[0] or (upper[0] > 1 and upper[0] % 2 == 1))
    parted = stream.follows_gap(middle) and not any(map(stream.follows_gap, range(start + 1, start + count)))
    return known or upper == lower == [count] or wrapped or parted
