"""Variables that outlive an episode, on a class, in a module, a closure or a default: noticing and undoing writes."""

import copy
import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from secgym.inspection.references import SCALARS, References, attributes_of

_UNSET = object()
_CONTAINERS = (list, dict, set, deque, bytearray, np.ndarray)


class Variable(NamedTuple):
    name: str
    owner: Any
    key: str | None
    """An attribute of `owner`, or None for the whole contents of a container."""
    initial: Any
    """Its value before any episode wrote to it."""

    def read(self) -> Any:
        return _contents(self.owner) if self.key is None else _attributes(self.owner).get(self.key, _UNSET)

    def write(self, value: Any) -> None:
        owner, key = self.owner, self.key
        if key is None:
            _refill(owner, value)
        elif isinstance(owner, dict):
            owner.pop(key, None) if value is _UNSET else owner.update({key: value})
        elif value is not _UNSET:
            (setattr if isinstance(owner, type) else object.__setattr__)(owner, key, value)
        elif key in _attributes(owner):
            delattr(owner, key)


_WRITTEN: dict[int, dict[str | None, Variable]] = {}
"""By the id of their owner, and by key. It is kept for the life of the process: a running maximum that an earlier
call left at its peak is never written again, and would pass for a constant."""


class SharedState:
    """A snapshot of all that `references` reach, from which `written` tells what episodes have changed."""

    def __init__(self, references: References) -> None:
        self._containers: dict[int, tuple[str, Any, Any]] = {}
        self._namespaces: dict[int, tuple[str, Any, dict[str, Any]]] = {}
        self._names = {name.rpartition(".")[2] for name, _ in references.found}
        self.iterators: list[str] = []
        """Their names. They hold state too, which can be neither seen nor undone."""
        for name, value in references.found:
            if isinstance(value, SCALARS):
                continue
            cache = hasattr(type(value), "cache_clear") and references.is_users(value.__wrapped__)
            if cache or isinstance(value, _CONTAINERS):
                if id(value) not in self._containers:
                    self._containers[id(value)] = name, value, _contents(value)
            elif isinstance(value, Iterator):
                self.iterators.append(name)
            elif isinstance(value, CellType | SimpleNamespace) or references.is_users(value):
                self._keep(name, vars(value) if isinstance(value, ModuleType) else value)
                if isinstance(value, FunctionType):
                    self._keep("", value.__globals__)

    def written(self) -> list[Variable]:
        """What has been written since the snapshot, or by episodes before it."""
        variables = []
        for name, owner, before in self._containers.values():
            if not _same_contents(before, _contents(owner)):
                variables.append(Variable(name, owner, None, before))
        for name, owner, before in self._namespaces.values():
            after = _attributes(owner)
            for key in before | after:
                if before.get(key, _UNSET) is not after.get(key, _UNSET) and not key.startswith("__"):
                    label = name if isinstance(owner, CellType) else f"{name}.{key}".lstrip(".")
                    variables.append(Variable(label, owner, key, before.get(key, _UNSET)))
        for variable in variables:
            _WRITTEN.setdefault(id(variable.owner), {}).setdefault(variable.key, variable)
        written = [
            variable
            for owner in (*self._containers, *self._namespaces)
            for variable in _WRITTEN.get(owner, {}).values()
            # A module's globals are shared with the user's other algorithms.
            if not (isinstance(variable.owner, dict) and variable.key) or variable.key in self._names
        ]
        replaced = (id(variable.initial) for variable in written if id(variable.initial) not in self._containers)
        return written + [variable for owner in replaced for variable in _WRITTEN.get(owner, {}).values()]

    def _keep(self, name: str, owner: Any) -> None:
        if id(owner) not in self._namespaces:
            self._namespaces[id(owner)] = owner.__name__ if isinstance(owner, type) else name, owner, _attributes(owner)


@contextmanager
def resettable(variables: Sequence[Variable]) -> Iterator[Callable[[], None]]:
    """Yields a function that gives `variables` their initial values. Afterwards they have their present ones again."""

    def reset() -> None:
        for variable in variables:
            variable.write(variable.initial)

    present = [variable.read() for variable in variables]
    try:
        yield reset
    finally:
        for variable, value in zip(variables, present, strict=True):
            if not hasattr(variable.owner, "cache_clear"):
                variable.write(value)


def _attributes(owner: Any) -> dict[str, Any]:
    if isinstance(owner, CellType):
        return {} if owner == CellType() else {"cell_contents": owner.cell_contents}
    return (
        dict(owner)
        if isinstance(owner, dict)
        else dict(vars(owner))
        if isinstance(owner, type)
        else attributes_of(owner)
    )


def _contents(container: Any) -> Any:
    if isinstance(container, np.ndarray | bytearray):
        return copy.copy(container)
    if isinstance(container, dict):
        return dict(container)
    return list(container) if isinstance(container, _CONTAINERS) else container.cache_info().misses


def _same_contents(before: Any, after: Any) -> bool:
    if isinstance(before, np.ndarray):
        return before.tobytes() == after.tobytes()
    if isinstance(before, dict):
        before, after = [*before, *before.values()], [*after, *after.values()]
    if isinstance(before, list):
        return len(before) == len(after) and all(map(operator.is_, before, after))
    return bool(before == after)


def _refill(container: Any, contents: Any) -> None:
    if isinstance(container, np.ndarray):
        container[...] = contents
    elif hasattr(container, "cache_clear"):
        container.cache_clear()
    else:
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(contents)
