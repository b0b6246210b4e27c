"""The state of an episode as bytes, which serve both to compare states and to copy one.

Equal bytes must mean equal futures, so only objects that a pickle is known to copy faithfully are taken. Whatever
outlives an episode, such as items, classes and constants, is referred to by a number and keeps its identity.
"""

import array
import copyreg
import io
import math
import operator
import pickle
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import partial
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from secgym.inspection.references import SCALARS
from secgym.model.game import SeenItems
from secgym.validation import Record

_PROTOCOL = 4  # the next one makes every array a view of a buffer
_COPIED = {
    *(*SCALARS, tuple, list, dict, bytearray, range, slice, array.array, Fraction, Decimal),
    *(deque, defaultdict, Counter, OrderedDict, SimpleNamespace, partial, MethodType),
    *(operator.itemgetter, operator.attrgetter),
}
_IMMUTABLE = (Record, Enum, ModuleType, np.dtype, np.ufunc)
_COPY_HOOKS = {"__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__new__", "__del__", "__setattr__"}


class CannotMerge(Exception):
    """States cannot be merged with certainty, or not in time. `seconds` estimates the least that might do."""

    def __init__(self, reason: str, seconds: float = math.inf) -> None:
        super().__init__(reason)
        self.seconds = seconds
        self.spent = 0.0
        """The estimated cost of the attempt."""


class Snapshot(NamedTuple):
    """A state, with what was noticed in saving it."""

    data: bytes
    options: dict[int, Any]
    """The options (items, or edges of a matching) that can be reached from it, by index."""
    hidden: int
    """How many held options it has only as placeholders."""


class Snapshots:
    """Saves and loads the state of an algorithm with that of its game.

    `lasting` objects are never copied. `options` gives, by the id of each item or option among them, the options that
    it leads to. `on_read` is told when code looks at what a snapshot has left out, and must raise.
    """

    def __init__(
        self, lasting: Iterable[Any], options: Mapping[int, Mapping[int, Any]], on_read: Callable[[str], NoReturn]
    ) -> None:
        self._objects: list[Any] = []
        self._numbers: dict[int, int] = {}
        for each in lasting:
            self._number(each)
        self._options, self._copied = options, set(_COPIED)
        self._functions: dict[CodeType, int] = {}
        self._placeholder, self._set, self._frozenset = _stand_ins(on_read)
        self._placeholders: list[int] = []
        self._buffer = io.BytesIO()
        self._pickler = _Pickler(self._buffer, self._reference)
        # These last for one call of `save` or `load`.
        self._reached: dict[int, Any] = {}
        self._hideable: dict[int, Any] = {}
        self._hidden: dict[int, int] = {}
        self._met: dict[int, Any] = {}

    def save(self, algorithm: Any, game: dict[str, Any], held: Collection[Any]) -> tuple[Snapshot, float]:
        """Each of `held` that the algorithm does not refer to becomes a placeholder. Returns their total value too."""
        self._reached, self._hideable, self._hidden, self._met = {}, {}, {}, {}
        self._buffer.seek(0)
        self._buffer.truncate()
        self._pickler.clear_memo()
        try:
            self._pickler.dump(algorithm)
            if held:
                reached = set(map(id, self._reached.values()))
                self._hideable = {id(each): each for each in self.visible(held) if id(each) not in reached}
            self._pickler.dump(game)
        except (pickle.PicklingError, TypeError, RecursionError) as error:
            raise CannotMerge(f"its state cannot be copied: {error}") from None
        hidden = len(held) - len(self.visible(held)) + len(self._hideable) if held else 0
        value = math.fsum([each.value for each in self._hideable.values()])
        return Snapshot(self._buffer.getvalue(), self._reached, hidden), value

    def load(self, snapshot: Snapshot) -> tuple[Any, dict[str, Any]]:
        """A new copy of the algorithm and of the game's state."""
        self._met = {}
        unpickler = _Unpickler(io.BytesIO(snapshot.data))
        unpickler.resolve = self._resolve
        try:
            return unpickler.load(), unpickler.load()
        except Exception as error:  # a user's `__hash__` or `__getattr__` met an object that was half made
            raise CannotMerge(f"its state cannot be copied: {error}") from None

    def visible(self, held: Iterable[Any]) -> list[Any]:
        """Those that are not placeholders."""
        return [each for each in held if type(each) is not self._placeholder]

    def _number(self, lasting: Any) -> int:
        if id(lasting) not in self._numbers:
            self._numbers[id(lasting)] = len(self._objects)
            self._objects.append(lasting)
        return self._numbers[id(lasting)]

    def _reference(self, value: Any) -> Any:
        """What to save in place of `value`, or None to copy it. The pickler asks this of every object."""
        key = id(value)
        if key not in self._numbers:
            return None if type(value) in self._copied else self._unusual(value)
        if key in self._hideable or type(value) is self._placeholder:
            return self._hide(key)
        if key in self._options:
            self._reached.update(self._options[key])
        return self._numbers[key]

    def _hide(self, key: int) -> int:
        """Placeholders are numbered as they are met, so that it makes no difference which options they stand for."""
        place = self._hidden.setdefault(key, len(self._hidden))
        if place == len(self._placeholders):
            self._placeholders.append(self._number(self._placeholder()))
        return self._placeholders[place]

    def _unusual(self, value: Any) -> Any:
        kind = type(value)
        if kind in (set, frozenset, SeenItems, self._set, self._frozenset):
            return self._members(value)
        if kind is np.ndarray:
            self._check_array(value)
            return None
        if kind is BuiltinFunctionType:
            return self._number(value) if isinstance(value.__self__, ModuleType | None) else None
        if isinstance(value, _IMMUTABLE) or (isinstance(value, type | FunctionType) and "<" not in value.__qualname__):
            return self._number(value)
        if kind is FunctionType and not (
            value.__closure__ or value.__defaults__ or value.__kwdefaults__ or vars(value)
        ):
            if value.__code__ not in self._functions:
                self._functions[value.__code__] = self._number(value)
            return self._functions[value.__code__]
        if not (_is_plain(kind) or issubclass(kind, np.number | np.bool_)):
            raise CannotMerge(f"its state holds a {kind.__name__}, which cannot be copied")
        self._copied.add(kind)
        return None

    def _members(self, value: set[Any] | frozenset[Any]) -> tuple[int, list[Any]]:
        """A set's order of iteration depends on its past, which a copy loses. So the copy refuses to be iterated.

        A set of items is spared that, as its order is arbitrary in any episode.
        """
        if id(value) not in self._met:
            is_mutable = isinstance(value, set)
            members = sorted(set.__iter__(value) if isinstance(value, set) else frozenset.__iter__(value), key=hash)
            if not all(id(each) in self._numbers or isinstance(each, (*SCALARS, tuple)) for each in members):
                raise CannotMerge("its state holds a set of objects, which cannot be copied")
            kind = self._set if is_mutable else self._frozenset
            if members and all(id(each) in self._options for each in members):
                kind = set if is_mutable else frozenset
            self._met[id(value)] = value, (self._number(kind), members)
        return self._met[id(value)][1]

    def _check_array(self, value: np.ndarray) -> None:
        owner = value
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        is_shared = id(owner) in self._numbers or self._met.setdefault(id(owner), value) is not value
        if is_shared or not (value.flags.forc and isinstance(owner.base, bytes | None)):
            raise CannotMerge("its state holds a view of an array, which a copy would part from that array")

    def _resolve(self, reference: Any) -> Any:
        if type(reference) is int:
            return self._objects[reference]
        kind, members = reference
        if id(members) not in self._met:
            self._met[id(members)] = members, self._objects[kind](members)
        return self._met[id(members)][1]


