"""Everything that a user's code can reach: its globals, closures, defaults and attributes, and theirs in turn."""

import dis
import gc
import os
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache, lru_cache, partial
from pathlib import Path
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any

import numpy as np

SCALARS = (type(None), bool, int, float, complex, str, bytes, np.generic)
CACHE: Any = type(lru_cache(int))
_PLAIN_SCALARS = frozenset(SCALARS)
_HOLDERS = ("argparse", "collections", "queue", "types", "_thread")
"""The standard modules whose objects only hold the user's data, as a `Namespace` or a `UserDict` does."""
_SHIPPED = tuple(f"{Path(__file__).parents[2] / name}{os.sep}" for name in ("secgym", "algos", "adversaries"))
_STANDARD = sysconfig.get_path("stdlib") + os.sep
_CLASS_MACHINERY = {"__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__slotnames__", "_abc_impl"}
_WRITTEN_IN_C = (WrapperDescriptorType, MethodDescriptorType)
_MODEL_PARTS = ("policy", "obs_rms", "dist", "_random_state")
"""Where Stable-Baselines3 keeps weights and normalisation, and SciPy a distribution's generator."""


def is_shipped(code: type | FunctionType) -> bool:
    """Whether a class or a function comes with secgym, whose tests hold its fast paths equal to its plain ones."""
    return _origin(code)[1].startswith(_SHIPPED)


