"""A hash of a user's code and of the data that it reaches, the same in every process."""

import hashlib
from collections.abc import Sized
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from secgym.inspection.references import SCALARS, References, is_flat


def fingerprint(*objects: Any) -> str:
    digest = hashlib.sha256()
    for _, value in References(*objects).found:
        digest.update(hashlib.sha256(_content(value)).digest())
    return digest.hexdigest()[:20]


def _content(value: Any) -> bytes:
    """What an object holds apart from its parts, which the walk visits by themselves."""
    if hasattr(type(value), "detach") and hasattr(type(value), "numpy"):  # a torch tensor
        value = value.detach().cpu().double().numpy()
    if isinstance(value, np.ndarray):
        numbers = repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
        return repr((value.dtype, value.shape)).encode() + numbers
    if isinstance(value, FunctionType):
        return repr((value.__name__, _instructions(value.__code__))).encode()
    if isinstance(value, type | ModuleType | BuiltinFunctionType | np.ufunc):
        return repr((value.__name__, getattr(value, "_fields", None))).encode()
    if (
        is_flat(value)
        or isinstance(value, (*SCALARS, range, slice, np.dtype))
        or type(value).__module__ in ("fractions", "decimal")
    ):
        return repr(value).encode()
    size = len(value) if isinstance(value, Sized) and type(value).__module__ == "builtins" else None
    return repr((type(value).__name__, size)).encode()


def _instructions(constant: Any) -> Any:
    if isinstance(constant, CodeType):
        return constant.co_code, constant.co_names, [*map(_instructions, constant.co_consts)]
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
