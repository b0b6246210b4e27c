"""Where the items of a policy environment come from: files, a distribution, a hardness construction or an agent."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from random import Random
from typing import Any

import numpy as np

from secgym.arrays import Floats, Ints, Observation
from secgym.base.find_controls import controls_of
from secgym.coins import mix
from secgym.construction import Construction, find_construction
from secgym.envs.agent_side import AgentSide
from secgym.envs.builder import InstanceBuilder, coding_for
from secgym.errors import BadInput
from secgym.kernels import lean_kernel
from secgym.model.instance import Instance
from secgym.policies.adversary_file import AdversaryNetwork
from secgym.proofs.minimax.verifying import playable
from secgym.scoring.schedule import shuffle
from secgym.validation import Record

Arrivals = Iterator[tuple[Instance, Any]]
"""Each item as the algorithm sees it, with an instance that holds it."""
AdversaryFunction = Callable[[Observation, np.random.Generator], Any]
_POOL_ITEMS = 4096
"""About how many items an `ItemPool` holds."""
_FEWEST_CANDIDATES = 16
"""For each place in an episode, however long the episodes are."""
_SIZING_DRAWS = 4
"""How many draws of a randomised construction are measured for the size of the observations."""
_SEARCH_EXAMPLES = 32
"""How many of a search's instances a raw observation is laid out for."""


class Generator(ABC):
    """Makes the arrivals of an episode from its seed, `key`."""

    may_outgrow = False
    """Whether its instances are a user's, and may be larger than the environment was made for."""

    def examples(self) -> Sequence[Instance]:
        """Instances that between them hold every number that a raw observation must have a place for."""
        return self.largest_instances()

    @abstractmethod
    def largest_instances(self) -> Sequence[Instance]:
        """Instances that between them reach the largest sizes, as far as those can be known beforehand."""

    @abstractmethod
    def arrivals(self, key: int, agent_side: AgentSide) -> Arrivals:
        """The episode that `key` stands for. The agent decides on each item before the next is asked for."""


