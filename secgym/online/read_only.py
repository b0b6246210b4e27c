"""Read-only views of a problem's state, each made in constant time, so that only a move can change it.

A view is live, and whatever is read through it is read-only in turn. A copy or a slice belongs to its reader.
"""

import array
import copy
import numbers
import operator
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from enum import Enum
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from secgym.errors import IllegalMove
from secgym.online.definition import Item

IMMUTABLE: set[type] = {int, float, bool, str, bytes, type(None)}
"""The types that need no view. More are added as they are met."""
_SHORT_TUPLE = 16
"""Up to this length a tuple is searched for mutable parts, so that it can stay a tuple."""
_WRITERS = (
    "__setitem__ __delitem__ __iadd__ __imul__ __ior__ __iand__ __isub__ __ixor__ append appendleft extend extendleft "
    "insert remove pop popleft popitem clear sort reverse rotate add discard update setdefault subtract move_to_end "
    "difference_update intersection_update symmetric_difference_update"
)


def refuse_change(*_: Any, **__: Any) -> NoReturn:
    raise IllegalMove(
        "the game's state is read-only: only a method marked with @secgym.move may change it. "
        "To work on a part of it, take a copy, as with list(...) or sorted(...)"
    )


def read_only(value: Any) -> Any:
    kind = type(value)
    if kind in IMMUTABLE:
        return value
    if kind is list:
        return ListView(value)
    if isinstance(value, tuple) and len(value) <= _SHORT_TUPLE:
        parts = list(map(read_only, value))
        return value if all(map(operator.is_, parts, value)) else getattr(kind, "_make", tuple)(parts)
    if isinstance(value, _View | ObjectView):
        return value
    if isinstance(value, list | tuple | deque | bytearray | array.array):
        return ListView(value)
    if isinstance(value, dict):
        return DictView(value)
    if isinstance(value, set | frozenset):
        return SetView(value)
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if isinstance(value, Iterator):
        return map(read_only, value)
    is_number = isinstance(value, numbers.Number | np.generic) or hasattr(kind, "__neg__")
    if is_number or isinstance(value, Item | Enum | range | type | FunctionType | ModuleType):
        IMMUTABLE.add(kind)
        return value
    return ObjectView(value)


class _View:
    __slots__ = ("_data",)

    def __init__(self, data: Any) -> None:
        self._data = data

    def __len__(self) -> int:
        return len(self._data)

    def __iter__(self) -> Iterator[Any]:
        for part in self._data:
            yield part if type(part) in IMMUTABLE else read_only(part)

    def __reversed__(self) -> Iterator[Any]:
        return map(read_only, reversed(self._data))

    def __contains__(self, part: object) -> bool:
        return part in self._data

    def __eq__(self, other: object) -> bool:
        return bool(self._data == (other._data if isinstance(other, _View) else other))

    def __hash__(self) -> int:
        return hash(self._data)

    def __repr__(self) -> str:
        return repr(self._data)

    def __copy__(self) -> Any:
        return self.copy()  # type: ignore[attr-defined]

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self._data, memo)


for _name in _WRITERS.split():
    setattr(_View, _name, refuse_change)


class ListView(_View, Sequence[Any]):
    """Of a list, a deque or a long tuple."""

    __slots__ = ()

    def __getitem__(self, place: Any) -> Any:
        part = self._data[place]
        if type(part) in IMMUTABLE:
            return part
        return list(map(read_only, part)) if type(place) is slice else read_only(part)

    def index(self, *arguments: Any) -> int:
        return self._data.index(*arguments)

    def copy(self) -> list[Any]:
        return list(self)

    def __add__(self, other: Any) -> list[Any]:
        return [*self, *other]

    def __radd__(self, other: Any) -> list[Any]:
        return [*other, *self]


class DictView(_View, Mapping[Any, Any]):
    """Of a dict. Reading a key that a defaultdict lacks does not add it."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        data = self._data
        is_default = isinstance(data, defaultdict) and data.default_factory and key not in data
        return read_only(data.default_factory() if is_default else data[key])

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self._data else default

    def copy(self) -> dict[Any, Any]:
        return dict(self.items())


class SetView(_View, Set[Any]):
    """Of a set. Its operators, and methods such as `union`, return a new set."""

    __slots__ = ()

    @classmethod
    def _from_iterable(cls, parts: Any) -> set[Any]:
        return set(parts)

    def copy(self) -> set[Any]:
        return set(self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.copy(), name)


class ObjectView:
    """Of any other object. Its methods are run with the view as `self`, so they can read and cannot write."""

    __slots__ = ("_viewed",)
    __setattr__ = __delattr__ = __setitem__ = __delitem__ = refuse_change

    def __init__(self, viewed: Any) -> None:
        object.__setattr__(self, "_viewed", viewed)

    def __getattr__(self, name: str) -> Any:
        part = getattr(self._viewed, name)
        if type(part) in IMMUTABLE:
            return part
        if isinstance(part, MethodType):
            return MethodType(part.__func__, read_only(part.__self__))
        return refuse_change if isinstance(part, BuiltinMethodType) else read_only(part)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for `super()` and `isinstance`
        return type(self._viewed)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self._viewed, memo)

    def __copy__(self) -> Any:
        return copy.deepcopy(self._viewed)


def _forwarded(operation: Callable[..., Any]) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        return read_only(operation(*(each._viewed if type(each) is ObjectView else each for each in operands)))

    return method


for _function in (len, iter, bool, hash, repr, operator.eq, operator.lt, operator.le, operator.getitem):
    setattr(ObjectView, f"__{_function.__name__}__", _forwarded(_function))
