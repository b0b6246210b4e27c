"""Files with one figure for each arrival: bin packing benchmarks, and lists or CSVs of sizes, rents or pages."""

import re
import reprlib
import warnings

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.headings import heading, meaning
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.items import name_of
from secgym.files.formats.numerals import is_number
from secgym.files.formats.stream import Stream, lines_of
from secgym.files.formats.table import Header, find_header, header_headings, read_table
from secgym.files.formats.totals import without_totals
from secgym.model.contents import Arrivals, listing

_HEADINGS = {
    "size": ["size", "weight", "length", "duration", "processing_time", "runtime", "volume", "load"],
    "page": ["page", "page_id", "page_number", "request", "key", "block", "address", "url"],
    "rent": ["rent", "cost"],
}
"""For each key of an item, the headings of its column, in order of preference."""
_COMMENT = re.compile(r"(?:^|\s)#.*")
_INDEX = re.compile(r"[0-9]{1,18}")


def read_binpack(file: InputFile) -> list[Arrivals]:
    """OR-Library's: the number of instances, then for each a name, `capacity n best`, and the sizes."""
    lines = list(lines_of(file.text, file.settings.decimal))
    names = [place for place, line in enumerate(lines) if len(line.words) == 1 and line.title]
    if not names:
        raise BadInput("no line holds the name of an instance, such as u120_00")
    found = []
    for start, stop in zip(names, [*names[1:], len(lines)], strict=True):
        place, name = f"line {lines[start].number}", lines[start].words[0]
        if start + 1 == stop or len(lines[start + 1].words) != 3:
            raise BadInput(f"{place}: {name!r} is neither a size nor a name followed by 'capacity items best'")
        stream = Stream(lines[start + 1 : stop])
        [capacity], count, _ = stream.capacities(1), stream.count("items", limits.ITEMS), stream.amounts(1, "best")
        found.append(Arrivals("size", _sizes(stream, count, capacity), capacity=capacity, name=name))
        stream.finish()
    if any(line.numeric for line in lines[: names[0]]):
        stream = Stream(lines[: names[0]])
        if (stated := stream.count("instances", limits.ITEMS)) != len(found):
            raise stream.fault(f"it announces {stated:,} instances, and holds {len(found):,}")
        stream.finish()
    return found


def read_bpplib(file: InputFile) -> list[Arrivals]:
    """BPPLIB's: n, the capacity, then n sizes; or, for cutting stock, n lines of a size and its number of copies."""
    stream = file.stream()
    count, [capacity] = stream.count("items", limits.ITEMS), stream.capacities(1)
    if file.named and stream.left == 2 * count and stream.widths(2, 2 + 2 * count) == [2] * count:
        sizes: list[float] = []
        for _ in range(count):
            sizes += _sizes(stream, 1, capacity) * stream.count("copies", limits.ITEMS)
            if len(sizes) > limits.ITEMS:
                raise stream.fault(f"the limit is {limits.ITEMS:,} items")
    else:
        sizes = _sizes(stream, count, capacity)
    stream.finish()
    return [Arrivals("size", sizes, capacity=capacity)]


def read_list(file: InputFile, key: str = "size") -> list[Arrivals]:
    """Numbers, or the names of pages, parted by blanks, commas or line ends."""
    if key == "page":
        return [Arrivals(key, _pages(re.findall(r"""[^\s,;\[\]"']+""", _COMMENT.sub("", file.text))))]
    lines = list(lines_of(re.sub(r"[\[\]]", " ", file.text), file.settings.decimal))
    stream = Stream(lines)
    for line in lines:  # no count would show that a figure is missing
        if line.number > stream.first_line and not line.numeric:
            raise BadInput(f"line {line.number}: {reprlib.repr(' '.join(line.words))} is not a number")
    if stream.first_line > lines[0].number:
        warnings.warn(f"the text above line {stream.first_line} is ignored", stacklevel=2)
    if stream.lines > 1 and stream.width(0) > 1 and not file.named:
        warnings.warn(f"every number of every line is read as a {key}. Confirm it with --from list", stacklevel=2)
    return [Arrivals(key, _sizes(stream, stream.left) if key == "size" else stream.amounts(stream.left, f"{key}s"))]


