"""Running a kernel (a function written for numba) as Python, with the results of its machine code, bit for bit.

Where Python might differ, or the call is taking too long, its writes are undone and `NeedsCompiling` is raised.
"""

import ctypes
import math
import os
import threading
import time
from collections import namedtuple
from collections.abc import Callable
from functools import lru_cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Only what is known to agree with numba. A kernel that asks for any other name is compiled.
_SAME_IN_MATH = "asinh ceil copysign e exp expm1 floor inf isinf isnan log log10 log1p nan pi sinh sqrt"
_SAME_IN_NUMPY = "arange bool_ empty float64 full inf int8 int16 int32 int64 nan ones rint zeros"
_MATH = SimpleNamespace(**{name: getattr(math, name) for name in _SAME_IN_MATH.split()})
_NUMPY = SimpleNamespace(**{name: getattr(np, name) for name in _SAME_IN_NUMPY.split()})
_NUMPY.exp, _NUMPY.log = math.exp, math.log  # numba calls the C library, and NumPy has its own
if os.name == "posix":  # as Python has its own lgamma
    _MATH.lgamma = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("lgamma", ctypes.CDLL(None)))
_LONG_RANGE = 1000
_call = threading.local()


class NeedsCompiling(Exception):
    """The call was not made, and its arguments are as they were."""


def as_python(function: FunctionType, callees: dict[str, Callable[..., Any]]) -> Callable[..., Any]:
    """A copy of `function` for `interpret`, with the given functions in place of the kernels that it calls."""
    names = {**function.__globals__, "math": _MATH, "np": _NUMPY, "range": _timed_range, **callees}
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call what `as_python` returned, for about `seconds` at most."""
    saved: list[tuple[NDArray[Any], NDArray[Any]]] = []
    widened: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}
    arguments = _converted(arguments, saved, widened)
    _call.deadline = time.perf_counter() + seconds
    try:
        with np.errstate(all="ignore", over="raise"):  # the two overflow at different widths
            result = function(*arguments)
    # Machine code carries on with inf or nan where Python raises, as in a division by zero.
    except (NeedsCompiling, ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        for array, before in saved:
            array[...] = before
        raise NeedsCompiling from error
    for array, wide in widened.values():
        if array.flags.writeable:
            array[...] = wide
    return _unboxed(result)


def _timed_range(*bounds: int) -> Any:
    """Every long computation in a kernel passes through a `range`, so that is where the clock is read."""
    if time.perf_counter() > _call.deadline:
        raise NeedsCompiling
    numbers = range(*bounds)
    if len(numbers) <= _LONG_RANGE:
        return numbers
    starts = range(0, len(numbers), _LONG_RANGE)
    return (number for start in starts for _ in _timed_range(1) for number in numbers[start : start + _LONG_RANGE])


def _converted(value: Any, saved: list[Any], widened: dict[int, Any]) -> Any:
    """`value` in a form that Python reads as numba does. Notes each array that may be written, with its copy."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [_converted(part, saved, widened) for part in value])
    if not isinstance(value, np.ndarray):
        return _unboxed(_converted(np.array([value]), [], {})[0]) if isinstance(value, np.generic) else value
    kind = value.dtype
    if kind.char in "dlq?" and kind.itemsize != 4:
        if value.flags.writeable:
            saved.append((value, value.copy()))
        return value
    if kind.names:
        return _records(kind, value.tobytes())
    if kind.kind == "i":  # numba does all whole arithmetic in 64 bits
        return widened.setdefault(id(value), (value, value.astype(np.int64)))[1]
    raise NeedsCompiling  # NumPy and numba promote float32 and unsigned numbers differently


@lru_cache(maxsize=16)
def _records(kind: np.dtype[Any], data: bytes) -> tuple[Any, ...]:
    """numba reads a record's fields as attributes."""
    record = namedtuple("record", kind.names or ())  # type: ignore[misc]
    return tuple(map(record._make, np.frombuffer(data, kind).tolist()))


def _unboxed(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple.__new__(type(result), map(_unboxed, result))
    return result.item() if isinstance(result, np.generic) else result
