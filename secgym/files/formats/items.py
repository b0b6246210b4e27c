"""CSV with an item a row."""

import difflib
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace

from secgym import limits
from secgym.errors import BadInput, unknown
from secgym.files.formats.headings import HEADINGS, Meaning, meaning
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.table import Header, Table, find_header, read_table, unify
from secgym.files.formats.totals import without_totals
from secgym.model.contents import BidTable, Contents, ItemTable, listing

FORMULA = re.compile(r"'*\s*[=+\-@]")
"""The start of text that a spreadsheet would run. Export puts an apostrophe before it, and import takes that off."""

HOW_TO_NAME = "--set columns=value:HEADING,weight:HEADING, or in their order, as in --set columns=name,value,weight"

_INDEX = re.compile(r"[0-9]{1,18}")

_Columns = dict[int | None, int]
"""Where the columns of one kind are, by the number in their headings."""


def items_header(file: InputFile) -> Header | None:
    def known(headings: list[str]) -> int:
        found = [each for each in map(meaning, headings) if each]
        enough = len(found) > 1 or any(each.kind in ("value", "covers") and len(each.word) > 1 for each in found)
        return enough * sum(3 if each.own else 2 for each in found)

    return find_header(file, known)


def read_items(file: InputFile) -> list[Contents]:
    for key in file.settings.columns or ():
        if meaning(key) is None:
            raise BadInput(f"setting columns: {unknown('meaning', key, HEADINGS)}")
    if (header := items_header(file)) is None:
        if file.settings.columns:
            wanted = ", ".join(map(repr, file.settings.columns.values()))
            raise BadInput(f"setting columns: no row has the columns {wanted}, each once, and a value or covers")
        raise BadInput(f"no row is a header with 'value' or 'covers'. Name the columns with {HOW_TO_NAME}")
    table = read_table(file, header)
    meanings = _meanings(table)
    columns = _columns(table, meanings, header.line)
    values, weights = _by_dimension(columns["value"], header.line), _by_dimension(columns["weight"], header.line)
    numeric = [*values.values(), *weights.values()]
    labels = [*columns["name"].values(), *(column for column in range(len(table.titles)) if column not in meanings)]
    rows, amounts = without_totals(table, numeric, [*labels, *columns["part"].values()], file.settings.totals)
    if not rows:
        raise BadInput(f"row {header.line}: only totals follow the header")
    table = replace(table, rows=rows)

    def matrix(places: Iterable[int]) -> list[list[float]]:
        return [[amounts[row.cells[column]] for column in places] for row in table.rows]

    def texts(kind: str) -> list[str] | None:
        return table.texts(columns[kind][None]) if columns[kind] else None

    names = [name_of(text) for text in texts("name") or [""] * len(table.rows)]
    if len(values) > 1:
        if not list(values) == list(weights) == list(range(len(values))) or columns["covers"] or columns["part"]:
            raise BadInput(f"row {header.line}: several values need a cost for each, and neither covers nor part")
        return [BidTable(names, matrix(values.values()), matrix(weights.values()), None)]
    item_table = ItemTable(names, [value for [value] in matrix(values.values())] if values else None)
    if weights:
        sparse = [{key: x for key, x in zip(weights, row, strict=True) if x} for row in matrix(weights.values())]
        item_table = replace(item_table, weights=sparse, dimensions=max(weights) + 1)
        item_table = replace(item_table, weights_optional=not any(meanings[column].own for column in weights.values()))
    if cells := texts("covers"):
        covers = _indexes(_labels(cells), "covers")
        item_table = replace(item_table, covers=covers, elements=1 + max(max(each, default=-1) for each in covers))
    if cells := texts("part"):
        if "" in cells:
            raise BadInput(f"{table.place(table.rows[cells.index('')], columns['part'][None])}: empty")
        item_table = replace(item_table, parts=[part for [part] in _indexes([[cell] for cell in cells], "part")])
    return [item_table]


