"""The one decorator for compiled code, with a disk cache that cannot go stale."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: Any = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": True}
_INLINED_BYTES = 600  # a call passes each array as seven words, which dwarfs the work of a small kernel


def kernel(function: F) -> F:
    """Compile `function` with numba on its first call. It releases the GIL, so threads can share the cores."""
    return cast(F, _Kernel(cast(FunctionType, function), _OPTIONS))


def lean_kernel(function: F) -> F:
    """A kernel that creates no array and returns none. It need not count references, which in a small function that is
    passed a tuple of arrays is most of the work.
    """
    small = len(function.__code__.co_code) < _INLINED_BYTES
    return cast(F, _Kernel(cast(FunctionType, function), _OPTIONS | {"_nrt": False, "forceinline": small}))


def specialise(template: F, **callees: Callable[..., Any]) -> F:
    """Compile `template` with some global names bound to other kernels. Passing them as arguments defeats the cache."""
    source: Any = getattr(template, "function", template)  # a lean kernel stays lean
    copy = FunctionType(source.__code__, {**source.__globals__, **callees})
    # Machine code is linked by name: two cached copies under one name would run each other's callees.
    # The name is also a file's, so it is kept short.
    names = " ".join(f"{callee.__module__}.{callee.__qualname__}" for callee in callees.values())
    copy.__name__ = copy.__qualname__ = f"{source.__name__}_{hashlib.sha256(names.encode()).hexdigest()[:16]}"
    return cast(F, _Kernel(copy, getattr(template, "options", _OPTIONS)))


class _Kernel:
    """To other kernels it is an overload, which compiles in half the time of a nested `njit`: it needs no wrapper
    for Python, and no copy for each literal argument.
    """

    def __init__(self, function: FunctionType, options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.source = _source_digest(function.__code__.co_filename, function.__module__)
        overload(self, strict=False, jit_options=options)(lambda *arguments: function)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    @cached_property
    def _compiled(self) -> Any:
        # numba's cache misses edits to a callee in another file, so each version of the sources gets its own folder.
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(_cache_root() / self._fingerprint())
        try:
            return numba.njit(cache=True, **self.options)(self.function)
        except RuntimeError:  # nowhere to write, or a function with no source file
            return numba.njit(**self.options)(self.function)
        finally:
            config.CACHE_DIR = usual

    def _fingerprint(self) -> str:
        """A hash of all that the machine code depends on: the files of the kernels that it reaches, and constants."""
        parts, reached = [numba.__version__, sys.version], [self]
        for each in reached:
            parts += [each.source, each.function.__name__, repr(each.options)]
            for name in each.function.__code__.co_names:
                value: Any = each.function.__globals__.get(name)
                if isinstance(value, _Kernel) and value not in reached:
                    reached.append(value)
                elif isinstance(value, int | float):
                    parts.append(f"{name}={value!r}")
                elif numba.extending.is_jitted(value):
                    parts.append(_source_digest(value.py_func.__code__.co_filename, name))
            tuples = (kind for kind in each.function.__globals__.values() if isinstance(kind, type))
            parts += [str(getattr(kind, "_fields", "")) for kind in tuples]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]


def _cache_root() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "secgym")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or default)


@cache
def _source_digest(filename: str, module: str) -> str:
    source = Path(filename).read_bytes() if os.path.isfile(filename) else os.urandom(16)
    return hashlib.sha256(module.encode() + source).hexdigest()
