"""Where the items of a policy environment come from."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from secgym.arrays import Floats, Ints, Observation
from secgym.base.choice_controls import controls_of
from secgym.coins import mix
from secgym.construction import Construction
from secgym.envs.agent_side import AgentSide
from secgym.envs.builder import InstanceBuilder, coding_for
from secgym.errors import BadInput
from secgym.files.disk import read_json
from secgym.files.instances import InstanceLike, load
from secgym.kernels import lean_kernel
from secgym.model.instance import Instance
from secgym.scoring.schedule import shuffle
from secgym.validation import Record

Arrivals = Iterator[tuple[Instance, Any]]
"""Each item as the algorithm sees it, with an instance that holds it."""
Opponent = Callable[[Observation, np.random.Generator], Any]
_BANK_ITEMS, _LEAST_DEPTH = 4096, 16


class Generator(ABC):
    @abstractmethod
    def specimens(self) -> Sequence[Instance]:
        """Instances that between them reach the source's largest sizes, as far as those can be known beforehand."""

    @abstractmethod
    def arrivals(self, key: int, seat: AgentSide) -> Arrivals:
        """The episode that `key` stands for. The agent at `seat` decides on each item before the next is asked for."""


class FixedGenerator(Generator):
    """Instances known in advance, which can be played compiled.

    With a `depth`, each is a bank with that many candidates for every place, and an episode takes one of each.
    """

    def __init__(self, instances: Sequence[Instance], chances: Floats | None = None, depth: int = 1) -> None:
        self.instances, self.depth = [instance.padded for instance in instances], depth
        weights = np.ones(len(instances)) if chances is None else chances
        self._thresholds = np.cumsum(weights)[:-1] / weights.sum() * 2**53

    def specimens(self) -> Sequence[Instance]:
        return self.instances

    def choose(self, key: int) -> int:
        """Which instance the episode plays."""
        return int(self._thresholds.searchsorted(mix(key, 2), side="right"))

    def deal(self, key: int) -> tuple[Instance, list[int]]:
        """The episode's instance, and its order of arrival."""
        instance = self.instances[self.choose(key)]
        picks = np.empty(len(instance.items) // self.depth, np.int64)
        arrange(picks, key, self.depth, instance.random_order)
        if self.depth > 1:
            instance = instance.reordered(sorted(picks.tolist()))
        return instance, (picks // self.depth).tolist()

    def arrivals(self, key: int, seat: AgentSide) -> Arrivals:
        instance, order = self.deal(key)
        return ((instance, instance.views[index]) for index in order)


@lean_kernel
def arrange(order: Ints, key: int, depth: int, shuffled: bool) -> None:
    """Fill `order` with an episode's items, by arrival."""
    if shuffled:
        shuffle(order, mix(key, 0))
    for turn in range(len(order)):
        place = order[turn] if shuffled else turn
        order[turn] = place * depth + mix(mix(key, 1), place) % depth


class SampledGenerator(Generator):
    """A new instance for each episode."""

    @abstractmethod
    def draw(self, key: int) -> Instance: ...

    def arrivals(self, key: int, seat: AgentSide) -> Arrivals:
        return FixedGenerator([self.draw(key)]).arrivals(key, seat)


class RandomGenerator(SampledGenerator):
    def __init__(self, problem: str, settings: Record) -> None:
        self._problem, self._settings = problem, settings

    def specimens(self) -> Sequence[Instance]:
        return [coding_for(self._problem, self._settings).largest()]

    def draw(self, key: int) -> Instance:
        return coding_for(self._problem, self._settings).typical(Random(key))


class ObliviousGenerator(SampledGenerator):
    def __init__(self, construction: Construction) -> None:
        self._construction = construction

    def specimens(self) -> Sequence[Instance]:
        return [self.draw(key) for key in range(4)]

    def draw(self, key: int) -> Instance:
        return self._construction.build(seed=key)


class AdaptiveGenerator(Generator):
    """A construction that watches the agent."""

    def __init__(self, construction: Construction) -> None:
        self._construction = construction

    def specimens(self) -> Sequence[Instance]:
        return [self._construction.build()]

    def arrivals(self, key: int, seat: AgentSide) -> Arrivals:
        instance = empty = self._construction.instance_of([])
        seat.open(empty)
        for item in self._construction.items(Random(key), seat.driver.game):
            record = self._construction.instance_of([item]).items[0]
            instance = instance.replace(items=(*instance.items, record))
            yield instance, empty.view(len(instance.items) - 1, record)


class AgentGenerator(RandomGenerator):
    """An agent of the adversary environment proposes the items."""

    def __init__(self, problem: str, settings: Record, adversary: Any) -> None:
        if not callable(getattr(adversary, "predict", adversary)):
            raise BadInput(f"adversary should be an SB3 model or a function (observation, rng), got {adversary!r}")
        super().__init__(problem, settings)
        self._adversary = adversary

    def arrivals(self, key: int, seat: AgentSide) -> Arrivals:
        proposal, rng = InstanceBuilder(self._problem, self._settings), np.random.default_rng(key)
        watching = not proposal.problem.random_order
        while not proposal.is_complete:
            driver = seat.driver if seat.instance else None
            if proposal.extend(self._action(proposal.observe(driver), rng), driver) and watching:
                assert proposal.instance
                yield proposal.instance, proposal.instance.views[-1]
                proposal.record(seat.value)
        if proposal.instance is None:
            raise BadInput(f"the adversary made no valid instance: {proposal.refusal}")
        if not watching:
            yield from FixedGenerator([proposal.instance]).arrivals(key, seat)

    def _action(self, observation: Observation, rng: np.random.Generator) -> Floats:
        if hasattr(self._adversary, "predict"):
            return np.asarray(self._adversary.predict(observation, deterministic=True)[0], np.float64)
        return np.asarray(self._adversary(observation, rng), np.float64)


@lru_cache(maxsize=16)
def distribution(problem: str, settings: Record) -> Generator:
    """Independent items. Where the rules are compiled, they come from a bank that is drawn once."""
    coding, kind = coding_for(problem, settings), controls_of(problem)
    specimen = coding.largest()
    padded, controls = specimen.arrivals > len(specimen.items), kind(problem, kind.measure(specimen))
    if padded or not coding.independent or controls.rules(specimen) is None:
        return RandomGenerator(problem, settings)
    depth = max(_LEAST_DEPTH, _BANK_ITEMS // coding.space.n)
    return ItemPool(coding.typical(Random(0), depth * coding.space.n), depth, specimen)


class ItemPool(FixedGenerator):
    def __init__(self, items: Instance, depth: int, largest: Instance) -> None:
        super().__init__([items], depth=depth)
        self._largest = largest

    def specimens(self) -> Sequence[Instance]:
        return [self._largest]


def constructed(construction: Construction) -> Generator:
    if construction.kind == "fixed":
        return FixedGenerator([construction.build()])
    return ObliviousGenerator(construction) if construction.kind == "oblivious" else AdaptiveGenerator(construction)


def stocked(problem: str, given: InstanceLike | Iterable[InstanceLike]) -> FixedGenerator:
    """From an instance, a file, a folder, or several of them."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | Instance)
    entries = [entry for each in (given if several else [given]) for entry in _entries(each)]  # type: ignore[union-attr]
    instances = [load(entry) for entry in entries]
    if not instances:
        raise BadInput("instances: there are none")
    for number, (entry, instance) in enumerate(zip(entries, instances, strict=True)):
        place = entry if isinstance(entry, str | os.PathLike) else f"instances[{number}]"
        if instance.problem != problem:
            raise BadInput(f"{place}: a {instance.problem} instance, and the environment plays {problem}")
        if not instance.arrivals:
            raise BadInput(f"{place}: it has no items, so there is nothing to decide")
    return FixedGenerator(instances)


def _entries(given: Any) -> list[Any]:
    """A folder stands for the instances anywhere under it. A run folder's other files are passed over."""
    if not isinstance(given, str | os.PathLike) or not Path(given).is_dir():
        return [given]
    files = {path: read_json(path) for path in sorted(Path(given).rglob("*.json"))}
    found = [path for path, data in files.items() if isinstance(data, dict) and "items" in data]
    if not found:
        raise BadInput(f"{given}: the folder holds no instance or certificate")
    return found
