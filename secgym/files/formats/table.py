"""A table as a spreadsheet saves it: any separator, a title above the header, empty rows.

`csv` parses it. The separator and the header are found by the headings that a format knows, since `csv.Sniffer` cannot
skip a title and may take a decimal comma for the separator.
"""

import csv
import io
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.headings import heading, meaning
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.numerals import is_number, read_numerals, split_unit
from secgym.model.contents import listing
from secgym.validation import LARGEST_NUMBER

_TITLE_LINES = 100
"""How far down a header is looked for."""


class Header(NamedTuple):
    """Where a table's header is, by a line number counted from 1."""

    line: int
    separator: str
    known: int
    """How well the format knows its headings."""
    absent: bool = False
    """Whether the table has none, so that `line` is its first row."""


class Row(NamedTuple):
    number: int
    cells: list[str]


def unify(labels: Iterable[str]) -> dict[str, str]:
    """Each label's first spelling, where they differ only in letter case, width, spacing or a closing full stop."""
    first: dict[str, str] = {}
    unified = {
        label: first.setdefault(" ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip("."), label)
        for label in dict.fromkeys(labels)
    }
    if respelt := [f"{label!r} as {usual!r}" for label, usual in unified.items() if label != usual]:
        warnings.warn(f"reading {listing(respelt)}", stacklevel=2)
    return unified


def find_header(file: InputFile, known: Callable[[list[str]], int]) -> Header | None:
    """The first line with `known` headings, unless it is a title that happens to be one of them."""
    separators = ";\t|, " if file.settings.decimal == "," else ",;\t| "
    lines, columns = file.text.split("\n", _TITLE_LINES)[:_TITLE_LINES], file.settings.columns or {}

    def score(cells: list[str], separator: str) -> int:
        if (named := _named(cells, columns)) is None:
            return 0
        headings = [named.get(place, heading(cell)) for place, cell in enumerate(cells)]
        total = known(headings)
        if separator == " " and not columns:  # a sentence may hold headings too, but among other words
            rest = (known(headings[:place] + headings[place + 1 :]) for place in range(len(cells)))
            return total if total and len(cells) < _TITLE_LINES and all(each < total for each in rest) else 0
        return total

    if columns and all(isinstance(column, int) for column in columns.values()) and "covers" not in columns:
        return _by_places(lines, score)
    found = None
    for number, line in enumerate(lines, 1):
        headers = [Header(number, each, score(_split(line, each), each)) for each in separators]
        best = max(headers[:-1], key=lambda header: header.known)
        best = best if best.known else headers[-1]
        if best.known > (found.known if found else 0):
            found = best
        elif found and any(is_number(cell.strip()) for cell in _split(line, found.separator)):
            break
    return found


def header_headings(file: InputFile, header: Header) -> list[str]:
    """What heads each column, or the meaning that the setting `columns` gives it."""
    cells = _split(file.text.split("\n", header.line)[header.line - 1], header.separator)
    named = _named(cells, file.settings.columns or {}) or {}
    return [named.get(place, heading(cell)) for place, cell in enumerate(cells)]


def _by_places(lines: list[str], score: Callable[[list[str], str], int]) -> Header | None:
    """Where the columns are given by place: the header is the line above the first numbers, if it is wide enough."""
    worded: list[Header] = []
    for number, line in enumerate(lines, 1):
        separator = next((each for each in ";\t|, " if len(_split(line, each)) > 1), ",")
        cells = [cell.strip() for cell in _split(line, separator)]
        if not any(cells) or line.startswith("# "):
            continue
        header, numeric = Header(number, separator, score(cells, separator)), any(map(is_number, cells))
        if numeric and worded and worded[-1].separator == separator:
            return worded[-1]
        if numeric and header.known:
            return header._replace(absent=True)
        if header.known:
            worded.append(header)
    return None


def _named(cells: Sequence[str], columns: Mapping[str, str | int]) -> dict[int, str] | None:
    """By place, the meanings that the setting `columns` gives. None unless each finds a column of its own."""
    named = {}
    for key, column in columns.items():
        if isinstance(column, int):
            places = [column - 1] if column <= len(cells) else []
        else:
            places = [place for place, cell in enumerate(cells) if cell.strip().casefold() == column.casefold()]
            places = places or [place for place, cell in enumerate(cells) if heading(cell) == heading(column)]
        if len(places) != 1 or places[0] in named:
            return None
        named[places[0]] = key
    return named


def _split(line: str, separator: str) -> list[str]:
    return next(_reader([line], separator, strict=False), [])


def _reader(lines: Iterable[str], separator: str, strict: bool) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))  # one cell may list a great many covers
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


