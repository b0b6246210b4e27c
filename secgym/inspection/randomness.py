"""An algorithm's randomness other than `game.coins`: generators that can be seeded, and sources that cannot."""

import dis
import os
import pickle
import random
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Set
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from types import BuiltinMethodType, CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from secgym.inspection.references import SCALARS, References

_CLOCKS = [getattr(time, name + unit) for name in ("time", "perf_counter", "monotonic") for unit in ("", "_ns")]
_UNSEEDABLE = {id(source) for source in (*_CLOCKS, os.urandom, uuid.uuid1, uuid.uuid4)}
_SEEDERS = {"seed", "manual_seed", "Random", "RandomState", "default_rng", "Generator"}
ENTROPY = "a generator that the operating system seeds"
_IN_USE = threading.RLock()  # the generators are the whole process's


class _Generator(NamedTuple):
    name: str
    get_state: Callable[[], Any]
    set_state: Callable[[Any], Any]
    seed: Callable[[int], Any]


class Randomness:
    """The global generators of `random`, NumPy and torch, and any that the algorithm keeps in a class or a module."""

    def __init__(self, references: References) -> None:
        found = [pair for pair in references.found if not isinstance(pair[1], (*SCALARS, list, tuple, dict))]
        self.drawn: set[str] = set()
        """The generators that it has been seen to draw from."""
        self.unseedable = {name for name, value in found if _is_unseedable(value)}
        """The sources that it reads and that no seed repeats."""
        self.unseedable |= {
            f"{name}, in compiled code"
            for function in references.compiled_functions()
            for name, value in References(function).found
            if _is_about_randomness(value)
        }
        self._mentioned = any(_is_about_randomness(value) for _, value in found)
        self._seeders = {
            name.rpartition(".")[2]: value.__name__
            for name, value in found
            if callable(value)
            and getattr(value, "__name__", None) in _SEEDERS
            and (_is_about_randomness(value) or _is_about_randomness(getattr(value, "__self__", None)))
        }
        functions = [value for _, value in found if isinstance(value, FunctionType) and references.is_users(value)]
        if self._mentioned and any("spawn" in each.__code__.co_names for each in functions):
            self.unseedable.add("a spawned generator")  # its parent's count of children cannot be set
        self.seeding_code = {each.__code__ for each in functions if self._seeders.keys() & each.__code__.co_names}
        """The functions that may make or seed a generator."""
        torch = sys.modules.get("torch")
        shared = [
            ("random", random.random.__self__),  # type: ignore[attr-defined]
            ("numpy.random", np.random.random.__self__),  # type: ignore[attr-defined]
            ("torch", torch and torch.default_generator),
        ]
        generators: dict[int, _Generator] = {}
        for name, value in (*shared, *found):
            if generator := _as_generator(name, value):
                generators.setdefault(id(value), generator)
        self._generators = list(generators.values())

    @property
    def is_suspected(self) -> bool:
        """Whether it has drawn, or its code names a source, if only on a branch that is rarely taken."""
        return self._mentioned or bool(self.drawn or self.unseedable)

    def seed(self, key: int) -> None:
        for place, generator in enumerate(self._generators):
            generator.seed((key + place * 0x9E3779B9) % 2**32)  # a stream of its own for each

    def is_fixed_seed(self, executed: Set[tuple[CodeType, int]]) -> bool:
        """Whether an episode seeded a generator with a constant, given the offsets that it ran in `seeding_code`."""
        steps = ((code, step) for code in self.seeding_code for step in dis.get_instructions(code))
        names = {str(step.argval) for code, step in steps if (code, step.offset) in executed}
        used = {self._seeders[name] for name in names & self._seeders.keys()}
        if "RandomState" in used:  # it takes entropy before it looks at its seed, so there is no telling
            return not self.drawn
        return not self.unseedable and bool(used & {"seed", "manual_seed"} or (used and not self.drawn))

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Leave every generator as it was found."""
        states = [generator.get_state() for generator in self._generators]
        try:
            yield
        finally:
            for generator, state in zip(self._generators, states, strict=True):
                generator.set_state(state)

    @contextmanager
    def watched(self, key: int) -> Iterator[Callable[[], bool]]:
        """Borrow the generators and seed them. The function yielded tells whether anything has been drawn since."""

        def states() -> list[bytes]:
            return [pickle.dumps(generator.get_state()) for generator in self._generators]

        def has_drawn() -> bool:
            moved = {each.name for each, old, new in zip(self._generators, seeded, states(), strict=True) if old != new}
            self.drawn |= moved
            return bool(moved or self.unseedable)

        with _IN_USE, self.borrowed(), _on_entropy(partial(self.unseedable.add, ENTROPY)):
            self.seed(key)
            seeded = states()
            yield has_drawn


def generators_kept() -> AbstractContextManager[None]:
    """Leave the global generators as they were found, whoever draws from them or seeds them inside."""
    return Randomness(References()).borrowed()


def _as_generator(name: str, value: Any) -> _Generator | None:
    if isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
        return _Generator(name, value.getstate, value.setstate, value.seed)
    if isinstance(value, np.random.RandomState):
        return _Generator(name, partial(value.get_state, legacy=False), value.set_state, partial(_seed_legacy, value))
    if isinstance(value, np.random.Generator | np.random.BitGenerator):
        bits: Any = getattr(value, "bit_generator", value)
        assign = partial(setattr, bits, "state")
        return _Generator(name, lambda: bits.state, assign, lambda seed: assign(type(bits)(seed).state))
    if (torch := sys.modules.get("torch")) and isinstance(value, torch.Generator):
        return _Generator(
            name,
            lambda: value.get_state().numpy(),
            lambda state: value.set_state(torch.from_numpy(state)),
            value.manual_seed,
        )
    return None


def _seed_legacy(generator: np.random.RandomState, seed: int) -> None:
    """Only the function `numpy.random.seed` copes with any bit generator that the caller may have installed."""
    is_global = generator is np.random.random.__self__  # type: ignore[attr-defined]
    (np.random.seed if is_global else generator.seed)(seed)


def _is_unseedable(value: Any) -> bool:
    is_method = isinstance(value, BuiltinMethodType)
    return id(value) in _UNSEEDABLE or (is_method and value.__qualname__ in ("datetime.now", "datetime.utcnow"))


def _is_about_randomness(value: Any) -> bool:
    if isinstance(value, SCALARS):
        return False
    home = value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", type(value).__module__)
    return str(home).startswith(("random", "numpy.random", "secrets", "scipy.stats", "torch"))


@contextmanager
def _on_entropy(report: Callable[[], None]) -> Iterator[None]:
    """Report each generator that is made without a seed. It gets its entropy as ever: this only looks on."""
    module: Any = random  # `secrets` and NumPy take their entropy through it too
    urandom, seed, thread = module._urandom, random.Random.seed, threading.get_ident()

    def note() -> None:
        for frame, _ in traceback.walk_stack(sys._getframe()):
            if frame.f_code.co_filename.startswith("<frozen importlib") or "numba" in frame.f_code.co_filename:
                break  # a library that is loading or compiling, on first use
            if frame.f_globals.get("__name__") == "secgym.scoring.rollout" and threading.get_ident() == thread:
                report()
                break

    def noting_urandom(size: int) -> bytes:
        note()
        return urandom(size)

    def noting_seed(self: random.Random, a: Any = None, version: int = 2) -> None:
        if a is None:
            note()
        seed(self, a, version)

    module._urandom, module.Random.seed = noting_urandom, noting_seed
    try:
        yield
    finally:
        module._urandom, module.Random.seed = urandom, seed
