"""A user's own instances as the items of a policy environment: files, folders, lists, or a function that draws them."""

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from secgym.base import lookup
from secgym.envs.generators import FixedGenerator, SampledGenerator
from secgym.errors import BadInput
from secgym.files.disk import read_json
from secgym.files.instances import InstanceLike, load
from secgym.inspection.references import is_shipped
from secgym.model.instance import Instance

_SIZING_DRAWS = 32
"""How many of a function's instances are measured for the size of the observations."""
InstanceFunction = Callable[[np.random.Generator], InstanceLike]


class FunctionGenerator(SampledGenerator):
    """A function of a NumPy generator. Its sizes are those of `largest`, and of its own `largest` or of trial draws."""

    may_outgrow = True

    def __init__(self, problem: str, function: InstanceFunction, largest: Sequence[Instance] = ()) -> None:
        self._problem, self._function, self._largest = problem, function, largest

    def largest_instances(self) -> Sequence[Instance]:
        own = self._function.largest if is_shipped(type(self._function)) else ()  # type: ignore[attr-defined]
        return [*self._largest, *(own or self._trials)]

    def examples(self) -> Sequence[Instance]:
        return [*self.largest_instances(), *self._trials]

    @cached_property
    def _trials(self) -> list[Instance]:
        return [self.draw(key) for key in range(_SIZING_DRAWS)]

    def draw(self, key: int) -> Instance:
        return checked_instance(self._problem, self._function(np.random.default_rng(key)), "instances")


def from_instances(problem: str, given: InstanceLike | Iterable[InstanceLike]) -> FixedGenerator:
    """From an instance, a file, a folder, or several of them."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | Instance)
    entries = [entry for each in (given if several else [given]) for entry in _entries(each)]  # type: ignore[union-attr]
    if not entries:
        raise BadInput("instances: there are none")
    return FixedGenerator([checked_instance(problem, each, f"instances[{at}]") for at, each in enumerate(entries)])


def users_instances(problem: str, given: Any) -> FunctionGenerator:
    """From a function of a NumPy generator, or from what `from_instances` takes."""
    return FunctionGenerator(problem, given if callable(given) else _Uniform(from_instances(problem, given).instances))


@dataclass(frozen=True)
class _Uniform:
    """Draws one of a list of instances."""

    largest: Sequence[Instance]

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.largest[int(rng.integers(len(self.largest)))]


def checked_instance(problem: str, given: Any, place: str) -> Instance:
    """One that can be played. A dict may leave out its problem. `place` names it, unless it is a file."""
    if is_file := isinstance(given, str | os.PathLike):
        place = str(given)
    elif not isinstance(given, Mapping | Instance):
        raise BadInput(f"{place}: expected an instance, a dict with its keys, or a file, got {reprlib.repr(given)}")
    try:
        with lookup.given(problem if lookup.names_users_problem(problem) else None):
            instance = load({"problem": problem, **given} if isinstance(given, Mapping) else given)
    except BadInput as error:
        raise error if is_file else BadInput(f"{place}: {error}") from None
    if instance.problem != problem:
        raise BadInput(f"{place}: a {instance.problem} instance, and the environment plays {problem}")
    if not instance.arrivals:
        raise BadInput(f"{place}: it has no items, so there is nothing to decide")
    return instance


def _entries(given: Any) -> list[Any]:
    """A folder stands for the instances anywhere under it. A run folder's other files are passed over."""
    if not isinstance(given, str | os.PathLike) or not Path(given).is_dir():
        return [given]
    files = {path: read_json(path) for path in sorted(Path(given).rglob("*.json"))}
    found = [path for path, data in files.items() if isinstance(data, dict) and "items" in data]
    if not found:
        raise BadInput(f"{given}: the folder holds no instance or certificate")
    return found
