"""Variables that outlive an episode, on a class, in a module, a closure or a default: noticing and undoing writes."""

import array
import ast
import copy
import itertools
import operator
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import CellType, FunctionType, GeneratorType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from secgym.inspection.references import CACHE, SCALARS, References, attributes_of

_UNSET = object()
_BUFFERS = (bytearray, array.array, np.ndarray)
_CONTAINERS = (list, dict, set, deque, *_BUFFERS)


class _Count(NamedTuple):
    """An `itertools.count` as it stood. It cannot be wound back, so it is replaced."""

    position: str

    def restart(self) -> Iterator[int]:
        return itertools.count(*ast.literal_eval(self.position.removeprefix("count")[:-1] + ",)"))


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
        value = value.restart() if isinstance(value, _Count) else value
        if key is None:
            _refill(owner, value)
        elif isinstance(table := owner if isinstance(owner, dict) else getattr(owner, "__dict__", None), dict):
            table.pop(key, None) if value is _UNSET else table.update({key: value})
        elif value is not _UNSET:
            (setattr if isinstance(owner, type) else object.__setattr__)(owner, key, value)
        elif key in _attributes(owner):
            (delattr if isinstance(owner, type) else object.__delattr__)(owner, key)


_WRITTEN: dict[int, dict[str | None, tuple[Variable, Any]]] = {}
"""What episodes have written, with the value that they left, by the id of its owner and by key. It outlasts a call:
a running maximum that an earlier call left at its peak is never written again, and would pass for a constant."""
_tracking = threading.local()


class SharedState:
    """A snapshot of all that `references` reach, from which `written` tells what episodes have changed."""

    def __init__(self, references: References) -> None:
        self._containers: dict[int, tuple[str, Any, Any]] = {}
        self._namespaces: dict[int, tuple[str, Any, dict[str, Any]]] = {}
        self._iterators: list[tuple[str, Any, Any]] = []
        self._names = {name.rpartition(".")[2] for name, _ in references.found}
        for name, value in references.found:
            if isinstance(value, _CONTAINERS) or (isinstance(value, CACHE) and references.is_users(value.__wrapped__)):
                if id(value) not in self._containers:
                    self._containers[id(value)] = name, value, _contents(value)
            elif isinstance(value, (*SCALARS, tuple, itertools.count)):
                continue
            elif isinstance(value, Iterator) and type(value).__module__ in ("builtins", "itertools"):
                self._iterators.append((name, value, _position(value)))
            elif isinstance(value, CellType) or references.is_open(value):
                self._keep(name, vars(value) if isinstance(value, ModuleType) else value)
                if isinstance(value, FunctionType):
                    self._keep("", value.__globals__)
        for variable, left in self._known():
            if not _same(variable.key, variable.read(), left):  # the user has set it since, so that is its start
                del _WRITTEN[id(variable.owner)][variable.key]

    def written(self) -> list[Variable]:
        """What has been written since the snapshot, or by episodes before it."""
        changed = []
        for name, owner, before in self._containers.values():
            if not _same(None, before, _contents(owner)):
                changed.append(Variable(name, owner, None, before))
        for name, owner, before in self._namespaces.values():
            after = _attributes(owner)
            for key in before | after:
                if not _same(key, before.get(key, _UNSET), after.get(key, _UNSET)) and not key.startswith("__"):
                    label = name if isinstance(owner, CellType) else f"{name}.{key}".lstrip(".")
                    changed.append(Variable(label, owner, key, before.get(key, _UNSET)))
                    self._names.add(key)
        for variable in changed:
            _WRITTEN.setdefault(id(variable.owner), {}).setdefault(variable.key, (variable, None))
        variables = [variable for variable, _ in self._known()]
        for variable in variables:
            _WRITTEN[id(variable.owner)][variable.key] = variable, variable.read()
        return variables

    def advanced(self) -> list[str]:
        """The iterators that episodes have drawn from, which cannot be undone."""
        return [name for name, iterator, before in self._iterators if before is None or before != _position(iterator)]

    def _known(self) -> list[tuple[Variable, Any]]:
        known = [
            (variable, left)
            for owner in _WRITTEN.keys() & (self._containers.keys() | self._namespaces.keys())
            for variable, left in _WRITTEN[owner].values()
            # A module's globals are shared with the user's other algorithms.
            if not (isinstance(variable.owner, dict) and variable.key) or variable.key in self._names
        ]
        replaced = {id(variable.initial) for variable, _ in known} - self._containers.keys() - self._namespaces.keys()
        known += [entry for owner in replaced for entry in _WRITTEN.get(owner, {}).values()]
        return sorted(known, key=lambda entry: entry[0].name)

    def _keep(self, name: str, owner: Any) -> None:
        if id(owner) not in self._namespaces:
            self._namespaces[id(owner)] = owner.__name__ if isinstance(owner, type) else name, owner, _attributes(owner)


@contextmanager
def tracked(subject: object, references: Callable[[], References]) -> Iterator[SharedState]:
    """Put down whatever is written inside to the episodes of `subject`. A use within another shares its snapshot."""
    active: dict[int, SharedState] = vars(_tracking).setdefault("active", {})
    if id(subject) in active:
        yield active[id(subject)]
        return
    state = active[id(subject)] = SharedState(references())
    try:
        yield state
    finally:
        del active[id(subject)]
        state.written()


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
            if not isinstance(variable.owner, CACHE):
                variable.write(value)


def _attributes(owner: Any) -> dict[str, Any]:
    found: Mapping[str, Any]
    if isinstance(owner, CellType):
        found = {} if owner == CellType() else {"cell_contents": owner.cell_contents}
    else:
        found = owner if isinstance(owner, dict) else vars(owner) if isinstance(owner, type) else attributes_of(owner)
    return {key: _Count(repr(value)) if type(value) is itertools.count else value for key, value in found.items()}


def _position(iterator: Any) -> Any:
    """None if there is no telling."""
    if isinstance(iterator, GeneratorType):
        return (frame.f_lasti, repr(frame.f_locals)) if (frame := iterator.gi_frame) else "finished"
    return iterator.__length_hint__() if hasattr(iterator, "__length_hint__") else None


def _contents(container: Any) -> Any:
    if isinstance(container, _BUFFERS):
        contents = copy.copy(container)
        if isinstance(contents, np.ndarray):
            contents.flags.writeable = container.flags.writeable  # type: ignore[union-attr]
        return contents
    if isinstance(container, dict):
        return dict(container)
    return container.cache_info().misses if isinstance(container, CACHE) else list(container)


def _same(key: str | None, before: Any, after: Any) -> bool:
    """Of an attribute's two values or, with no key, of a container's contents."""
    if key is not None:
        return before is after or (isinstance(before, _Count) and isinstance(after, _Count) and before == after)
    if isinstance(before, np.ndarray):
        return before.tobytes() == after.tobytes()
    if isinstance(before, dict):
        before, after = [*before, *before.values()], [*after, *after.values()]
    if isinstance(before, list):
        return len(before) == len(after) and all(map(operator.is_, before, after))
    return bool(before == after)


def _refill(container: Any, contents: Any) -> None:
    if isinstance(container, np.ndarray):
        container.flags.writeable = True
        container[...] = contents
        container.flags.writeable = contents.flags.writeable
    elif isinstance(container, CACHE):
        container.cache_clear()
    elif isinstance(container, _BUFFERS):
        container[:] = contents
    else:
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(contents)
