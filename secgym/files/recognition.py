"""The formats that `import` reads, and how it tells them apart."""

import re
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from secgym.errors import BadInput
from secgym.files.formats import adwords, edges, items, knapsack, orlib, sequences
from secgym.files.formats.edges import Evidence
from secgym.files.formats.input_file import InputFile, ReadSettings
from secgym.files.formats.table import Header
from secgym.model.contents import Arrivals, BidTable, Contents


class Format(NamedTuple):
    """A reader, which returns every instance in a file."""

    read: Callable[[InputFile], Sequence[Contents]]
    problem: str | None
    """What a file becomes by default; None where that depends on its columns."""
    header: Callable[[InputFile], Header | None] | None = None
    """A table is known by its header; the other formats by counts that fit."""


FORMATS = {
    "csv": Format(items.read_items, None, items.items_header),
    "adwords": Format(adwords.read_adwords, "budgeted-allocation", adwords.bids_header),
    "orlib-mknap": Format(orlib.read_mknap, "submodular-packing"),
    "orlib-gap": Format(orlib.read_gap, "budgeted-allocation"),
    "orlib-scp": Format(orlib.read_scp, "submodular-secretary"),
    "pisinger": Format(knapsack.read_pairs, "submodular-packing"),
    "kplib": Format(knapsack.read_pairs, "submodular-packing"),
    "jooken": Format(knapsack.read_jooken, "submodular-packing"),
    "edge-list": Format(edges.read_edges, "submodular-secretary"),
    "orlib-binpack": Format(sequences.read_binpack, "bin-packing"),
    "bpplib": Format(sequences.read_bpplib, "bin-packing"),
    "list": Format(sequences.read_list, None),
}
_SEQUENCES = ["orlib-binpack", "bpplib", "list"]  # one figure an item: tried only where no other format is meant
_GRAPH = "edge-list"  # it declares no counts, so any two columns of whole numbers fit it
_COUNTED = [name for name, each in FORMATS.items() if not each.header and name not in (_GRAPH, *_SEQUENCES)]
_OR_LIBRARY_NAME = re.compile(
    r"^[ \t]*[A-Za-z]\S*\s*\n[ \t]*[0-9.]+[ \t]+[0-9]+[ \t]+[0-9]+\s*\n[ \t]*[0-9.]+\s*$", re.M
)
"""An instance's name, then `capacity n best`, then a size alone on its line."""
_KNAPSACKS = ["pisinger", "kplib", "jooken"]
_VARIANTS = {
    "mknap1": ["orlib-mknap"],
    "mknap2": ["orlib-mknap"],
    "rows": ["pisinger", "kplib"],
    "pairs": ["pisinger", "kplib", _GRAPH],
}


class _Reading(NamedTuple):
    """What one format makes of a file."""

    instances: Sequence[Contents]
    remarks: list[str]
    """Its warnings, held back until it is chosen."""


_Readings = dict[str, _Reading]


def items_problem(contents: Contents, settings: Collection[str]) -> str:
    """What a CSV or a list becomes by default."""
    if isinstance(contents, BidTable):
        return "budgeted-allocation"
    if isinstance(contents, Arrivals):
        return {"page": "paging", "rent": "ski-rental"}.get(
            contents.key, "scheduling" if "machines" in settings else "bin-packing"
        )
    unweighted = contents.weights is None or (contents.weights_optional and "k" in settings)
    return "submodular-secretary" if unweighted else "submodular-packing"


def check_settings(settings: ReadSettings, format_name: str) -> None:
    """Refuse a setting that this format would pass over."""
    takers = {
        "queries": ["adwords"],
        "totals": ["csv"],
        "variant": _VARIANTS.get(settings.variant or "", []),
        "columns": ["csv", "adwords", *_KNAPSACKS, _GRAPH],
    }
    for key, owners in takers.items():
        if getattr(settings, key) and format_name not in owners:
            raise BadInput(f"the setting {key} is for {', '.join(owners)}, and this is {format_name}")


