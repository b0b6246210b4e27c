"""Rows of a table that sum up its items, and are not items themselves."""

import math
import re
import statistics
import warnings
from collections.abc import Callable, Sequence

from secgym.files.formats.numerals import is_number
from secgym.files.formats.table import Row, Table

_SUM = (
    r"(?:grand |sub[ -]?)?(?:totals?|totale|totaal|totalt|totaux|sums?|summe|summa|suma|soma|somme)"
    r"|(?:gesamt|zwischen)summe|gesamt|insgesamt|overall|razem|итого|всего|合計|合计|总计|\u03c3|∑"
)
_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "average": statistics.fmean,
    "avg": statistics.fmean,
    "mean": statistics.fmean,
    "median": statistics.median,
    "maximum": max,
    "max": max,
    "minimum": min,
    "min": min,
    "count": len,
}
_MENTION = re.compile(rf"(?<!\w)(?:{_SUM})(?!\w)|^all(?: items)?\W*$")
"""As in 'Tools total', but also in 'Total Recall', so only the numbers can tell."""
_NO_NAME = re.compile(rf"\W*(?:{_SUM}|average|mean|capacity|budget|limit)(?: value| weight)?(?: ?\(.*\))?\W*")
_ROUNDING = 1e-3
"""The relative error within which a printed total agrees with its items."""


def without_totals(
    table: Table, numeric: Sequence[int], labels: Sequence[int], setting: str | None
) -> tuple[list[Row], dict[str, float]]:
    """The rows that are items, and the value of each text in their `numeric` columns.

    A row is left out when both its label, in one of the columns `labels`, and its numbers say that it is a total.
    Where only one of them does, it stays, with a warning. The setting `totals` settles both cases.
    """
    searched = () if setting == "keep" else table.rows
    marked = {row.number: text for row in searched for column in labels if may_be_total(text := row.cells[column])}
    amounts = table.amounts(
        (row, column)
        for row in table.rows
        for column in numeric
        if row.number not in marked or is_number(row.cells[column])
    )
    plain = [row for row in table.rows if row.number not in marked]

    def matches(row: Row, others: Sequence[Row], statistic: Callable[[list[float]], float], error: float) -> list[bool]:
        return [
            math.isclose(statistic([amounts[each.cells[column]] for each in others]), amounts[text], rel_tol=error)
            for column in numeric
            if others and amounts.get(text := row.cells[column])
        ]

    left_out = set()

    def settle(row: Row, label: str, evident: bool, finding: str) -> None:
        if evident or setting == "skip":
            left_out.add(row.number)
        if setting is None:
            fate = "and is left out. To keep it, --set totals=keep"
            if not evident:
                fate = "but is kept as an item. To leave it out, --set totals=skip"
            warnings.warn(f"row {row.number}{label and f', {label!r},'} {finding}, {fate}", stacklevel=2)

    sections: list[list[Row]] = [[]]  # the rows before, between and after the labelled ones
    for row in table.rows:
        if row.number in marked:
            sections.append([])
        else:
            sections[-1].append(row)
    unsure = [row for row in table.rows if row.number in marked and not _NO_NAME.fullmatch(_word(marked[row.number]))]
    sums = {  # without the rows that may be totals, and with those of them that may well be items
        column: [math.fsum(amounts.get(row.cells[column], 0) for row in rows) for rows in (plain, plain + unsure)]
        for column in (numeric if marked else ())
    }
    for place, row in enumerate(row for row in table.rows if row.number in marked):
        label = marked[row.number]
        word = _word(label)
        if word in _STATISTICS:
            agreed = matches(row, plain, _STATISTICS[word], 10 * _ROUNDING) if not sections[place + 1] else []
            evident, finding = len(plain) > 1 and bool(agreed) and all(agreed), f"is the {word} of the others"
        else:
            agreed = [
                math.isclose(total, amounts[row.cells[column]], rel_tol=_ROUNDING)
                for column in numeric
                for total in sums[column][: 2 if _NO_NAME.fullmatch(word) else 1]
                if amounts.get(row.cells[column])
            ]
            subtotal = any(any(matches(row, rows, math.fsum, _ROUNDING)) for rows in sections[place : place + 2])
            evident, finding = any(agreed) or subtotal, "adds up the others"
        if evident or _NO_NAME.fullmatch(word):
            settle(row, label, evident, finding if evident else "does not look like an item")

    if setting != "keep" and not left_out and len(plain) > 2:
        *others, last = plain
        agreed = matches(last, others, math.fsum, 1e-9)
        named = [column for column in labels if all(row.cells[column] for row in others)]
        nameless = bool(named) and not any(last.cells[column] for column in labels)
        by_chance = len(others) == 2 and len(agreed) == 1  # as in 1, 2, 3
        if agreed and all(agreed) and (nameless or not by_chance):
            settle(last, "", nameless, "adds up the others")
    rows = [row for row in table.rows if row.number not in left_out]
    unread = [(row, column) for row in rows if row.number in marked for column in numeric]
    table.amounts((row, column) for row, column in unread if row.cells[column] not in amounts)  # refuses them
    return rows, amounts


def may_be_total(label: str) -> bool:
    word = _word(label)
    return bool(word) and bool(word in _STATISTICS or _MENTION.search(word) or _NO_NAME.fullmatch(word))


def _word(label: str) -> str:
    return label.lower().strip(" :.")