class _Pickler(pickle.Pickler):
    # A bound method is otherwise looked up by its name, which may by then mean another.
    dispatch_table = copyreg.dispatch_table | {
        MethodType: lambda method: (MethodType, (method.__func__, method.__self__))
    }

    def __init__(self, file: io.BytesIO, reference: Callable[[Any], Any]) -> None:
        self.persistent_id = reference  # type: ignore[method-assign]
        super().__init__(file, _PROTOCOL)


class _Unpickler(pickle.Unpickler):
    resolve: Callable[[Any], Any]

    def persistent_load(self, reference: Any) -> Any:
        return self.resolve(reference)


def _is_plain(kind: type) -> bool:
    """Whether its objects are just their attributes or fields, and it has no say in how they are copied."""
    for base in kind.__mro__[:-1]:
        own = vars(base)
        hooks = _COPY_HOOKS & own.keys()
        if "_fields" in own and issubclass(base, tuple):
            hooks -= {"__new__"}
        if getattr(own.get("__dataclass_params__"), "frozen", False):
            hooks = {name for name in hooks - {"__setattr__"} if getattr(own[name], "__module__", "") != "dataclasses"}
        if hooks and base is not tuple:  # a class that is written in C has a `__new__`
            return False
    return kind is object or "__module__" in vars(kind)


def _stand_ins(on_read: Callable[[str], NoReturn]) -> tuple[type, type, type]:
    """The class of placeholders, and those of sets whose order is lost."""

    class Placeholder:
        def __getattribute__(self, name: str) -> NoReturn:
            on_read("held")

        def __repr__(self) -> str:
            on_read("held")

    def guarded(method: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda self: on_read("the order of a set") if len(self) > 1 else method(self)

    return (
        Placeholder,
        type("set", (set,), {"__iter__": guarded(set.__iter__), "pop": guarded(set.pop)}),
        type("frozenset", (frozenset,), {"__iter__": guarded(frozenset.__iter__)}),
    )