def _meanings(table: Table) -> dict[int, Meaning]:
    """The columns to read. One that the user names goes before one with our own heading, and that before a synonym."""
    found = {column: each for column, title in enumerate(table.headings) if (each := meaning(title))}
    chosen: dict[int, Meaning] = {}
    for kind in dict.fromkeys(each.kind for each in found.values()):
        rivals = [column for column, each in found.items() if each.kind == kind]
        sure = [column for column in rivals if column in table.named] or [c for c in rivals if found[c].own]
        if not sure and (kind == "name" or len({found[column].word for column in rivals}) == 1):
            sure = rivals[:1] if kind == "name" else rivals
        chosen |= {column: found[column] for column in sure}
    return dict(sorted(chosen.items()))


def _columns(table: Table, meanings: dict[int, Meaning], line: int) -> dict[str, _Columns]:
    columns: dict[str, _Columns] = {kind: {} for kind in ("name", "value", "weight", "covers", "part")}
    spellings: dict[str, int] = {}
    for column, (kind, number, word, _) in meanings.items():
        first = spellings.setdefault(kind, column)
        mixed = first != column and (number is None or None in columns[kind] or word != meanings[first].word)
        if mixed or number in columns[kind]:
            raise BadInput(
                f"row {line}: the columns {table.title(columns[kind].get(number, first))} and {table.title(column)} "
                f"both give the {kind}. Choose with --set columns={kind}:HEADING; several weights are weight_0, "
                "weight_1 and so on"
            )
        columns[kind][number] = column
    if not columns["value"] and not columns["covers"]:
        raise BadInput(
            f"row {line}: the header has neither 'value' nor 'covers'. "
            f"Say which of {listing(table.titles, 12)} is the value with --set columns=value:HEADING"
        )
    for column, title in enumerate(table.headings):
        if column not in meanings and (title or any(table.texts(column))):
            near = [] if meaning(title) else difflib.get_close_matches(title, HEADINGS, n=1)
            hint = f" Did you mean '{near[0]}'?" if near else ""
            warnings.warn(
                f"column {table.title(column)} is ignored.{hint} To read it, --set columns=MEANING:{column + 1}",
                stacklevel=2,
            )
    return columns


def _by_dimension(columns: _Columns, line: int) -> dict[int, int]:
    """Headings may count from 0 or from 1."""
    first = 0 if None in columns or 0 in columns else 1
    ordered = dict(sorted(((number or 0) - first, column) for number, column in columns.items()))
    if max(ordered, default=0) >= limits.DIMENSIONS:
        raise BadInput(f"row {line}: {max(ordered) + 1:,} dimensions, and the limit is {limits.DIMENSIONS:,}")
    return ordered


def name_of(text: str) -> str | None:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text or None


def _labels(cells: list[str]) -> list[list[str]]:
    """Lists such as '1 2', '[1, 2]' or 'New York; Oslo'. Blanks part words only in a column with no other separator."""
    worded = any(re.search(r"[^\W0-9]", cell) for cell in cells)
    separator = r"[,;|]" if worded and any(re.search(r"[,;|]", cell) for cell in cells) else r"[,;|\s]"
    lists = (re.split(separator, cell.strip("[]{}")) for cell in cells)
    return [[label for part in parts if (label := part.strip(" '\""))] for parts in lists]


def _indexes(lists: list[list[str]], column: str) -> list[list[int]]:
    """Whole numbers stand for themselves. Other labels are numbered as they first occur."""
    labels = dict.fromkeys(label for each in lists for label in each)
    if all(_INDEX.fullmatch(label) for label in labels):
        if max(map(int, labels), default=0) < limits.ITEMS:
            return [[int(label) for label in each] for each in lists]
        warnings.warn(f"the numbers under {column!r} are too large for indexes, and are renumbered", stacklevel=2)
    usual = unify(labels)
    index = {label: place for place, label in enumerate(dict.fromkeys(usual.values()))}
    return [[index[usual[label]] for label in each] for each in lists]