def read_as(file: InputFile, name: str | None, key: str | None) -> tuple[str, Sequence[Contents]]:
    """A file's format, unless `name` gives it, and the instances in it. `key` is all that an item is to hold, if so."""
    if key and name in (None, "csv", "list"):
        return _read_sequence(file, name, key)
    try:
        return (name, FORMATS[name].read(file)) if name else recognise(file)
    except BadInput:
        if name in (None, "csv") and (found := _evident_sequence(file, name)):
            return found
        raise


def _read_sequence(file: InputFile, name: str | None, key: str) -> tuple[str, Sequence[Contents]]:
    _check_foreign(file)
    if name == "csv" or (name is None and (file.settings.columns or sequences.column_header(file, key))):
        return "csv", sequences.read_column(file, key)
    if name is None and key == "size":
        if _OR_LIBRARY_NAME.search(file.text):
            return "orlib-binpack", sequences.read_binpack(file)
        if reading := _try(file, ["bpplib"])[0].get("bpplib"):
            return "bpplib", reading.instances
    return "list", sequences.read_list(file, key)


def _evident_sequence(file: InputFile, name: str | None) -> tuple[str, Sequence[Contents]] | None:
    """For a file that no other format takes: its reading as sizes, pages or rents, if its layout leaves no doubt."""
    for key in ("size", "page", "rent"):
        if sequences.is_only_column(file, key):
            return "csv", sequences.read_column(file, key)
    if name is None and _OR_LIBRARY_NAME.search(file.text) and _first_width(file) is None:
        return "orlib-binpack", sequences.read_binpack(file)
    if name is None and _first_width(file) == 1 and file.stream().lines == file.stream().left:
        readings = _try(file, ["bpplib"])[0]
    else:
        readings = _try(file, [] if name else ["orlib-binpack"])[0]
    return next(((each, reading.instances) for each, reading in readings.items()), None)


def _check_foreign(file: InputFile) -> None:
    if not file.text.strip():
        raise BadInput("empty file")
    if file.text.lstrip().startswith("{"):
        raise BadInput("this is JSON, which needs no import: every command takes an instance file as it is")


def recognise(file: InputFile) -> tuple[str, Sequence[Contents]]:
    """The one format that a file fits, of those with several figures for an item, and the instances in it."""
    _check_foreign(file)
    headers = {name: header for name, each in FORMATS.items() if each.header and (header := each.header(file))}
    readings = _beneath_header(file, headers) if headers else _without_header(file)
    if len(readings) > 1:
        raise BadInput(f"it can be read as {' or as '.join(readings)}: choose with --from")
    name, reading = readings.popitem()
    for remark in reading.remarks:
        warnings.warn(remark, stacklevel=2)
    return name, reading.instances


def _beneath_header(file: InputFile, headers: dict[str, Header]) -> _Readings:
    """A header may also head a copy of a counted format. But a table with a fault must not pass for one by chance."""
    readings, faults = _try(file, [*headers])
    table, header = next(iter(headers.items()))
    width = _first_width(file)
    words = re.findall("[a-z]+", file.text.split("\n", header.line)[header.line - 1].lower())
    synonyms_only = table == "csv" and not file.settings.columns and not {"value", "covers"} & {*words}
    if width and (header.absent or file.stream().first_line < header.line):  # the counts come before any header
        counted, others = _try(file, _counted(file))
        if counted:
            return _with_doubt(counted, table) if readings and header.absent and not file.settings.variant else counted
        if header.separator == " " and not file.settings.columns:
            raise _fits_nothing(others)
    elif width and synonyms_only and not readings and (counted := _try(file, _counted(file))[0]):
        return _with_doubt(counted, table)  # 'Profits' is as likely a title
    elif words == ["v", "w"] and synonyms_only and edges.graph_signs(file).evidence >= Evidence.DENSE:
        readings |= _try(file, [_GRAPH])[0]
    elif width == 1 and not readings:  # a count on a line of its own
        readings = _try(file, _counted(file))[0]
    elif width == 2 and (counted := _try(file, ["pisinger"])[0]):
        count_first = _count_is_first(file, counted["pisinger"])
        if header.separator == " " and (count_first or not readings):
            return _with_doubt(counted, table) if readings else counted
        if not readings:
            raise BadInput(f"{faults[table]}. If this is not {table} but pisinger, say so with --from")
        if count_first:
            readings |= counted
    if not readings:
        raise BadInput(faults[table])
    return readings


