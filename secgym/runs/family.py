"""A user's family of instances: a define-by-run Optuna function, which takes a trial and returns an instance's keys."""

import hashlib
import inspect
import math
import random
import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from secgym.errors import BadInput, unknown
from secgym.files.instances import load
from secgym.model.assumptions import breaches, parse
from secgym.model.instance import Instance
from secgym.spaces.space import Decoder, Draft, Row, Space
from secgym.user_code import load_module, own_traceback

FamilyLike = str | Callable[[Any], Any]
SEED_BITS = 48
"""Of a trial's seed, which a float must hold exactly."""


@dataclass(frozen=True)
class UserFamily:
    """The function, and the Optuna sampler that searches it. Get one from `resolve_family`."""

    problem: str
    name: str
    by_name: bool
    """Whether another process can load it from `name`. If not, it travels there as a pickle."""
    function: Callable[[Any], Any] = field(compare=False)
    sampler: Any = field(compare=False)
    """"tpe", "random", or the user's own object."""
    is_copy: bool = False
    """Whether this is a worker's copy, whose sampler would repeat the other workers' draws."""
    instances: dict[int, Any] = field(default_factory=dict, compare=False)
    """What the function returned, by the trial's seed. So nothing depends on its returning the same thing twice."""

    @property
    def source_file(self) -> Path | None:
        where = self.name.rpartition(":")[0]
        return Path(where).resolve() if self.by_name and where.endswith(".py") else None

    def identity(self) -> dict[str, Any]:
        """What must not change when a run folder is resumed."""
        source = b""
        with suppress(OSError, TypeError):  # typed at a prompt, or not a plain function
            source = self.source_file.read_bytes() if self.source_file else inspect.getsource(self.function).encode()
        return {
            "family": self.name,
            "family's source": hashlib.sha256(source).hexdigest()[:16],
            "sampler": self.sampler if isinstance(self.sampler, str) else type(self.sampler).__name__,
        }

    def instance_for(self, trial: Any, seed: int) -> Instance | None:
        """Call the function, with the global generators seeded. None if it prunes the trial."""
        import optuna

        try:
            with _global_generators_seeded(seed):
                keys = self.function(trial)
        except optuna.TrialPruned:
            return None
        except (Exception, SystemExit) as error:
            raise BadInput(f"the family {self.name} raised{_given(trial)}:\n{own_traceback(error)}") from error
        _check_choices(self.name, trial)
        try:
            return self._loaded(keys)
        except BadInput as error:
            raise BadInput(f"the family {self.name} returned a bad instance{_given(trial)}: {error}") from None

    def _loaded(self, keys: Any) -> Instance:
        if not isinstance(keys, Mapping | Instance):
            raise BadInput(f"expected a dict with an instance file's keys, got {reprlib.repr(keys)}")
        instance = keys if isinstance(keys, Instance) else None
        problem = keys.problem if isinstance(keys, Instance) else keys.get("problem", self.problem)
        if problem != self.problem:
            raise BadInput(f"its problem is {problem}, and the search is on {self.problem}")
        instance = instance or load({"problem": self.problem, **dict(keys)})
        if not instance.compilable:
            raise BadInput("it holds a Python function, which no certificate can")
        return instance

    def __reduce__(self) -> tuple[Any, ...]:
        return family_in_worker, (self.problem, self.name, self.name if self.by_name else self.function, self.sampler)


def family_in_worker(problem: str, name: str, source: FamilyLike, sampler: Any) -> UserFamily:
    by_name = isinstance(source, str)
    return UserFamily(problem, name, by_name, _load(source) if isinstance(source, str) else source, sampler, True)


def resolve_family(problem: str, family: FamilyLike, adversary: str, sampler: Any) -> UserFamily:
    """Load `file.py:name` or `package.module:name`, or take a function as it is."""
    import optuna

    if adversary not in (("auto", "tpe", "random") if sampler is None else ("auto",)):
        choice = "is auto, tpe or random" if sampler is None else "stays auto beside a sampler"
        raise BadInput(f"an Optuna study searches a family, so the adversary {choice}; got {adversary}")
    if sampler is None:
        sampler = "random" if adversary == "random" else "tpe"
    elif not isinstance(sampler, optuna.samplers.BaseSampler):
        raise BadInput(f"sampler should be an object such as optuna.samplers.TPESampler(), got {reprlib.repr(sampler)}")
    if isinstance(family, str):
        return UserFamily(problem, family, True, _load(family), sampler)
    if not callable(family):
        raise BadInput(f"a family is a function of an optuna.Trial, or 'file.py:name'; got {reprlib.repr(family)}")
    return UserFamily(problem, getattr(family, "__qualname__", type(family).__name__), False, family, sampler)


class FamilySpace(Space):
    """The instances that the family has returned. A draft only names one, by its trial's seed, and cannot be edited."""

    n, shared, ordered, resizable = 1, (), False, False

    def __init__(self, family: UserFamily, assume: Sequence[str] = ()) -> None:
        self._family, self._assumptions = family, [parse(text) for text in assume]

    def draft_of(self, seed: int, instance: Instance | None) -> Draft:
        """It has an empty row for each item, as drafts are compared by size."""
        self._family.instances[seed] = instance
        return Draft(((),) * len(instance.items) if instance else (), (float(seed),))

    def build(self, draft: Draft) -> Instance:
        if (instance := self._family.instances.get(seed_of(draft))) is None:
            raise BadInput("the family pruned the trial")
        instance = load(instance)
        for breach in breaches(self._assumptions, instance):
            raise BadInput(breach)
        return instance

    def sample(self, rng: Random) -> Draft:
        import optuna

        seed = rng.getrandbits(SEED_BITS)
        if seed in self._family.instances:
            return self.draft_of(seed, self._family.instances[seed])
        with quiet_optuna():
            study: Any = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed % 2**32))
            study.stop = lambda: None  # Optuna's own raises outside `optimize`
            return self.draft_of(seed, self._family.instance_for(study.ask(), seed))

    def columns_of(self, row: Row) -> Sequence[None]:
        return ()

    def charts(self) -> list[Decoder]:
        return []


def seed_of(draft: Draft) -> int:
    return int(draft.shared[0])


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna logs every study that it creates, and every conditional parameter that it samples by itself."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    plain, numpys = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(plain)
        np.random.set_state(numpys)


def _load(name: str) -> Callable[[Any], Any]:
    where, _, attribute = name.rpartition(":") if ":" in name else (name, "", "")
    module = load_module(where)
    defined = [key for key, each in vars(module).items() if inspect.isfunction(each)]
    if not attribute:
        raise BadInput(f"name the family's function too, as in {where}:{defined[-1] if defined else 'name'}")
    if not callable(function := getattr(module, attribute, None)):
        raise BadInput(f"{where}: {unknown('function', attribute, defined)}")
    return function


def _given(trial: Any) -> str:
    params = ", ".join(f"{name}={value!r}" for name, value in trial.params.items())
    return f" at {params}" if params else ""


def _check_choices(family: str, trial: Any) -> None:
    for name, distribution in trial.distributions.items():
        for choice in getattr(distribution, "choices", ()):
            if not (isinstance(choice, str | int | None) or (isinstance(choice, float) and math.isfinite(choice))):
                raise BadInput(
                    f"the family {family} offers {reprlib.repr(choice)} for '{name}'. Trials are stored as JSON, so a "
                    "choice is None, a bool, a str or a plain finite number: choose a name, and look the object up"
                )
