"""The Adwords exercise: a table of bids, and a second file with a query on each line."""

import warnings

from secgym import limits
from secgym.errors import BadInput
from secgym.files.disk import read_text
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.table import Header, Row, Table, find_header, read_table, unify
from secgym.model.contents import BidTable, listing

_COLUMNS = ("advertiser", "keyword", "bid", "budget")
_SYNONYMS = {
    "advertiser": "advertisers advertiser_id advertiser_name bidder bidders bidder_id",
    "keyword": "keywords query queries",
    "bid": "bids bid_value bid_amount bid_price",
    "budget": "budgets daily_budget",
}
_MEANINGS = {word: column for column, words in _SYNONYMS.items() for word in words.split()}

_Amounts = dict[str, float]
"""By advertiser."""


def bids_header(file: InputFile) -> Header | None:
    def known(headings: list[str]) -> int:
        found = {*_COLUMNS} & {*map(_meaning, headings)}
        return len(found) if found >= {*_COLUMNS[1:]} else 0

    return find_header(file, known)


def read_adwords(file: InputFile) -> list[BidTable]:
    if (header := bids_header(file)) is None:
        raise BadInput(f"no row is a header with {', '.join(_COLUMNS)}. Name them with --set columns=bid:HEADING,...")
    if file.settings.queries is None:
        raise BadInput("these are the bids: name the file of queries with --set queries=FILE")
    lines = read_text(file.settings.queries, file.settings.encoding).split("\n")
    queries = [query for line in lines if (query := line.strip())]
    table = read_table(file, header)
    columns = _columns(table, header.line)
    usual = unify([*table.texts(columns[1]), *queries])
    bids, budgets = _bids(table, columns, usual)
    if len(queries) > limits.ITEMS or (len(queries) + len(bids)) * len(budgets) > limits.CELLS:
        raise BadInput(
            f"{len(queries):,} queries and {len(bids):,} keywords by {len(budgets):,} advertisers, "
            f"and the limits are {limits.ITEMS:,} items and {limits.CELLS:,} cells"
        )
    unsold = [query for query in queries if usual[query] not in bids]
    if len(unsold) == len(queries):
        raise BadInput(f"no line of {file.settings.queries} is a keyword with a bid")
    if unsold:
        warnings.warn(f"nobody bids on these queries: {listing([*dict.fromkeys(unsold)])}", stacklevel=2)
    offers = {keyword: [bid.get(advertiser, 0.0) for advertiser in budgets] for keyword, bid in bids.items()}
    nothing = [0.0] * len(budgets)
    values = [offers.get(usual[query], nothing) for query in queries]
    return [BidTable(queries, values, values, list(budgets.values()))]


def _meaning(title: str) -> str:
    return _MEANINGS.get(title, title)


def _columns(table: Table, line: int) -> list[int]:
    meanings = [_meaning(title) for title in table.headings]
    for column, meaning in enumerate(meanings):  # a named column goes before a heading, and that before a synonym
        rivals = [*map(_meaning, table.named.values()), *(table.headings if table.headings[column] != meaning else ())]
        if column not in table.named and meaning in rivals:
            meanings[column] = ""
    if "advertiser" not in meanings:
        spare = [column for column, meaning in enumerate(meanings) if meaning not in _COLUMNS]
        if len(spare) != 1:
            raise BadInput(f"row {line}: say which column is the advertiser with --set columns=advertiser:HEADING")
        meanings[spare[0]] = "advertiser"
        warnings.warn(
            f"column {table.title(spare[0])} is read as the advertiser. "
            f"To confirm it, --set columns=advertiser:{spare[0] + 1}",
            stacklevel=2,
        )
    for column, meaning in enumerate(meanings):
        if meaning not in _COLUMNS:
            warnings.warn(f"column {table.title(column)} is ignored", stacklevel=2)
        elif meanings.count(meaning) > 1:
            raise BadInput(f"row {line}: two columns give the {meaning}. Choose with --set columns={meaning}:PLACE")
    return [meanings.index(meaning) for meaning in _COLUMNS]


def _bids(table: Table, columns: list[int], usual: dict[str, str]) -> tuple[dict[str, _Amounts], _Amounts]:
    """The bids on each keyword, and the budgets in the order in which the advertisers appear."""
    who, what, bid, budget = columns
    funded = [row for row in table.rows if row.cells[budget]]
    amounts = table.amounts([*((row, bid) for row in table.rows), *((row, budget) for row in funded)])

    def fault(row: Row, cause: str) -> BadInput:
        return BadInput(f"row {row.number}: advertiser {row.cells[who]!r} {cause}")

    budgets: _Amounts = {}
    for row in funded:
        amount = amounts[row.cells[budget]]
        if not amount or budgets.setdefault(row.cells[who], amount) != amount:
            raise fault(row, "has two different budgets" if amount else "has a budget of 0")
    bids: dict[str, _Amounts] = {}
    for row in table.rows:
        for column in (who, what):
            if not row.cells[column]:
                raise BadInput(f"{table.place(row, column)}: empty")
        offers = bids.setdefault(usual[row.cells[what]], {})
        if row.cells[who] not in budgets:
            raise fault(row, "has no budget")
        if row.cells[who] in offers:
            raise fault(row, f"bids twice on {row.cells[what]!r}")
        offers[row.cells[who]] = amounts[row.cells[bid]]
    return bids, {advertiser: budgets[advertiser] for advertiser in table.texts(who)}
