"""Instances, moves and scores in words, the same in the terminal and on a page."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from secgym.base import lookup
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.optimum import Witness
from secgym.model.prediction import StoredError
from secgym.model.score import Score
from secgym.report.graphs import as_graph

_LONGEST_LIST = 12


def number(quantity: float) -> str:
    return f"{quantity:.0f}" if 1e6 <= abs(quantity) < 1e12 else f"{quantity:.7g}"


def brief(quantity: float) -> str:
    """For a label: four digits, or all of a whole part that is no longer than its exponent form."""
    return (
        f"{quantity:,.0f}" if 1e3 <= abs(quantity) < 1e6 else f"{quantity:.4g}".replace("e+0", "e").replace("e-0", "e-")
    )


def printable(text: str) -> str:
    """A user's text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def clipped(text: str, most: int) -> str:
    """Without its middle, as both ends of a path or a name tell it from others."""
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-(most // 2 - 3) :]}"


def shortened(text: str, most: int) -> str:
    """Cut between words, as half a number would read as another."""
    return text if len(text) <= most else f"{text[:most].rpartition(' ')[0] or text[:most]} ..."


def phrase(data: Any, nested: bool = False) -> str:
    """A part of an instance file, without JSON's punctuation."""
    if isinstance(data, dict):
        if set(data) == {"type"}:
            return phrase(data["type"])
        parts = [
            phrase(part) if key == "type" else f"{key}{': ' if key.isdigit() else ' '}{phrase(part, True)}"
            for key, part in data.items()
        ]
    elif isinstance(data, list):
        parts = [phrase(part, True) for part in data[: _LONGEST_LIST + 1]]
    else:
        return number(data) if isinstance(data, float) else printable(str(data))
    if len(data) > _LONGEST_LIST:
        parts[_LONGEST_LIST:] = [f"... {len(data) - _LONGEST_LIST} more"]
    text = ", ".join(parts)
    return (f"[{text}]" if isinstance(data, list) else f"({text})") if nested else text


def header(instance: Instance) -> dict[str, str]:
    """The instance's settings."""
    data = instance.model_dump(
        mode="json", exclude_none=True, exclude={"format", "problem", "name", "items"}, fallback=repr
    )
    if not instance.redefines("order"):  # it is said in words
        data.pop("order", None)
    return {key: phrase(part) for key, part in data.items()}


def setting(instance: Instance) -> str:
    settings = "; ".join(f"{key} {text}" for key, text in header(instance).items())
    return f"{instance.problem}, {'in random order' if instance.random_order else 'in this order'}: {settings}"


def item_cells(instance: Instance, index: int) -> dict[str, str]:
    """An item's keys; none for padding."""
    if index >= len(instance.items):
        return {}
    data = instance.items[index].model_dump(mode="json", exclude_none=True)
    if "value" not in data and isinstance(alone := getattr(instance.views[index], "value", None), float):
        data["value alone"] = alone
    return {key: phrase(part) for key, part in as_graph(instance, data).items()}


def item_rows(instance: Instance, witness: Witness, most: int) -> list[dict[str, str]]:
    """The items, with runs of equal ones on one row, and what the optimum does with them."""
    optimal = lookup.problem(instance.problem).moves_by_item(instance, witness)
    rows: list[dict[str, str]] = []
    first, previous = 0, None
    for index in range(len(instance.items)):
        row = item_cells(instance, index) | {"optimum": describe_moves(optimal.get(index, []), index)}
        if row == previous and instance.items[index] == instance.items[first]:
            rows[-1]["item"] = f"{first}-{index}"
        elif len(rows) == most:
            rows.append({"item": f"{len(instance.items) - index} more"})
            break
        else:
            first, previous = index, row
            rows.append({"item": str(index)} | row)
    return rows


def columns(rows: Sequence[Mapping[str, str]], order: Iterable[str] = ()) -> list[str]:
    """The headings of a table, those of `order` first. Columns that are empty throughout are left out."""
    names = dict.fromkeys([*order, *(name for row in rows for name in row)])
    return [name for name in names if any(row.get(name) for row in rows)]


def describe_moves(moves: Sequence[Move], item: int) -> str:
    """What was done at the arrival of `item`."""
    words = []
    for move in moves[:_LONGEST_LIST]:
        amount = "" if move.fraction == 1 else f" {move.fraction:.4g}"
        which = "" if move.item == item else f" {move.item}"
        words.append(f"{move.verb}{amount}{which}{target_text(move)}")
    return ", ".join(words + [f"... {len(moves) - _LONGEST_LIST} more"] * (len(moves) > _LONGEST_LIST))


def no_move(instance: Instance) -> str:
    """What a turn without a move is called. Where there is a cost, an item cannot be turned away."""
    return "no move" if instance.sense == "min" else "reject"


def target_text(move: Move) -> str:
    """As in `place to 2`; but `evict 2` for a one-class problem's move whose only argument that is."""
    if move.target is None:
        return ""
    return f" {move.target}" if getattr(move, "call", None) == (move.verb, move.target) else f" to {move.target}"


def algorithm_title(algorithm: str, params: Mapping[str, Any]) -> str:
    given = ", ".join(f"{name}={phrase(value)}" for name, value in params.items() if value is not None)
    return printable(f"{algorithm} ({given})" if given else algorithm)


def ratio(quantity: float) -> str:
    if quantity == math.inf:
        return "unbounded"
    return f"{quantity:.6g} = 1/{1 / quantity:,.1f}" if 1e-12 < quantity < 0.05 else f"{quantity:.6g}"


def interval(ends: tuple[float, float]) -> str:
    """To four digits, rounded outwards."""
    roundings = (Context(4, ROUND_FLOOR), Context(4, ROUND_CEILING))
    low, high = (float(rounding.create_decimal(str(end))) for rounding, end in zip(roundings, ends, strict=True))
    return f"[{low:.4g}, {high:.4g}]"


def precision(score: Score, claimed: bool = False) -> str:
    """The few words that go beside a ratio. One that is only `claimed` is never called exact."""
    if score.interval is None:
        return ""
    if score.exact:
        return "not checked" if claimed else "exact"
    return f"{'not checked; claimed ' * claimed}95%: {interval(score.interval)}"


def searched(evaluations: int, refused: int) -> str:
    return f"{evaluations:,} instances" + (f", of which the algorithm's check refused {refused:,}" if refused else "")


def prediction(read: Any, perfect: Any, error: StoredError | None) -> str:
    """What an algorithm `read` as its prediction, and how far that is from the `perfect` one."""
    if not error:
        return f"{phrase(read, True)}, which is perfect: an error of 0"
    return f"{phrase(read, True)} in place of {phrase(perfect, True)}: an error of {float(error):.6g}"


def verdict(score: Score, claimed: bool = False) -> dict[str, str]:
    """The score as labelled lines. `claimed` says that its value is a certificate's word."""
    convention = score.convention
    if score.unbounded:
        measured = f"unbounded, as the algorithm pays and the optimum is 0{' (as claimed)' * claimed}"
    elif score.ratio is None or score.interval is None:
        measured = f"none, as the optimum is {number(score.opt)}"
    elif claimed:
        measured = f"{ratio(score.ratio)}, as claimed ({precision(score, claimed)})"
    elif score.exact:
        measured = f"{ratio(score.ratio)}, exact ({score.method})"
    else:
        low, high = score.interval
        measured = (
            f"{ratio(score.ratio)}, 95% interval [{low:.5g}, {high:.5g}] "
            f"(Monte Carlo, {score.episodes:,} episodes, seed {score.seed})"
        )
    note = printable(score.bound_note)
    ends = score.interval and (score.interval[0] * score.opt, score.interval[1] * score.opt)
    doubt = " (as claimed)" if claimed else "" if score.exact else f" (95%: {interval(ends)})" if ends else " (sampled)"
    lines = {
        "algorithm": algorithm_title(score.algorithm, score.params),
        "ratio": printable(measured),
        "proved bound": f"none applies: {note}" if score.bound is None else f"{ratio(score.bound)} ({note})",
        convention.quantity: f"{number(score.value)}{doubt} against an optimum of {number(score.opt)}",
    }
    if score.assumptions:
        lines["assuming"] = printable("; ".join(score.assumptions))
    if score.prediction is not None:
        lines["prediction"] = prediction(score.prediction, score.perfect_prediction, score.prediction_error)
        if score.error is not None:
            lines["prediction"] += f"; the search allowed {float(score.error):g}"
    if score.interval_note:
        lines["interval assumes"] = printable(score.interval_note)
    if not score.settled:
        bound, worst = score.optimum.bound, ends[convention.is_cost] if ends and not score.exact else score.value
        way, extreme = ("down", "high") if convention.is_cost else ("up", "low")
        lines["caution"] = f"the optimum is not proved: it may be {way} to {number(bound)}"
        if (hardest := convention.ratio(worst, bound)) is not None:
            lines["caution"] += f", and the ratio as {extreme} as {ratio(hardest)}"
    if score.overrun:
        lines["overrun"] = f"the algorithm had {1 + score.overrun:.4g} times the optimum's resources"
    if score.violates_bound:
        lines["VIOLATION"] = (
            f"the ratio is {convention.beyond} the proved bound, checked twice: a flaw in the paper, or a bug here"
        )
    return lines
