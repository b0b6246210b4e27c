"""Any state of a problem as nested tuples of numbers and text, which can be compared, hashed and written as JSON."""

import dataclasses
import inspect
import math
from collections import deque
from collections.abc import Mapping, Set
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

from secgym.errors import BadInput

_DEEPEST = 20


def frozen(data: Any, depth: int = 0) -> Any:
    """Nothing is rounded, so states that merge are truly equal."""
    if isinstance(data, float):
        return float(data) if math.isfinite(data) else str(data)
    if data is None or type(data) in (int, bool, str):
        return data
    if depth > _DEEPEST:
        raise _refusal(f"is nested more than {_DEEPEST} deep, or refers to itself")
    if isinstance(data, list | tuple | deque | range | bytes | bytearray):
        return tuple([frozen(part, depth + 1) for part in data])
    if isinstance(data, Mapping):
        return frozen(list(data.items()), depth)
    if isinstance(data, Set):
        return tuple(sorted((frozen(part, depth + 1) for part in data), key=repr))
    if isinstance(data, np.ndarray | np.generic):
        return frozen(data.tolist(), depth + 1)
    if isinstance(data, Enum | Fraction):
        return str(data)
    if hasattr(data, "__dict__") and type(data).__base__ is object and not inspect.isroutine(data):
        return type(data).__name__, frozen(vars(data), depth + 1)
    if dataclasses.is_dataclass(data):
        return frozen([getattr(data, field.name) for field in dataclasses.fields(data)], depth)
    raise _refusal(f"holds a {type(data).__name__}")


def _refusal(cause: str) -> BadInput:
    return BadInput(f"minimax cannot compare the problem's states, as one {cause}. Give it a method state_key(self)")