class FixedGenerator(Generator):
    """Instances known in advance, which can be played compiled. An episode picks one uniformly.

    With `candidates` above 1, each has that many items in a row for every place, and an episode takes one of them.
    """

    def __init__(self, instances: Sequence[Instance], candidates: int = 1, may_outgrow: bool = False) -> None:
        self.instances, self.candidates = [instance.padded for instance in instances], candidates
        self.may_outgrow = may_outgrow
        self._thresholds = np.arange(1, len(instances)) / len(instances) * 2**53  # the range of `mix`

    def largest_instances(self) -> Sequence[Instance]:
        return self.instances

    def choose(self, key: int) -> int:
        """Which instance the episode plays."""
        return int(self._thresholds.searchsorted(mix(key, 2), side="right"))

    def sample(self, key: int) -> tuple[Instance, list[int]]:
        """The episode's instance, and its order of arrival."""
        instance = self.instances[self.choose(key)]
        picks = np.empty(len(instance.items) // self.candidates, np.int64)
        fill_order(picks, key, self.candidates, instance.random_order)
        if self.candidates > 1:
            instance = instance.reordered(sorted(picks.tolist()))
        return instance, (picks // self.candidates).tolist()

    def arrivals(self, key: int, agent_side: AgentSide) -> Arrivals:
        instance, order = self.sample(key)
        return ((instance, instance.views[index]) for index in order)


@lean_kernel
def fill_order(order: Ints, key: int, candidates: int, shuffled: bool) -> None:
    """Fill `order` with an episode's items, by arrival."""
    if shuffled:
        shuffle(order, mix(key, 0))
    for turn in range(len(order)):
        place = order[turn] if shuffled else turn
        order[turn] = place * candidates + mix(mix(key, 1), place) % candidates


class SampledGenerator(Generator):
    """A new instance for each episode."""

    @abstractmethod
    def draw(self, key: int) -> Instance: ...

    def arrivals(self, key: int, agent_side: AgentSide) -> Arrivals:
        return FixedGenerator([self.draw(key)]).arrivals(key, agent_side)


class RandomGenerator(SampledGenerator):
    """The problem's built-in distribution."""

    def __init__(self, problem: str, settings: Record, assume: tuple[str, ...] = ()) -> None:
        self._problem, self._settings, self._assume = problem, settings, assume

    def largest_instances(self) -> Sequence[Instance]:
        return [coding_for(self._problem, self._settings, self._assume).largest()]

    def examples(self) -> Sequence[Instance]:
        """Also what a search may propose, so that an agent can be attacked."""
        space, rng = coding_for(self._problem, self._settings, self._assume).space, Random(0)
        found = [*self.largest_instances(), *map(self.draw, range(_SIZING_DRAWS))]
        for _ in range(_SEARCH_EXAMPLES):
            with suppress(BadInput):
                found.append(space.build(space.sample(rng)))
        return found

    def draw(self, key: int) -> Instance:
        return coding_for(self._problem, self._settings, self._assume).typical(Random(key))


class ObliviousGenerator(SampledGenerator):
    """A randomised hardness construction that does not watch the agent."""

    def __init__(self, construction: Construction, largest: Sequence[Instance] = ()) -> None:
        self._construction, self._largest = construction, largest

    def largest_instances(self) -> Sequence[Instance]:
        return self._largest or [self.draw(key) for key in range(_SIZING_DRAWS)]

    def draw(self, key: int) -> Instance:
        return self._construction.build(seed=key)


class AdaptiveGenerator(Generator):
    """A hardness construction that watches the agent's decisions."""

    def __init__(self, construction: Construction, largest: Sequence[Instance] = ()) -> None:
        self._construction, self._largest = construction, largest

    def largest_instances(self) -> Sequence[Instance]:
        return self._largest or [self._construction.build()]

    def arrivals(self, key: int, agent_side: AgentSide) -> Arrivals:
        instance = empty = self._construction.instance_of([])
        agent_side.open(empty)
        for item in self._construction.items(Random(key), agent_side.driver.game):
            record = self._construction.instance_of([item]).items[0]
            instance = instance.replace(items=(*instance.items, record))
            yield instance, empty.view(len(instance.items) - 1, record)


class AgentGenerator(RandomGenerator):
    """An agent of the adversary environment proposes the items."""

    def __init__(self, problem: str, settings: Record, adversary: Any) -> None:
        if not callable(getattr(adversary, "predict", adversary)):
            kinds = "a saved adversary's file, an SB3 model or a function (observation, rng)"
            raise BadInput(f"adversary should be {kinds}, got {adversary!r}. For a search's, see secgym.Pool")
        is_saved = isinstance(adversary, AdversaryNetwork)
        super().__init__(problem, settings, adversary.assume if is_saved else ())
        self._adversary, self._copies = adversary, 1
        if is_saved:
            self._copies, blank = adversary.copies_for(coding_for(problem, settings).space.n), self._new_builder()
            adversary.check_fits(blank.features, blank.action_space.shape[0], settings)

    def _new_builder(self) -> InstanceBuilder:
        return InstanceBuilder(self._problem, self._settings, copies=self._copies, assume=self._assume)

    def arrivals(self, key: int, agent_side: AgentSide) -> Arrivals:
        builder, rng = self._new_builder(), np.random.default_rng(key)
        watching = not builder.random_order
        while not builder.is_complete:
            driver, earlier = agent_side.driver if agent_side.instance else None, len(builder.draft.rows)
            if builder.extend(self._action(builder.observe(driver), rng), driver) and watching:
                assert builder.instance
                yield from ((builder.instance, item) for item in builder.instance.views[earlier:])
                builder.record(agent_side.value)
        if builder.instance is None:
            raise BadInput(f"the adversary made no valid instance: {builder.refusal}")
        if not watching:
            yield from FixedGenerator([builder.instance]).arrivals(key, agent_side)

    def _action(self, observation: Observation, rng: np.random.Generator) -> Floats:
        if hasattr(self._adversary, "predict"):
            return np.asarray(self._adversary.predict(observation, deterministic=True)[0], np.float64)
        return np.asarray(self._adversary(observation, rng), np.float64)


@lru_cache(maxsize=16)
def default_generator(problem: str, settings: Record, assume: tuple[str, ...] = ()) -> Generator:
    """The problem's built-in distribution: from an `ItemPool` if items are independent and the rules compiled."""
    coding, controls_class = coding_for(problem, settings, assume), controls_of(problem)
    largest, fresh = coding.largest(), RandomGenerator(problem, settings, assume)
    padded, controls = largest.arrivals > len(largest.items), controls_class(problem, controls_class.measure(largest))
    if padded or not (coding.independent and coding.space.independent) or controls.rules(largest) is None:
        return fresh
    candidates = max(_FEWEST_CANDIDATES, _POOL_ITEMS // coding.space.n)
    return ItemPool(coding.typical(Random(0), candidates * coding.space.n), candidates, fresh)


class ItemPool(FixedGenerator):
    """Items drawn once, from which each episode samples its own, so that no instance is built for it."""

    def __init__(self, items: Instance, candidates: int, fresh: RandomGenerator) -> None:
        super().__init__([items], candidates=candidates)
        self._fresh = fresh

    def largest_instances(self) -> Sequence[Instance]:
        return self._fresh.largest_instances()

    def examples(self) -> Sequence[Instance]:
        return self._fresh.examples()


def from_construction(construction: Construction) -> Generator:
    if construction.kind == "fixed":
        return FixedGenerator([construction.build()])
    return ObliviousGenerator(construction) if construction.kind == "oblivious" else AdaptiveGenerator(construction)


def from_strategy(problem: str, source: Any) -> Generator:
    """From what `minimax` returned or wrote."""
    strategy = playable(source)
    construction, kinds = find_construction(problem, strategy.construction()), strategy.kinds
    largest = [kinds.replace(items=(item,) * strategy.n) for item in kinds.items]
    largest.append(kinds.replace(items=(kinds.items * strategy.n)[: strategy.n]))
    return (ObliviousGenerator if strategy.randomised else AdaptiveGenerator)(construction, largest)