@dataclass(frozen=True)
class Table:
    """A CSV's cells as text, from `find_header` and then `read_table`."""

    titles: list[str]
    """The header's cells, as they are written."""
    rows: list[Row]
    """As wide as the header, and none empty."""
    separator: str
    decimal: str | None
    named: dict[int, str]
    """By place, the meanings that the setting `columns` gives."""

    @property
    def headings(self) -> list[str]:
        return [self.named.get(place, heading(title)) for place, title in enumerate(self.titles)]

    def title(self, column: int) -> str:
        return repr(self.titles[column]) if self.titles[column] else str(column + 1)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def place(self, row: Row, column: int) -> str:
        return f"row {row.number}, column {self.title(column)}"

    def amounts(self, cells: Iterable[tuple[Row, int]]) -> dict[str, float]:
        """The value of each text in these cells, which must all hold non-negative numbers."""
        places: dict[str, str] = {}
        units: dict[int, str] = {}
        for row, column in cells:
            if (text := row.cells[column]) not in places:
                places[text] = self.place(row, column)
            if (unit := split_unit(text)[1].rstrip("s.")) and units.setdefault(column, unit) != unit:
                raise BadInput(f"{self.place(row, column)}: {text!r} is not in {units[column]}, as those above it are")
        values = read_numerals(places, self.decimal, "," if self.separator == ";" else ".")
        for text, value in values.items():
            if not 0 <= value <= LARGEST_NUMBER:
                raise BadInput(f"{places[text]}: should be from 0 to {LARGEST_NUMBER:g}, got {value:g}")
        return values


def read_table(file: InputFile, header: Header) -> Table:
    lines = io.StringIO(file.text)
    for number, line in enumerate(islice(lines, header.line - 1), 1):
        if any(is_number(cell.strip()) for cell in _split(line, header.separator)):
            warnings.warn(f"row {number} lies above the header, so its numbers are ignored", stacklevel=2)
    start = lines.tell()
    titles = [cell.strip() for cell in _split(next(lines), header.separator)]
    named = _named(titles, file.settings.columns or {}) or {}
    while not titles[-1] and len(titles) - 1 not in named:
        titles.pop()
    by_place = bool(named) and all(isinstance(each, int) for each in (file.settings.columns or {}).values())
    familiar = any(meaning(heading(title)) for title in titles)
    if (header.absent and familiar) or (by_place and "covers" in named.values() and not familiar):
        warnings.warn(
            f"row {header.line} is read as {'an item' if header.absent else 'the header'}. If it is not, "
            "give the file a header and name the columns by it: --set columns=MEANING:HEADING",
            stacklevel=2,
        )
    if header.absent:
        lines.seek(start)
        titles, header = [""] * len(titles), header._replace(line=header.line - 1)
    rows = []
    for row in _rows(lines, header):
        if not _is_comment(row.cells, len(titles)):
            rows.append(_fitted(row, len(titles), header.separator))
        if len(rows) > limits.ITEMS:
            raise BadInput(f"row {row.number}: the limit is {limits.ITEMS:,} rows")
    if not rows:
        raise BadInput(f"row {header.line}: nothing follows the header")
    return Table(titles, rows, header.separator, file.settings.decimal, named)


def _rows(lines: Iterable[str], header: Header) -> Iterator[Row]:
    number = header.line
    try:
        for number, cells in enumerate(_reader(lines, header.separator, strict=True), header.line + 1):
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(number, stripped)
    except csv.Error:
        raise BadInput(f"row {number + 1}: a quotation mark is not closed, or text follows the closing one") from None


def _is_comment(cells: Sequence[str], width: int) -> bool:
    """An item's name may begin with # too, and so do a spreadsheet's error values."""
    marked = cells[0] == "#" or cells[0].startswith("# ")
    return marked and not any(map(is_number, cells)) and (len(cells) != width or not any(cells[1:]))


def _fitted(row: Row, width: int, separator: str) -> Row:
    if len(row.cells) < width:
        raise BadInput(f"row {row.number}: it ends early, after {len(row.cells)} of the header's {width} columns")
    if any(row.cells[width:]):
        hint = " (for decimal commas, quote the cell or use semicolons)" if separator == "," else ""
        raise BadInput(f"row {row.number}: cells are left over after the header's {width} columns{hint}")
    return Row(row.number, row.cells[:width])
