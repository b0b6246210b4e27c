"""The one decorator for compiled code, with a disk cache that cannot go stale."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numba
from numba.extending import overload

from secgym.errors import BadInput
from secgym.inspection.fingerprint import fingerprint
from secgym.inspection.references import References, is_shipped

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: Any = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": True}
_INLINED_BYTES = 600  # a call passes each array as seven words, which dwarfs the work of a small kernel
_HELPERS: WeakKeyDictionary[FunctionType, str] = WeakKeyDictionary()


def kernel(function: F) -> F:
    """Compile `function` with numba on its first call. It releases the GIL, so threads can share the cores."""
    return cast(F, _wrap(cast(FunctionType, function), _OPTIONS))


def lean_kernel(function: F) -> F:
    """A kernel that creates no array and returns none. It need not count references, which in a small function that is
    passed a tuple of arrays is most of the work.
    """
    small = len(function.__code__.co_code) < _INLINED_BYTES
    return cast(F, _wrap(cast(FunctionType, function), _OPTIONS | {"_nrt": False, "forceinline": small}))


def specialise(template: F, **callees: Callable[..., Any]) -> F:
    """Compile `template` with some global names bound to other kernels. Passing them as arguments defeats the cache."""
    source: Any = getattr(template, "function", template)  # a lean kernel stays lean
    copy = FunctionType(source.__code__, {**source.__globals__, **callees})
    # Machine code is linked by name: two cached copies under one name would run each other's callees.
    # The name is also a file's, so it is kept short.
    names = " ".join(f"{callee.__module__}.{callee.__qualname__}" for callee in callees.values())
    copy.__name__ = copy.__qualname__ = f"{source.__name__}_{hashlib.sha256(names.encode()).hexdigest()[:16]}"
    kind = _Kernel if all(type(callee) is _Kernel for callee in callees.values()) else _UserKernel
    return cast(F, kind(copy, getattr(template, "options", _OPTIONS)))


def recheck_kernels() -> None:
    """Have each kernel of the user's look, at its next call, whether a constant that it reads has changed."""
    _UserKernel.checked.clear()


def _wrap(function: FunctionType, options: Any) -> "_Kernel":
    return (_Kernel if is_shipped(function) else _UserKernel)(function, options)


class _Kernel:
    """To other kernels it is an overload, which compiles in half the time of a nested `njit`: it needs no wrapper
    for Python, and no copy for each literal argument.
    """

    frozen_callee = False
    """Whether it calls a function that plain numba has already compiled, with constants that may since have changed."""

    def __init__(self, function: FunctionType, options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.source = _source_digest(function.__code__.co_filename, function.__module__)
        if type(self) is _Kernel:
            overload(self, strict=False, jit_options=options)(lambda *arguments: function)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    @cached_property
    def _compiled(self) -> Any:
        return _jit(self.function, self.options, self._fingerprint())

    def _fingerprint(self) -> str:
        """A hash of all that the machine code depends on: the kernels that it reaches, and their constants."""
        parts, reached = [numba.__version__, sys.version], [self]
        for each in reached:
            function = each.function
            parts += [each.source, function.__name__, repr(each.options)]
            named: dict[str, Any] = {name: function.__globals__.get(name) for name in function.__code__.co_names}
            parts += [f"{name}={value!r}" for name, value in named.items() if isinstance(value, int | float)]
            tuples = (kind for kind in function.__globals__.values() if isinstance(kind, type))
            parts += [str(getattr(kind, "_fields", "")) for kind in tuples]
            callees = list(named.values())
            if isinstance(each, _UserKernel):
                roots = [value for value in callees if numba.extending.is_jitted(value)] + [function]
                parts.append(fingerprint(*roots))
                callees += [value for _, value in References(*roots).found]
            reached += dict.fromkeys(value for value in callees if isinstance(value, _Kernel) and value not in reached)
            each.frozen_callee = any(numba.extending.is_jitted(value) and value.signatures for value in callees)
        self.frozen_callee = any(each.frozen_callee for each in reached)
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]


class _UserKernel(_Kernel):
    """numba freezes every constant at compile time, and a user may then change one: in a notebook, in a neighbouring
    module or in a closure. So each state of what the kernel reads has a version of its own, under a name of its own.
    """

    checked: WeakKeyDictionary["_UserKernel", Any] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return _UserKernel, (self.function, self.options)

    @cached_property
    def _versions(self) -> dict[str, Any]:
        return {}

    @property
    def _compiled(self) -> Any:
        if self not in self.checked:
            if (version := self._fingerprint()) not in self._versions:
                self._refuse_stale_helpers()
                source = self.function
                copy = FunctionType(source.__code__, source.__globals__, None, source.__defaults__, source.__closure__)
                copy.__name__ = copy.__qualname__ = f"{source.__name__[:32]}_{version}"
                self._versions[version] = _jit(copy, self.options, None if self.frozen_callee else version)
            self.checked[self] = self._versions[version]
        return self.checked[self]

    def _refuse_stale_helpers(self) -> None:
        """numba compiles a helper of its own kind once in a process, whatever changes afterwards."""
        references = References(self.function)
        reached = [value for _, value in references.found]
        kernels = {self.function, *(value.function for value in reached if isinstance(value, _Kernel))}
        for helper in (each for each in reached if isinstance(each, FunctionType) and each not in kernels):
            if references.is_users(helper) and _HELPERS.setdefault(helper, now := fingerprint(helper)) != now:
                raise BadInput(
                    f"a constant that {helper.__name__} reads has changed since numba compiled it. Decorate it with "
                    "secgym.kernel, which compiles it again, or start a new process"
                )

    @property
    def _numba_type_(self) -> Any:
        """What numba compiles a call to."""
        return numba.typeof(self._compiled)


def _jit(function: FunctionType, options: Any, folder: str | None) -> Any:
    """numba's cache misses edits to a callee in another file, so each version of the sources gets its own folder."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(_cache_root() / str(folder))
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    except RuntimeError:  # nowhere to write, or a function with no source file
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = usual


def _cache_root() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "secgym")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or default)


@cache
def _source_digest(filename: str, module: str) -> str:
    source = Path(filename).read_bytes() if os.path.isfile(filename) else os.urandom(16)
    return hashlib.sha256(module.encode() + source).hexdigest()
