"""Simulated annealing of a population of drafts (instances as rows of numbers), which are scored together."""

from collections.abc import Sequence
from random import Random
from typing import Annotated, Literal

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.coins import State, uniform
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.draft_arrays import COUNT
from secgym.spaces.mutation import MutationConfig, WeightSet, cumulative_weights_of, mutate_all
from secgym.spaces.prior import DiscretePrior
from secgym.spaces.space import Draft

from ..stored import stored_as
from .line_search import random_line_search
from .search import MIN_ENERGY_FLOOR, Array, LocalSearch, acceptance_limit, coins_from

_SELECTIONS = 10
"""How many times in a run the worst chains are replaced."""
_MIN_STEPS_PER_CHAIN = 250
"""A population is no larger than leaves each chain this many."""


def population_size(arena: Arena, length: int) -> int:
    """Several chains share the overhead of a step, where that is most of its cost, once there is time for them."""
    affordable = length // (costs.ANNEALING_STEP_US * _MIN_STEPS_PER_CHAIN)
    return max(1, min(arena.batch_scorer.batch, affordable)) if arena.batch_scorer else 1


class PopulationAnnealing(LocalSearch):
    """Metropolis chains that cool geometrically from `temperature`. A step mutates and scores the draft of each.

    The energy is the logarithm of the ratio, and `length` is in estimated microseconds. A step first draws the highest
    ratio that each chain would accept, its limit, so that scoring can stop early. At regular intervals the worst
    quarter of the chains restart from the best quarter.
    """

    type: Literal["swarm"] = "swarm"
    arrays: Annotated[Array, stored_as("sheets")]
    """The current draft of each chain."""
    temperature: Annotated[float, stored_as("heat")]
    cooling: float = 0.05
    """The last temperature, as a share of the first."""
    weight_set: Annotated[WeightSet, stored_as("mix")] = "raw"
    """Which weights the mutation operators have."""
    prior: Annotated[DiscretePrior, stored_as("palette")] = DiscretePrior()
    """The few values from which the mix "structure" draws."""
    max_rows: Annotated[int | None, stored_as("most")] = None
    """If fewer than the space allows."""
    focus: float = 0.0
    """The share of mutations that go to the rows added since the start."""
    baseline: Annotated[float, stored_as("base")] = 0.0
    """If set, energy measures the gain on this ratio, so that the temperature does not drown a small new part."""
    energy_floor: Annotated[float, stored_as("faintest")] = 0.0
    """The share of `baseline` under which a gain or a loss hardly counts."""
    size_penalty: Annotated[float, stored_as("rent")] = 0.0
    """What a row costs, in units of the temperature. Without it a chain fills up with idle items."""
    line_search_share: Annotated[float, stored_as("pushes")] = 0.0
    """The share of a lone chain's steps that are line searches."""
    ratios: Array | None = None
    best: Array | None = None
    best_ratio: Annotated[float, stored_as("lowest")] = WORST
    selections: Annotated[int, stored_as("culls")] = 0

    @staticmethod
    def arrays_of(arena: Arena, drafts: Sequence[Draft], length: int) -> Floats:
        """The population for a run of this length, from `drafts` in turn."""
        arrays = np.array([arena.space.array_of(draft) for draft in drafts[: population_size(arena, length)]])
        return np.resize(arrays, (population_size(arena, length), arrays.shape[1]))

    def advance(self, arena: Arena, rng: Random) -> None:
        if self.ratios is None:
            self.ratios = arena.score_arrays(self.arrays, np.full(len(self.arrays), WORST))
        elif len(self.arrays) == 1 and rng.random() < self.line_search_share and arena.best and not arena.best.error:
            precision = 10 ** -rng.uniform(2, 3 + 3 * self.progress)
            draft, self.ratios[0] = random_line_search(
                arena, arena.space.draft_at(self.arrays[0]), self.ratios[0], rng, precision
            )
            self.arrays[0] = arena.space.array_of(draft)
        else:
            self._metropolis_step(arena, self.ratios, coins_from(rng))
        leader = self.ratios.argmin()
        if self.ratios[leader] <= self.best_ratio:
            self.best, self.best_ratio = self.arrays[leader].copy(), float(self.ratios[leader])
        if self.progress * _SELECTIONS >= self.selections + 1:
            ranking, self.selections = self.ratios.argsort(kind="stable"), self.selections + 1
            best, worst = ranking[: len(ranking) // 4], ranking[::-1][: len(ranking) // 4]
            self.arrays[worst], self.ratios[worst] = self.arrays[best], self.ratios[best]

    def result(self, arena: Arena) -> ScoredDraft:
        return ScoredDraft(
            draft=arena.space.draft_at(self.arrays[0] if self.best is None else self.best), ratio=self.best_ratio
        )

    def _metropolis_step(self, arena: Arena, ratios: Floats, coins: State) -> None:
        temperature = self.temperature * self.cooling**self.progress
        min_step = min(5e-4, max(2e-7, temperature / 30))
        config = MutationConfig(
            cumulative_weights_of(self.weight_set), self.max_rows or arena.space.n, self.focus, min_step, self.prior
        )
        mutants, limits = self.arrays.copy(), np.empty(len(ratios))
        mutate_all(arena.space.layout, self.arrays, mutants, config, coins)
        floor = max(MIN_ENERGY_FLOOR, self.energy_floor * abs(self.baseline))
        _draw_limits(
            self.arrays, mutants, ratios, (temperature, self.size_penalty, self.baseline, floor), coins, limits
        )
        _accept(self.arrays, mutants, ratios, limits, arena.score_arrays(mutants, limits))


@lean_kernel
def _draw_limits(
    arrays: Floats, mutants: Floats, ratios: Floats, parameters: tuple[float, ...], coins: State, limits: Floats
) -> None:
    temperature, size_penalty, baseline, floor = parameters
    for chain in range(len(ratios)):
        rise = -np.log(1 - uniform(coins)) - size_penalty * (mutants[chain, COUNT] - arrays[chain, COUNT])
        limits[chain] = acceptance_limit(ratios[chain], temperature * rise, baseline, floor)


@lean_kernel
def _accept(arrays: Floats, mutants: Floats, ratios: Floats, limits: Floats, scores: Floats) -> None:
    for chain in range(len(ratios)):
        if scores[chain] <= limits[chain] or ratios[chain] == WORST:
            ratios[chain] = scores[chain]
            for cell in range(arrays.shape[1]):
                arrays[chain, cell] = mutants[chain, cell]
