"""Any nest of objects, lists and numbers as a flat vector with named entries, such as `item.edges[1].to`."""

import dataclasses
import itertools
import numbers
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.errors import BadInput
from secgym.validation import LARGEST_NUMBER

Entry = tuple[str, tuple[int, ...], float]
"""A name with `[]` for each index, the indexes, and the number."""
_DEEPEST = 8
"""Deeper parts are left out, so that an object that refers to itself has an end."""
_MOST_ENTRIES = 2_000_000


def entries(name: str, part: Any, indexes: tuple[int, ...] = (), depth: int = 0) -> Iterator[Entry]:
    """Text, None, functions and private attributes are left out. A set is listed in increasing order."""
    if isinstance(part, numbers.Real | np.bool_):
        yield name, indexes, min(LARGEST_NUMBER, max(-LARGEST_NUMBER, float(part)))
        return
    if part is None or isinstance(part, str | bytes | type) or callable(part) or depth == _DEEPEST:
        return
    if isinstance(part, Mapping):
        children: Iterable[tuple[Any, Any]] = part.items()
    elif isinstance(part, Set):
        children = enumerate(sorted(part, key=lambda each: each if isinstance(each, numbers.Real) else repr(each)))
    elif dataclasses.is_dataclass(part):
        children = ((field.name, getattr(part, field.name)) for field in dataclasses.fields(part))
    elif hasattr(type(part), "model_fields"):
        children = ((key, getattr(part, key)) for key in type(part).model_fields)
    else:
        children = enumerate(part) if isinstance(part, Iterable) else getattr(part, "__dict__", {}).items()
    for key, child in children:
        if isinstance(key, numbers.Integral) and int(key) >= 0:
            yield from entries(f"{name}[]", child, (*indexes, int(key)), depth + 1)
        elif isinstance(key, str) and not key.startswith("_"):
            yield from entries(f"{name}.{key}" if name else key, child, indexes, depth + 1)


class Layout:
    """Where each entry goes in a vector. `make_room` for all that can occur, and then call `vector`."""

    def __init__(self) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self._places: dict[tuple[str, tuple[int, ...]], int] = {}

    def make_room(self, found: Iterable[Entry]) -> None:
        for name, indexes, _ in found:
            shape = self.shapes.get(name, indexes)
            self.shapes[name] = tuple(max(size, index + 1) for size, index in zip(shape, indexes, strict=True))

    def finish(self) -> list[str]:
        """The name of each entry."""
        check_size(sum(int(np.prod(shape, dtype=float)) for shape in self.shapes.values()))
        keys = [(name, at) for name, shape in self.shapes.items() for at in itertools.product(*map(range, shape))]
        self._places = {key: place for place, key in enumerate(keys)}
        return [_spelt(*key) for key in keys]

    def vector(self, found: Iterable[Entry]) -> Floats:
        """What is absent is 0."""
        vector = np.zeros(len(self._places))
        for name, indexes, number in found:
            if (place := self._places.get((name, indexes))) is not None:
                vector[place] = number
            elif number:
                raise BadInput(f"observations with no place for {_spelt(name, indexes)}")
        return vector


def check_size(count: int) -> None:
    if count > _MOST_ENTRIES:
        raise BadInput(f"a raw observation would have {count:,} numbers, and the limit is {_MOST_ENTRIES:,}")


def _spelt(name: str, indexes: tuple[int, ...]) -> str:
    first, *rest = name.split("[]")
    return first + "".join(f"[{index}]{text}" for index, text in zip(indexes, rest, strict=True))
