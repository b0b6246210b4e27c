"""Refusing a JSON file that is past a limit before it is built, which takes up to a hundred times its size."""

import re
from itertools import takewhile
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from secgym import limits
from secgym.errors import BadInput
from secgym.validation import validated

_LIST = re.compile(  # but for a short list of numbers, which needs no counting
    r'"\s*(items|marginals|capacities|costs|density_bounds)\s*"\s*:\s*\[(?![^][{"]{0,1000}\])', re.IGNORECASE | re.ASCII
)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_LARGEST_CHUNK = 2**20
_FIRST_ITEMS = 1000
_SIZE = re.compile(r'"(dimensions|agents|horizon)"\s*:\s*([0-9]{7,99})\s*[,}]|"(?:certificate|failure)"\s*:', re.I)
_CUT_MAY_CAUSE = {"value_error", "assertion_error", "too_short"}


def check_sizes(text: str) -> None:
    """Check the declared sizes, and count the entries of each list that has a limit, in a long text itself."""
    if text.count(",") < min(limits.ITEMS, limits.DIMENSIONS):
        return
    text = text.replace("\\\\", "").replace('\\"', "")  # so that every quotation mark opens or closes a string
    for match in takewhile(lambda match: match[1], _SIZE.finditer(text)):  # an algorithm's parameters are its own
        most = limits.HORIZON if match[1].lower() == "horizon" else limits.DIMENSIONS
        if int(match[2]) > most:
            raise BadInput(f"{match[1]}: {int(match[2]):,}, and the limit is {most:,}")
    for match in _LIST.finditer(text):
        key = match[1].lower()
        most = limits.ITEMS if key in ("items", "marginals") else limits.DIMENSIONS
        if _is_longer(text, match.end(), most):
            raise BadInput(f"{key}: too many entries, and the limit is {most:,}")


def _is_longer(text: str, start: int, most: int) -> bool:
    """Whether the list whose entries begin at `start` has more than `most`."""
    commas, depth, quoted, size = 0, 0, False, 256
    while start < len(text):
        marks = np.frombuffer(text[start : start + size].encode(errors="ignore").translate(None, _NOT_STRUCTURE), "S1")
        start, size = start + size, min(4 * size, _LARGEST_CHUNK)
        if not len(marks):
            continue
        in_string = np.logical_xor.accumulate(marks == b'"') ^ quoted
        quoted, marks = bool(in_string[-1]), marks[~in_string]
        steps = ((marks == b"[") | (marks == b"{")).astype(np.int64) - ((marks == b"]") | (marks == b"}"))
        depths = depth + np.cumsum(steps)
        within = np.logical_and.accumulate(depths >= 0)
        if (depths[within] >= limits.NESTING).any():
            raise BadInput(f"nested more than {limits.NESTING} deep")
        commas += int(np.count_nonzero(within & (depths == 0) & (marks == b",")))
        if commas >= most or not within.all():
            break
        depth += int(steps.sum())
    return commas >= most


def check_start(model: type[BaseModel], data: dict[str, Any]) -> None:
    """Try the other keys with the first few items: pydantic builds every item before it reports any fault."""
    items = data.get("items")
    if isinstance(items, list) and len(items) > _FIRST_ITEMS:
        start = data | {"items": items[:_FIRST_ITEMS]}
        try:
            model.model_validate(start)
        except ValidationError as error:
            if _CUT_MAY_CAUSE.isdisjoint(fault["type"] for fault in error.errors()):
                validated(model, start)  # raises the fault in plain words
