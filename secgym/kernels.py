"""The one decorator for compiled code, with a disk cache that cannot go stale.

A kernel of secgym's own is loaded if it is in the cache. Otherwise it is interpreted, with the same results, until the
time spent on it shows that compiling repays. A user's kernel is always compiled.
"""

import hashlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial, update_wrapper
from importlib import metadata
from pathlib import Path
from types import FrameType, FunctionType
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from secgym import costs
from secgym.compiler import compile_in_background
from secgym.errors import BadInput
from secgym.inspection.fingerprint import fingerprint
from secgym.inspection.references import References, is_shipped
from secgym.interpreter import NeedsCompiling, as_python, interpret

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: Any = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": True}
_INLINED_BYTES = 600  # a call passes each array as seven words, which dwarfs the work of a small kernel
_HELPERS: WeakKeyDictionary[FunctionType, str] = WeakKeyDictionary()
_MODES = ("auto", "compiled", "interpreted")
_AT_ONCE = ContextVar("compile at once", default=False)
_TALLY = "interpreted"
"""A file beside a kernel's machine code, to which every process adds a byte for each `_TALLY_SECONDS` interpreted."""
_TALLY_SECONDS = 0.05
# Times spent interpreting, as multiples of the time that compiling would take.
_BACKGROUND_AFTER = 0.15
"""In this process. Another one then compiles the kernel, while this one carries on."""
_LONGEST_CALL = 0.25
"""In one call, which is then undone, and made again in machine code."""
_WAIT_AFTER = 1.0
"""In all earlier processes, each too brief to see it compiled. The next one waits for the compiler."""


def kernel(function: F) -> F:
    """Compile `function` with numba. It releases the GIL, so threads can share the cores."""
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
    shipped = is_shipped(source) and all(type(callee) is _Kernel for callee in callees.values())
    kind = _Kernel if shipped else _UserKernel
    special = kind(copy, getattr(template, "options", _OPTIONS))
    if shipped:
        special.remake = partial(specialise, template, **callees)
    return cast(F, special)


def interpreted_for(target: Callable[..., Any]) -> Callable[[F], F]:
    """Decorate the function to call while the kernel `target` is not compiled, if its own code will not do."""

    def register(function: F) -> F:
        cast(_Kernel, target).python = function
        return function

    return register


@contextmanager
def compiling(wanted: bool = True) -> Iterator[None]:
    """Compile each kernel that is called in here, for work that is known to repay it."""
    token = _AT_ONCE.set(wanted or _AT_ONCE.get())
    try:
        yield
    finally:
        _AT_ONCE.reset(token)


