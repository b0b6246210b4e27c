"""Tables for the terminal. Every cell is plain text, never markup."""

import io
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from secgym.model.instance import Instance
from secgym.model.optimum import Witness
from secgym.report import formatting
from secgym.report.replay import Replay

_MOST_ROWS = 60
_STYLES = {"ratio": "bold", "VIOLATION": "bold red", "caution": "yellow"}


def facts(lines: Mapping[str, str]) -> Table:
    result = Table.grid(padding=(0, 2))
    result.add_column(style="dim", no_wrap=True)
    result.add_column(overflow="fold")
    for label, text in lines.items():
        result.add_row(Text(label), Text(text, style=_STYLES.get(label, "")))
    return result


def table(rows: Sequence[Mapping[str, str]], order: Iterable[str] = ()) -> Table:
    names = formatting.columns(rows, order)
    return grid(names, ([row.get(name, "") for name in names] for row in rows))


def grid(names: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        result.add_column(Text(formatting.printable(name)), overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def instance_table(instance: Instance, witness: Witness) -> RenderableType:
    return Group(
        Text(formatting.setting(instance)), table(formatting.item_rows(instance, witness, _MOST_ROWS), ("item", "name"))
    )


def replay_table(replay: Replay) -> Table:
    """A row for each arrival, but one for a whole run of rejected padding."""
    rows: list[dict[str, str]] = []
    run_start, total = 0, "cost" if replay.instance.sense == "min" else "holds"
    for turn, step in enumerate(replay.steps, 1):
        if step.item >= len(replay.instance.items) and not step.moves:
            if not run_start:
                run_start = turn
                rows.append({"item": "padding", "algorithm": "reject"})
            rows[-1]["step"] = f"{run_start}-{turn}" if turn > run_start else str(turn)
            if turn > 1 and step.value != replay.steps[turn - 2].value:
                rows[-1][total] = formatting.number(step.value)
            continue
        run_start = 0
        rows.append(
            {"step": str(turn), "item": str(step.item) if step.item < len(replay.instance.items) else "padding"}
            | formatting.item_cells(replay.instance, step.item)
            | {name: f"{quantity:.5g}" for name, quantity in step.notes.items()}
            | {
                "algorithm": formatting.describe_moves(step.moves, step.item) or formatting.no_move(replay.instance),
                total: formatting.number(step.value),
            }
            | {"optimum": formatting.describe_moves(step.optimum, step.item)}
        )
    last = ("algorithm", total, "optimum")
    return table(rows, ["step", "item", *(name for row in rows for name in row if name not in last)])


def as_text(*parts: RenderableType) -> str:
    """Tables as a plain string, for a message."""
    buffer = io.StringIO()
    Console(file=buffer, width=120, color_system=None, force_jupyter=False, markup=False, emoji=False).print(
        Group(*parts)
    )
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