class References:
    """A walk from `roots` through the user's code and data. It names what a library offers, and does not enter it."""

    def __init__(self, /, *roots: Any, **named: Any) -> None:
        # An installed package is a library, unless the algorithm or the kernel itself comes from it.
        self._packages = {_origin(root)[0] for root in roots if isinstance(root, type | FunctionType)}
        self.found: list[tuple[str, Any]] = [(getattr(root, "__name__", type(root).__name__), root) for root in roots]
        """Each reference in a fixed order: the variable that leads to it, as the user writes it, and its object."""
        self.found += named.items()
        entered = set()
        for name, value in self.found:
            if not isinstance(value, SCALARS) and id(value) not in entered:
                entered.add(id(value))
                self.found += self._parts(name, value)

    def is_users(self, value: Any) -> bool:
        """Whether the user wrote this function, class or module, or the class of this object."""
        code = value if isinstance(value, type | FunctionType | ModuleType) else type(value)
        package, file = _origin(code)
        if file.startswith(_SHIPPED):
            return False
        installed = _is_installed(package, file)
        if installed or file:
            return package in self._packages if installed else not file.startswith(_STANDARD)
        if isinstance(code, type) and any(isinstance(part, _WRITTEN_IN_C) for part in vars(code).values()):
            return False
        return isinstance(code, FunctionType) or package not in sys.stdlib_module_names

    @property
    def uses_a_library(self) -> bool:
        """Whether it reaches anything from outside the standard library and secgym."""
        kinds = {id(value): value for _, value in self.found if isinstance(value, type | FunctionType | ModuleType)}
        kinds |= {id(type(value)): type(value) for _, value in self.found}
        others = (_origin(kind) for kind in kinds.values() if not self.is_users(kind))
        return any(package not in sys.stdlib_module_names and not file.startswith(_SHIPPED) for package, file in others)

    def is_open(self, value: Any) -> bool:
        """Whether the walk enters all its attributes."""
        is_object = not isinstance(value, type | FunctionType | ModuleType)
        return self.is_users(value) or (is_object and str(type(value).__module__) in _HOLDERS)

    def compiled_functions(self) -> list[FunctionType]:
        """The user's functions that numba compiles."""
        wrappers = (
            value for _, value in self.found if str(type(value).__module__).startswith(("numba.", "secgym.kernels"))
        )
        functions = (getattr(wrapper, "__wrapped__", None) for wrapper in wrappers)
        return [function for function in functions if isinstance(function, FunctionType) and self.is_users(function)]

    def _parts(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if is_flat(value):
            return
        if isinstance(value, FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, CellType):
            with suppress(ValueError):  # an empty cell
                yield name, value.cell_contents
        elif isinstance(value, type | ModuleType):
            yield from self._namespace_parts(value)
        elif isinstance(value, dict):
            yield from ((name, part) for pair in list(value.items()) for part in pair)
        elif isinstance(value, list | tuple | deque):
            yield from ((name, part) for part in value)
        elif isinstance(value, set | frozenset):
            yield from ((name, part) for part in sorted(value, key=repr))
        elif isinstance(value, np.ndarray) and value.dtype == object:
            yield from ((name, part) for part in value.flat)
        elif isinstance(value, CACHE) and self.is_users(value.__wrapped__):  # its results, which may be mutable
            for part in gc.get_referents(value):
                if part is not vars(value):
                    yield from ((name, each) for each in (part.values() if type(part) is dict else [part]))
        elif isinstance(value, MethodType):
            yield from ((name, value.__func__), (name, value.__self__))
        elif isinstance(value, BuiltinMethodType) and not isinstance(value.__self__, ModuleType):
            yield name, value.__self__
        elif isinstance(value, partial):
            yield from ((name, value.func), (name, value.args), (name, value.keywords))
        elif isinstance(value, property):
            yield from ((name, value.fget), (name, value.fset))
        if not isinstance(value, type | ModuleType | CellType) and type(value) not in (dict, list, tuple, set):
            yield from self._attributes(name, value)

    def _function_parts(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        code = function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        if not self.is_users(function):
            return
        yield from cells.items()
        defaults = zip(
            reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ()), strict=False
        )
        for parameter, default in (*defaults, *(function.__kwdefaults__ or {}).items()):
            yield f"{parameter} (a default of {function.__qualname__})", default
        scope = dict(function.__globals__)
        for variable, cell in cells.items():
            with suppress(ValueError):
                scope[variable] = cell.cell_contents
        for imported, name, *attributes in _dotted_names(code):
            if name not in (source := sys.modules if imported else scope):
                continue
            value = source[name]
            while attributes and (isinstance(value, ModuleType) or value is datetime) and hasattr(value, attributes[0]):
                name, value = f"{name}.{attributes[0]}", getattr(value, attributes.pop(0))
            yield name, value

    def _namespace_parts(self, owner: type | ModuleType) -> Iterator[tuple[str, Any]]:
        if not self.is_users(owner):
            return
        for key, part in list(vars(owner).items()):
            if key not in _CLASS_MACHINERY and (isinstance(part, FunctionType) or not key.startswith("__")):
                yield f"{owner.__name__}.{key}", part
        if isinstance(owner, type):
            yield from ((base.__name__, base) for base in (*owner.__bases__, type(owner)))

    def _attributes(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        own = attributes_of(value)
        if self.is_users(type(value)):
            yield type(value).__name__, type(value)
        if hasattr(type(value), "state_dict") and hasattr(type(value), "named_parameters"):  # a torch module
            yield from ((f"{name}.{key}", tensor) for key, tensor in value.state_dict().items())
        if self.is_open(value):
            yield from ((f"{name}.{key}", part) for key, part in own.items())
            return
        # A library's object holds much that is beside the point, such as locks and logs: only its numbers count.
        if "obs_rms" in own:  # Stable-Baselines3's VecNormalize, whose other arrays change with each step
            own = {"obs_rms": (own["obs_rms"], own.get("clip_obs"), own.get("epsilon"), own.get("norm_obs"))}
        for key, part in own.items():
            if key in ("__wrapped__", "func", "pyfunc"):  # the user's function, under a library's decorator
                yield name, part
            elif key in _MODEL_PARTS or (not key.startswith("_") and _is_numeric(part)):
                yield f"{name}.{key}", part
        if isinstance(value, classmethod | staticmethod):
            yield name, value.__func__


def is_flat(value: Any) -> bool:
    """Whether it is a plain container of numbers and text, which may be large and has nothing to walk."""
    if type(value) not in (list, tuple, dict):
        return False
    return _PLAIN_SCALARS.issuperset(map(type, [*value, *value.values()] if type(value) is dict else value))


def attributes_of(value: Any) -> dict[str, Any]:
    """An object's own attributes, in its `__dict__` or in slots."""
    slots = (name for kind in type(value).__mro__ for name in vars(kind).get("__slots__", ()))
    named = {name: getattr(value, name) for name in slots if not name.startswith("__") and hasattr(value, name)}
    return named | dict(getattr(value, "__dict__", None) or {})


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | tuple) and value:
        return _is_numeric(value[0])
    return isinstance(value, np.ndarray) or hasattr(type(value), "detach")


@cache
def _is_installed(package: str, file: str) -> bool:
    beside = file.rpartition(f"{os.sep}{package}{os.sep}")[0]
    return "-packages" + os.sep in file or bool(beside and any(Path(beside).glob(f"{package}-*.dist-info")))


def _origin(code: type | FunctionType | ModuleType) -> tuple[str, str]:
    """The top-level package and the file that it was defined in."""
    if isinstance(code, FunctionType):
        module, file = code.__globals__.get("__name__"), code.__globals__.get("__file__")
    else:
        module = code.__name__ if isinstance(code, ModuleType) else code.__module__
        file = getattr(code if isinstance(code, ModuleType) else sys.modules.get(module), "__file__", None)
    return str(module).partition(".")[0], file or ""


@lru_cache(maxsize=1024)
def _dotted_names(code: CodeType) -> list[tuple[Any, ...]]:
    """Each `a.b.c` that `code` reads from outside itself, as (whether `code` itself imports a, "a", "b", "c")."""
    names: list[tuple[Any, ...]] = []
    imports: dict[str, tuple[Any, ...]] = {}
    module = ""
    current: tuple[Any, ...] | None = None
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if operation == "EXTENDED_ARG":
            continue
        if current and operation in ("LOAD_ATTR", "LOAD_METHOD"):
            current = (*current, argument)
            continue
        if current and current[0] and operation in ("STORE_FAST", "STORE_DEREF") and module:
            imports[argument] = current
        elif current and operation != "IMPORT_FROM":
            names.append(current)
        current = None
        if operation == "IMPORT_NAME":
            module, current = argument, (True, argument.partition(".")[0])
        elif operation == "IMPORT_FROM":
            current = (True, module, argument)
        elif operation.startswith("LOAD_") and isinstance(argument, str) and operation != "LOAD_CONST":
            outside = operation in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
            module, current = "", imports.get(argument) or ((False, argument) if outside else None)
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in _dotted_names(constant))
    return list(dict.fromkeys([*names, *inner]))