def is_inside_kernel(frame: FrameType) -> bool:
    """For a tracer that skips such frames: whether this one runs for a kernel, and so depends on what is cached."""
    caller = frame.f_back
    while caller and not caller.f_trace:
        caller = caller.f_back
    return bool(caller and caller.f_code is _Kernel.__call__.__code__)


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
    remake: Callable[[], Any] | None = None
    """How another process gets it, if it is no module's attribute."""

    def __init__(self, function: FunctionType, options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.source = _source_digest(function.__code__.co_filename, function.__module__)
        self._interpreted_seconds = 0.0

    def __reduce__(self) -> str | tuple[Any, ...]:
        return (self.remake, ()) if self.remake else self.function.__qualname__

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    def _run(self, *arguments: Any) -> Any:
        """Interpret this call, or else put the machine code in this method's place."""
        mode = os.environ.get("SECGYM_KERNELS") or "auto"
        if mode not in _MODES:
            raise BadInput(f"SECGYM_KERNELS should be one of {', '.join(_MODES)}, got {mode!r}")
        with suppress(NeedsCompiling):
            if mode == "interpreted":
                return interpret(self.python, arguments, math.inf)
            if mode == "auto" and not _AT_ONCE.get() and not self._is_due:
                return self._interpret_and_tally(arguments)
        vars(self)["_run"] = self._compiled
        return self._compiled(*arguments)

    def _interpret_and_tally(self, arguments: tuple[Any, ...]) -> Any:
        function, before, began = self.python, self._interpreted_seconds, time.thread_time()
        result = interpret(function, arguments, _LONGEST_CALL * self._compile_seconds)
        spent = self._interpreted_seconds = before + time.thread_time() - began
        if marks := int(spent / _TALLY_SECONDS) - int(before / _TALLY_SECONDS):
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                with open(self._folder / _TALLY, "ab") as tally:
                    tally.write(b"." * marks)
            self._is_due = self._is_cached()
            if not self._is_due and spent > _BACKGROUND_AFTER * self._compile_seconds:
                helped = compile_in_background(partial(self._compile_for, arguments), self._folder)
                self._is_due = not helped and spent > self._compile_seconds
        return result

    @cached_property
    def _is_due(self) -> bool:
        """Whether the next call is to be in machine code."""
        with suppress(OSError):
            if (self._folder / _TALLY).stat().st_size * _TALLY_SECONDS > _WAIT_AFTER * self._compile_seconds:
                return True
        return self._is_cached()

    def _is_cached(self) -> bool:
        with suppress(OSError):
            return any(self._folder.glob("*/*.nbc"))
        return False

    @cached_property
    def python(self) -> Callable[..., Any]:
        """The form that is interpreted."""
        return as_python(self.function, {name: callee.python for name, callee in self._callees().items()})

    def _callees(self) -> dict[str, "_Kernel"]:
        named = {name: self.function.__globals__.get(name) for name in self.function.__code__.co_names}
        return {name: value for name, value in named.items() if isinstance(value, _Kernel)}

    @cached_property
    def _compile_seconds(self) -> float:
        reached = [self]
        for each in reached:
            reached += {callee for callee in each._callees().values() if callee not in reached}
        return costs.compiling(sum(len(each.function.__code__.co_code) for each in reached))

    @cached_property
    def _folder(self) -> Path:
        """numba's cache misses edits to a callee in another file, so each version of the sources has its own."""
        return _cache_root() / self._fingerprint()

    @cached_property
    def _compiled(self) -> Any:
        return _jit(self.function, self.options, self._folder)

    def _compile_for(self, arguments: tuple[Any, ...]) -> None:
        self._compiled.compile(tuple(map(self._compiled.typeof_pyval, arguments)))

    @cached_property
    def _numba_type_(self) -> Any:
        """What numba compiles a call to. Its `overload` decorator would need numba imported with every kernel."""
        from numba.core import types
        from numba.core.typing.templates import make_overload_template

        template = cast(Any, make_overload_template)(self, lambda *_: self.function, self.options, False, "never")
        return cast(Any, types.Function)(template)

    def _fingerprint(self) -> str:
        """A hash of all that the machine code depends on: the kernels that it reaches, and their constants."""
        parts, reached = [_numba_version(), sys.version], [self]
        for each in reached:
            function = each.function
            parts += [each.source, function.__name__, repr(each.options)]
            named: dict[str, Any] = {name: function.__globals__.get(name) for name in function.__code__.co_names}
            parts += [f"{name}={value!r}" for name, value in named.items() if isinstance(value, int | float)]
            tuples = (kind for kind in function.__globals__.values() if isinstance(kind, type))
            parts += [str(getattr(kind, "_fields", "")) for kind in tuples]
            callees = list(named.values())
            if isinstance(each, _UserKernel):
                roots = [value for value in callees if _is_jitted(value)] + [function]
                parts.append(fingerprint(*roots))
                callees += [value for _, value in References(*roots).found]
            reached += dict.fromkeys(value for value in callees if isinstance(value, _Kernel) and value not in reached)
            each.frozen_callee = any(_is_jitted(value) and value.signatures for value in callees)
        self.frozen_callee = any(each.frozen_callee for each in reached)
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:20]


class _UserKernel(_Kernel):
    """numba freezes every constant at compile time, and a user may then change one: in a notebook, in a neighbouring
    module or in a closure. So each state of what the kernel reads has a version of its own, under a name of its own.
    """

    checked: WeakKeyDictionary["_UserKernel", Any] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return _UserKernel, (self.function, self.options)

    def _run(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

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
                folder = None if self.frozen_callee else _cache_root() / version
                self._versions[version] = _jit(copy, self.options, folder)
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
        import numba

        return numba.typeof(self._compiled)


def _jit(function: FunctionType, options: Any, folder: Path | None) -> Any:
    import numba

    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    except RuntimeError:  # nowhere to write, or a function with no source file
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = usual


def _is_jitted(value: Any) -> bool:
    extending = sys.modules.get("numba.extending")
    return hasattr(extending, "is_jitted") and cast(Any, extending).is_jitted(value)


@cache
def _numba_version() -> str:
    return metadata.version("numba")


def _cache_root() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "secgym")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or default)


@cache
def _source_digest(filename: str, module: str) -> str:
    source = Path(filename).read_bytes() if os.path.isfile(filename) else os.urandom(16)
    return hashlib.sha256(module.encode() + source).hexdigest()
