"""Simulated annealing of several drafts in step."""

from collections.abc import Sequence
from random import Random
from typing import Literal

import numpy as np

from secgym.coins import State, uniform
from secgym.kernels import lean_kernel
from secgym.objectives.worths import Floats
from secgym.runs.arena import Arena, Find
from secgym.runs.judge import WORST
from secgym.spaces.moves import Manner, Mix, mutate_all, odds_of
from secgym.spaces.palette import Palette
from secgym.spaces.sheets import COUNT
from secgym.spaces.space import Draft

from .pushing import push
from .venture import FLOOR, Array, Venture, coins_from, threshold

_CULLS, _STEP_EFFORT, _FEWEST_STEPS = 10, 40, 250


def swarm_size(arena: Arena, length: int) -> int:
    """Several chains share the overhead of a step, where that is most of its cost, once there is time for them."""
    return max(1, min(arena.caster.batch, length // (_STEP_EFFORT * _FEWEST_STEPS))) if arena.caster else 1


class Swarm(Venture):
    """Chains that cool from `heat`. Now and then the worst quarter restart from the best."""

    type: Literal["swarm"] = "swarm"
    sheets: Array
    heat: float
    cooling: float = 0.05
    mix: Mix = "raw"
    palette: Palette = Palette()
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
    def sheets_of(arena: Arena, drafts: Sequence[Draft], length: int) -> Floats:
        """As many as a swarm of this length should have, from `drafts` in turn."""
        sheets = np.array([arena.space.sheet_of(draft) for draft in drafts[: swarm_size(arena, length)]])
        return np.resize(sheets, (swarm_size(arena, length), sheets.shape[1]))

    def advance(self, arena: Arena, rng: Random) -> None:
        if self.ratios is None:
            self.ratios = arena.score_sheets(self.sheets, np.full(len(self.sheets), WORST))
        elif len(self.sheets) == 1 and rng.random() < self.pushes and arena.best and not arena.best.error:
            precision = 10 ** -rng.uniform(2, 3 + 3 * self.progress)
            draft, self.ratios[0] = push(arena, arena.space.draft_at(self.sheets[0]), self.ratios[0], rng, precision)
            self.sheets[0] = arena.space.sheet_of(draft)
        else:
            self._move(arena, self.ratios, coins_from(rng))
        leader = self.ratios.argmin()
        if self.ratios[leader] <= self.lowest:
            self.best, self.lowest = self.sheets[leader].copy(), float(self.ratios[leader])
        if self.progress * _CULLS >= self.culls + 1:
            ranking, self.culls = self.ratios.argsort(kind="stable"), self.culls + 1
            best, worst = ranking[: len(ranking) // 4], ranking[::-1][: len(ranking) // 4]
            self.sheets[worst], self.ratios[worst] = self.sheets[best], self.ratios[best]

    def result(self, arena: Arena) -> Find:
        return Find(draft=arena.space.draft_at(self.sheets[0] if self.best is None else self.best), ratio=self.lowest)

    def _move(self, arena: Arena, ratios: Floats, coins: State) -> None:
        temperature = self.heat * self.cooling**self.progress
        finest = min(5e-4, max(2e-7, temperature / 30))
        manner = Manner(odds_of(self.mix), self.most or arena.space.n, self.focus, finest, self.palette)
        mutants, limits = self.sheets.copy(), np.empty(len(ratios))
        mutate_all(arena.space.layout, self.sheets, mutants, manner, coins)
        floor = max(FLOOR, self.faintest * abs(self.base))
        _draw_limits(self.sheets, mutants, ratios, (temperature, self.rent, self.base, floor), coins, limits)
        _accept(self.sheets, mutants, ratios, limits, arena.score_sheets(mutants, limits))


@lean_kernel
def _draw_limits(
    sheets: Floats, mutants: Floats, ratios: Floats, terms: tuple[float, ...], coins: State, limits: Floats
) -> None:
    temperature, rent, base, floor = terms
    for chain in range(len(ratios)):
        luck = -np.log(1 - uniform(coins)) - rent * (mutants[chain, COUNT] - sheets[chain, COUNT])
        limits[chain] = threshold(ratios[chain], temperature * luck, base, floor)


@lean_kernel
def _accept(sheets: Floats, mutants: Floats, ratios: Floats, limits: Floats, scores: Floats) -> None:
    for chain in range(len(ratios)):
        if scores[chain] <= limits[chain] or ratios[chain] == WORST:
            ratios[chain] = scores[chain]
            for cell in range(sheets.shape[1]):
                sheets[chain, cell] = mutants[chain, cell]
