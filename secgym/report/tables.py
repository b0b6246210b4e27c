"""A comparison as text, CSV, JSON and LaTeX. In each, a ratio keeps its caveats and a user's name stays text."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import RenderableType
from rich.text import Text

from secgym.errors import BadInput
from secgym.files.disk import PathLike, write_atomically
from secgym.files.formats.items import FORMULA
from secgym.model.score import Score
from secgym.report import formatting, terminal
from secgym.report.latex import escaped

_SCORED = ("ratio", "low", "high", "exact", "episodes", "seed", "value", "opt", "upper_bound", "opt_proved")
_FIELDS = ("instance", "algorithm", "params", *_SCORED, "overrun", "bound", "violates_bound", "refusal")
_COST_FIELDS = (
    *("lower_bound" if name == "upper_bound" else name for name in _FIELDS),
    "sense",
    "unbounded",
    "interval_note",
)


class Cell(NamedTuple):
    text: str
    marks: list[int]
    """The numbers of its footnotes."""


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`: a table of scores, which prints as text."""

    instances: list[str]
    algorithms: list[str]
    scores: list[list[Score | str]]
    """By instance, then by algorithm: its score, or the reason why it has none."""

    def save(self, path: PathLike) -> None:
        """Write the table as .csv, .json or .tex."""
        write_atomically(path, writer_for(Path(path))(self))

    def __str__(self) -> str:
        return terminal.as_text(*for_terminal(self))


def as_dict(comparison: Comparison) -> dict[str, Any]:
    """`results` has a record for each instance and algorithm, at full precision."""
    results = [
        dict.fromkeys(_fields(comparison)) | {"instance": instance, "algorithm": algorithm} | _record(cell)
        for instance, row in zip(comparison.instances, comparison.scores, strict=True)
        for algorithm, cell in zip(comparison.algorithms, row, strict=True)
    ]
    return {"instances": comparison.instances, "algorithms": comparison.algorithms, "results": results}


def as_json(comparison: Comparison) -> str:
    return json.dumps(as_dict(comparison), indent=2, allow_nan=False, default=repr) + "\n"


def as_csv(comparison: Comparison) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(_fields(comparison))
    for record in as_dict(comparison)["results"]:
        entries = (json.dumps(entry, default=repr) if isinstance(entry, dict) else entry for entry in record.values())
        writer.writerow(f"'{entry}" if isinstance(entry, str) and FORMULA.match(entry) else entry for entry in entries)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to see UTF-8


def for_terminal(comparison: Comparison) -> list[RenderableType]:
    cells, notes = _annotated(comparison)
    rows = [
        [algorithm, *(cell.text + "".join(f" ({mark})" for mark in cell.marks) for cell in row)]
        for algorithm, row in zip(comparison.algorithms, cells, strict=True)
    ]
    remarks = [_legend(comparison), *(f"({mark}) {note}" for mark, note in enumerate(notes, 1))]
    return [terminal.grid(["algorithm", *comparison.instances], rows), "", *map(Text, remarks)]


def as_latex(comparison: Comparison) -> str:
    """A `tabular` that needs no package. Its notes are rows of it, so that no ratio is pasted without them."""
    cells, notes = _annotated(comparison)
    width = len(comparison.instances)

    def marked(cell: Cell) -> str:
        figures = re.sub(
            r"e([+-]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", cell.text.replace(" [", r"\ [")
        )
        text = cell.text if cell.text[0].isalpha() else f"${figures}$"
        # In brackets, as a bare superscript would read as a power of the ratio.
        return text + (rf"\textsuperscript{{({','.join(map(str, cell.marks))})}}" if cell.marks else "")

    head = " & ".join(["algorithm", *map(escaped, comparison.instances)])
    # After a row's end, LaTeX would read a name that starts with [ or * as an option.
    body = [
        " & ".join([f"{{{escaped(algorithm)}}}", *map(marked, row)]) + r" \\"
        for algorithm, row in zip(comparison.algorithms, cells, strict=True)
    ]
    remarks = [escaped(_legend(comparison))]
    remarks += [rf"\textsuperscript{{({mark})}} {escaped(note)}" for mark, note in enumerate(notes, 1)]
    foot = [rf"\multicolumn{{{width + 1}}}{{p{{0.8\linewidth}}}}{{\footnotesize {remark}}} \\" for remark in remarks]
    lines = [rf"\begin{{tabular}}{{l{'r' * width}}}", r"\hline", rf"{head} \\", r"\hline", *body, r"\hline", *foot]
    return "\n".join([*lines, r"\end{tabular}", ""])


def writer_for(path: Path) -> Callable[[Comparison], str]:
    writers = {".csv": as_csv, ".json": as_json, ".tex": as_latex}
    if path.suffix.lower() not in writers:
        raise BadInput(f"{path}: the name should end in .csv, .json or .tex, which chooses the format")
    return writers[path.suffix.lower()]


def _is_of_costs(comparison: Comparison) -> bool:
    return any(isinstance(cell, Score) and cell.convention.is_cost for row in comparison.scores for cell in row)


def _fields(comparison: Comparison) -> tuple[str, ...]:
    return _COST_FIELDS if _is_of_costs(comparison) else _FIELDS


def _record(cell: Score | str) -> dict[str, Any]:
    if isinstance(cell, str):
        return {"refusal": formatting.printable(cell)}
    low, high = cell.interval or (None, None)
    known = cell.model_dump(include=set(_COST_FIELDS if cell.convention.is_cost else _FIELDS) - {"algorithm"})
    return known | {"low": low, "high": high, "opt_proved": cell.settled}


def _annotated(comparison: Comparison) -> tuple[list[list[Cell]], list[str]]:
    """A row of cells for each algorithm, and the footnotes that they refer to."""
    notes: dict[str, int] = {}

    def cell(score: Score | str) -> Cell:
        return Cell(_ratio(score), [notes.setdefault(note, len(notes) + 1) for note in _notes(score)])

    return [[cell(score) for score in row] for row in zip(*comparison.scores, strict=True)], list(notes)


def _ratio(score: Score | str) -> str:
    if isinstance(score, str) or score.ratio is None or score.interval is None:
        return "unbounded" if isinstance(score, Score) and score.unbounded else "none"
    return f"{score.ratio:.4g}" if score.exact else f"{score.ratio:.4g} {formatting.interval(score.interval)}"


def _notes(score: Score | str) -> list[str]:
    if isinstance(score, str):
        return [formatting.printable(score)]
    if score.ratio is None:
        return ["the optimum is 0"]
    lines = formatting.verdict(score)
    assumed = [f"the interval assumes that {score.interval_note}"] if score.interval_note else []
    return assumed + [lines[label] for label in ("VIOLATION", "caution", "overrun") if label in lines]


def _legend(comparison: Comparison) -> str:
    sampled = any(isinstance(cell, Score) and not cell.exact for row in comparison.scores for cell in row)
    quantity = "cost" if _is_of_costs(comparison) else "value"
    return f"Expected {quantity} over the optimum: exact{', or sampled with a 95% interval in brackets' * sampled}."
