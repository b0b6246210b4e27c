"""Simulated annealing of several drafts in step."""

from collections.abc import Sequence
from random import Random
from typing import Literal

import numpy as np
from pydantic import Field

from secgym.arrays import Floats
from secgym.coins import State, uniform
from secgym.kernels import lean_kernel
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.racing import WORST
from secgym.spaces.draft_arrays import COUNT
from secgym.spaces.mutation import Mix, MutationConfig, mutate_all, weights_of
from secgym.spaces.prior import DiscretePrior
from secgym.spaces.space import Draft

from .line_search import random_line_search
from .search import FLOOR, Array, LocalSearch, coins_from, threshold

_CULLS, _STEP_EFFORT, _FEWEST_STEPS = 10, 40, 250


def population_size(arena: Arena, length: int) -> int:
    """Several chains share the overhead of a step, where that is most of its cost, once there is time for them."""
    return max(1, min(arena.batch_scorer.batch, length // (_STEP_EFFORT * _FEWEST_STEPS))) if arena.batch_scorer else 1


class PopulationAnnealing(LocalSearch):
    """Chains that cool from `heat`. Now and then the worst quarter restart from the best."""

    type: Literal["swarm"] = "swarm"
    arrays: Array = Field(validation_alias="sheets", serialization_alias="sheets")
    heat: float
    cooling: float = 0.05
    mix: Mix = "raw"
    palette: DiscretePrior = DiscretePrior()
    most: int | None = None
    """The most rows, if fewer than the space allows."""
    focus: float = 0.0
    """The share of moves that go to the rows added since the start."""
    base: float = 0.0
    """If set, the chains are judged by what they gain on this ratio, so that heat does not drown a small new part."""
    faintest: float = 0.0
    """The share of `base` under which a gain or a loss hardly counts."""
    rent: float = 0.0
    """What a row costs, in units of the temperature. Without it a chain fills up with idle items."""
    pushes: float = 0.0
    """The share of a lone chain's moves that push a number to a threshold."""
    ratios: Array | None = None
    best: Array | None = None
    lowest: float = WORST
    culls: int = 0

    @staticmethod
    def arrays_of(arena: Arena, drafts: Sequence[Draft], length: int) -> Floats:
        """As many as a swarm of this length should have, from `drafts` in turn."""
        arrays = np.array([arena.space.array_of(draft) for draft in drafts[: population_size(arena, length)]])
        return np.resize(arrays, (population_size(arena, length), arrays.shape[1]))

    def advance(self, arena: Arena, rng: Random) -> None:
        if self.ratios is None:
            self.ratios = arena.score_arrays(self.arrays, np.full(len(self.arrays), WORST))
        elif len(self.arrays) == 1 and rng.random() < self.pushes and arena.best and not arena.best.error:
            precision = 10 ** -rng.uniform(2, 3 + 3 * self.progress)
            draft, self.ratios[0] = random_line_search(
                arena, arena.space.draft_at(self.arrays[0]), self.ratios[0], rng, precision
            )
            self.arrays[0] = arena.space.array_of(draft)
        else:
            self._move(arena, self.ratios, coins_from(rng))
        leader = self.ratios.argmin()
        if self.ratios[leader] <= self.lowest:
            self.best, self.lowest = self.arrays[leader].copy(), float(self.ratios[leader])
        if self.progress * _CULLS >= self.culls + 1:
            ranking, self.culls = self.ratios.argsort(kind="stable"), self.culls + 1
            best, worst = ranking[: len(ranking) // 4], ranking[::-1][: len(ranking) // 4]
            self.arrays[worst], self.ratios[worst] = self.arrays[best], self.ratios[best]

    def result(self, arena: Arena) -> ScoredDraft:
        return ScoredDraft(
            draft=arena.space.draft_at(self.arrays[0] if self.best is None else self.best), ratio=self.lowest
        )

    def _move(self, arena: Arena, ratios: Floats, coins: State) -> None:
        temperature = self.heat * self.cooling**self.progress
        finest = min(5e-4, max(2e-7, temperature / 30))
        manner = MutationConfig(weights_of(self.mix), self.most or arena.space.n, self.focus, finest, self.palette)
        mutants, limits = self.arrays.copy(), np.empty(len(ratios))
        mutate_all(arena.space.layout, self.arrays, mutants, manner, coins)
        floor = max(FLOOR, self.faintest * abs(self.base))
        _draw_limits(self.arrays, mutants, ratios, (temperature, self.rent, self.base, floor), coins, limits)
        _accept(self.arrays, mutants, ratios, limits, arena.score_arrays(mutants, limits))


@lean_kernel
def _draw_limits(
    arrays: Floats, mutants: Floats, ratios: Floats, terms: tuple[float, ...], coins: State, limits: Floats
) -> None:
    temperature, rent, base, floor = terms
    for chain in range(len(ratios)):
        luck = -np.log(1 - uniform(coins)) - rent * (mutants[chain, COUNT] - arrays[chain, COUNT])
        limits[chain] = threshold(ratios[chain], temperature * luck, base, floor)


@lean_kernel
def _accept(arrays: Floats, mutants: Floats, ratios: Floats, limits: Floats, scores: Floats) -> None:
    for chain in range(len(ratios)):
        if scores[chain] <= limits[chain] or ratios[chain] == WORST:
            ratios[chain] = scores[chain]
            for cell in range(arrays.shape[1]):
                arrays[chain, cell] = mutants[chain, cell]