def _without_header(file: InputFile) -> _Readings:
    readings, faults = _try(file, _counted(file))
    evidence, counts, nodes = edges.graph_signs(file)
    surely_graph = evidence == Evidence.CLEAR or (evidence and counts and counts[0] == nodes)
    if surely_graph and "pisinger" in readings and not _count_is_first(file, readings["pisinger"]):
        del readings["pisinger"]
    if readings:
        odd_shape = evidence >= Evidence.DENSE and readings.keys() & {"orlib-mknap", "orlib-scp"}  # in two columns
        if evidence == Evidence.CLEAR or (evidence and counts) or odd_shape:
            return readings | _try(file, [_GRAPH])[0]
        if (_first_width(file) or 0) > 3 and file.stream().lines > 1 and "pisinger" not in readings:
            return _with_doubt(readings, "rows of numbers with no counts")  # counts have a short line of their own
        doubtful = evidence >= (Evidence.DENSE if "pisinger" in readings else Evidence.SHARED)
        return _with_doubt(readings, _GRAPH) if doubtful else readings
    if file.settings.columns and evidence != Evidence.CLEAR:
        raise BadInput(_try(file, ["csv"])[1]["csv"])
    readings, fault = _try(file, [_GRAPH])
    if not readings or not evidence:
        unsupported = {_GRAPH: "nothing shows that the numbers are nodes. If they are, say so with --from edge-list"}
        raise _fits_nothing(faults | (fault or unsupported))
    if evidence != Evidence.CLEAR:
        damage = f" As a knapsack file it is damaged ({faults['pisinger']})." if "pisinger" in faults else ""
        readings[_GRAPH].remarks.append(
            f"read as {_GRAPH}, as the numbers look like nodes: confirm it with --from {_GRAPH}. "
            f"If each line is an item, --set columns=value,weight.{damage}"
        )
    return readings


def _counted(file: InputFile) -> list[str]:
    """The formats with counts that the settings leave open."""
    names = _VARIANTS.get(file.settings.variant or "", _KNAPSACKS if file.settings.columns else _COUNTED)
    return [name for name in names if name != _GRAPH]


def _count_is_first(file: InputFile, knapsack: _Reading) -> bool:
    return len(knapsack.instances[0].names) == file.stream().peek(1)[0]


def _with_doubt(readings: _Readings, rival: str) -> _Readings:
    for name, reading in readings.items():
        reading.remarks.append(f"read as {name}, as its counts fit. It may also be {rival}: choose with --from")
    return readings


def _try(file: InputFile, names: list[str]) -> tuple[_Readings, dict[str, str]]:
    """The different readings, and why the other formats gave none."""
    readings: _Readings = {}
    faults = {}
    for name in names:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found = FORMATS[name].read(file)
            except BadInput as fault:
                faults[name] = str(fault)
                continue
        if all(found != other.instances for other in readings.values()):
            readings[name] = _Reading(found, [str(each.message) for each in caught if each.category is UserWarning])
    return readings, faults


def _first_width(file: InputFile) -> int | None:
    try:
        return file.stream().width(0)
    except BadInput:
        return None


def _fits_nothing(faults: dict[str, str]) -> BadInput:
    by_cause = {f"no row is a header with 'value' or 'covers'. Name the columns with {items.HOW_TO_NAME}": ["csv"]}
    for name, cause in faults.items():
        by_cause.setdefault(cause, []).append(name)
    reasons = "".join(f"\n  as {', '.join(names)}: {cause}" for cause, names in by_cause.items())
    return BadInput(f"it fits no format:{reasons}\nFor a plain list of sizes or pages, say which with --problem")
