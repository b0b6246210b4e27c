"""Instances and replays as CSV, for spreadsheets and data frames."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

from secgym import limits
from secgym.errors import BadInput
from secgym.files.disk import PathLike, write_atomically
from secgym.files.formats.headings import HEADINGS
from secgym.files.formats.items import FORMULA
from secgym.files.formats.totals import may_be_total
from secgym.files.importing import only_key
from secgym.files.instances import InstanceLike, load
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.ratio import Convention
from secgym.report.formatting import target_text
from secgym.report.replay import Replay

_LISTED = "covers"
"""The one key whose numbers share a cell. Any other has a column for each."""


def export_csv(source: InstanceLike | Replay, path: PathLike) -> dict[str, Any] | None:
    """Write an instance with an item a row, or a replay with an arrival a row.

    Returns the settings with which `import_file` reads the instance back, or None if the CSV cannot give it back.
    """
    if isinstance(source, Replay):
        _write(path, _replay_columns(source))
        return None
    data = (instance := load(source)).to_dict()
    items = data.pop("items")
    _write(path, _item_columns(items))
    headings = (*HEADINGS, only_key(instance.problem))
    readable = bool(items) and all(
        key in headings and all(key == "name" or _is_flat(item.get(key)) for item in items) for key in _keys(items)
    )
    if any(may_be_total(item.get("name", "")) for item in items):
        data["totals"] = "keep"
    return {key: value for key, value in data.items() if key not in ("format", "problem")} if readable else None


def _item_columns(items: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for key in _keys(items):
        entries = [item.get(key) for item in items]
        present = [entry for entry in entries if entry is not None]
        if not all(map(_is_flat, present)):
            columns[key] = [None if entry is None else json.dumps(entry, ensure_ascii=False) for entry in entries]
        elif key == _LISTED:
            columns[key] = [None if entry is None else " ".join(map(str, entry)) or "[]" for entry in entries]
        elif isinstance(present[0], list | dict):
            columns |= _spread(key, entries)
        else:
            columns[key] = entries
    return columns


def _spread(key: str, entries: list[Any]) -> dict[str, list[Any]]:
    """Lists, or sparse maps, as the columns key_0, key_1 and so on, of which only those in use are written."""
    maps = [
        {int(place): x for place, x in entry.items()} if isinstance(entry, dict) else dict(enumerate(entry or ()))
        for entry in entries
    ]
    places = sorted({0}.union(*maps))
    _check_size(len(maps), len(places))
    return {
        f"{key}_{place}" if len(places) > 1 else key: [
            None if entry is None else numbers.get(place, 0) for entry, numbers in zip(entries, maps, strict=True)
        ]
        for place in places
    }


def _replay_columns(replay: Replay) -> dict[str, list[Any]]:
    steps = replay.steps
    columns: dict[str, list[Any]] = {"step": [*range(1, len(steps) + 1)], "item": [step.item for step in steps]}
    columns |= _item_columns([_item(replay.instance, step.item) for step in steps])
    columns["algorithm"] = [_moves_text(step.moves, step.item) for step in steps]
    columns["optimum"] = [_moves_text(step.optimum, step.item) for step in steps]
    columns[Convention(replay.instance.sense).so_far] = [step.value for step in steps]
    for prefix, quantities in (("share", [step.gauges for step in steps]), ("note", [step.notes for step in steps])):
        names = _keys(quantities)
        _check_size(len(steps), len(names))
        columns |= {f"{prefix}: {name}": [each.get(name) for each in quantities] for name in names}
    return columns


def _item(instance: Instance, index: int) -> dict[str, Any]:
    return instance.items[index].model_dump(mode="json", exclude_none=True) if index < len(instance.items) else {}


def _moves_text(moves: Sequence[Move], item: int) -> str:
    """Every move, to full precision, where the terminal would shorten them."""
    return "; ".join(
        move.verb
        + ("" if move.fraction == 1 else f" {float(move.fraction)!r}")
        + ("" if move.item == item else f" {move.item}")
        + target_text(move)
        for move in moves
    )


def _keys(records: Iterable[dict[str, Any]]) -> list[str]:
    """In the order in which they occur, but for `name`, which comes first."""
    return sorted(dict.fromkeys(key for record in records for key in record), key=lambda key: key != "name")


def _is_flat(entry: Any) -> bool:
    return entry is not None and not (isinstance(entry, list) and {list, dict} & {*map(type, entry)})


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > limits.CELLS:
        raise BadInput(f"a CSV of {rows:,} rows by {columns:,} columns is past the limit of {limits.CELLS:,} cells")


def _write(path: PathLike, columns: dict[str, list[Any]]) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    text = buffer.getvalue()
    write_atomically(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to see UTF-8


def _cell(entry: Any) -> Any:
    if isinstance(entry, float):
        return repr(entry).removesuffix(".0")
    return f"'{entry}" if isinstance(entry, str) and FORMULA.match(entry) else entry