def column_header(file: InputFile, key: str) -> Header | None:
    """The header of a CSV that has a column for `key`."""
    return find_header(file, lambda headings: any(_rank(title, key) is not None for title in headings))


def is_only_column(file: InputFile, key: str) -> bool:
    """Whether a CSV has a column headed by that very word, and none beside it that suggests another problem."""
    if (header := column_header(file, key)) is None:
        return False
    titles = header_headings(file, header)
    others = [meaning(title) for title in titles if title and _rank(title, key) != 0]
    harmless = key == "page" or all(each and each.kind == "name" for each in others)
    return harmless and any(_rank(title, key) == 0 for title in titles)


def read_column(file: InputFile, key: str) -> list[Arrivals]:
    """A CSV's column for `key`, with the items' names if it has them."""
    if (header := column_header(file, key)) is None:
        raise BadInput(f"no row is a header with {key!r}. Name its column with --set columns={key}:HEADING")
    table = read_table(file, header)
    ranks = {column: rank for column, title in enumerate(table.headings) if (rank := _rank(title, key)) is not None}
    column, *rivals = [each for each in ranks if each in table.named] or sorted(ranks, key=ranks.__getitem__)
    if rivals and (ranks[column] or not ranks[rivals[0]]):
        both = f"{table.title(column)} and {table.title(rivals[0])}"
        raise BadInput(f"row {header.line}: {both} may both give the {key}. Choose with --set columns={key}:HEADING")
    meanings = {place: meaning(title) for place, title in enumerate(table.headings) if place != column}
    named = [place for place, each in meanings.items() if each and each.kind == "name"][:1]
    others = [place for place in meanings if place not in named]
    if others:
        warnings.warn(f"ignoring the column {listing([table.title(place) for place in others])}", stacklevel=2)
    rows = table.rows
    if key == "page":
        if "" in (labels := table.texts(column)):
            raise BadInput(f"{table.place(rows[labels.index('')], column)}: empty")
        figures = _pages(labels)
    else:
        rows, amounts = without_totals(table, [column], [*named, *others], file.settings.totals)
        figures = [amounts[row.cells[column]] for row in rows]
        if key == "size" and 0 in figures:
            raise BadInput(f"{table.place(rows[figures.index(0)], column)}: a size should be greater than 0")
    return [Arrivals(key, figures, [name_of(row.cells[named[0]]) for row in rows] if named else ())]


def _rank(title: str, key: str) -> int | None:
    word = re.sub(r"^(?:item|job|requested)_", "", title)
    return next(
        (rank for rank, each in enumerate(_HEADINGS.get(key, [heading(key)])) if word in (each, f"{each}s")), None
    )


def _sizes(stream: Stream, count: int, capacity: float = float("inf")) -> list[float]:
    sizes = stream.amounts(count, "sizes")
    for place, size in enumerate(sizes):
        if not 0 < size <= capacity:
            limit = f"at most the capacity, {capacity:g}" if size else "greater than 0"
            raise stream.fault(f"a size should be {limit}, got {size:g}", count - place)
    return sizes


def _pages(labels: list[str]) -> list[float]:
    """Whole numbers stand for themselves. Other labels are numbered as they first occur."""
    distinct = dict.fromkeys(labels)
    if not labels:
        raise BadInput("there is no page")
    if all(map(_INDEX.fullmatch, distinct)) and max(map(int, distinct)) < limits.ITEMS:
        return [int(label) for label in labels]
    if odd := [label for label in distinct if not _INDEX.fullmatch(label)] if any(map(is_number, distinct)) else []:
        warnings.warn(f"{listing([*map(repr, odd)])}: not whole, so all pages are taken as names", stacklevel=2)
    elif all(map(_INDEX.fullmatch, distinct)):
        warnings.warn("the numbers of the pages are too large, so they are numbered as they first occur", stacklevel=2)
    index = {label: place for place, label in enumerate(distinct)}
    return [index[label] for label in labels]
