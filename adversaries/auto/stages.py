"""The stages of `auto`'s plans. Each sets up a local search, from nothing or from the result of the stage before it.

The searches lower the ratio, the algorithm's value over the optimum, of a draft: an instance as a row of numbers and
labels for each item, and some shared by all. The arena scores drafts. The literals in each stage are its heuristic
settings, and many are ranges to draw from, so that repeated runs differ. A `weight_set` names a mix of mutations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from secgym import costs
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.batch_scorer import PlainBatchScorer
from secgym.runs.racing import WORST
from secgym.spaces.prior import DiscretePrior, resample_all
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

from ..local.annealing import PopulationAnnealing, population_size
from ..local.cells import CellSearch
from ..local.cma_polish import CmaPolish
from ..local.line_search import CoordinateSearch
from ..local.search import coins_from
from .edits import drop_rows, pad_rows, prune, rescale, unzero

FEW_ROWS = 8
"""The most rows of a draft that is meant to stay small, or to be grown later."""
_FIRST_LENGTH_US = 6000
"""The budget of the first stages, in estimated microseconds of scoring."""
_LENGTH_DIVISOR = 30
"""A stage's budget grows by the cost of the search so far, divided by this."""
_MAX_LENGTH_US = 4_000_000
_MAX_CHEAP_LENGTH_US = 400_000
"""Where scores are very cheap, many short searches do better than a few long ones."""
_CHEAP_BATCH = 8
"""Scores count as very cheap if more than this many are made in one call."""
_MAX_BONUS_LENGTH_US = 70_000
"""For a plan that began with a bonus for making the algorithm drop items."""
_COLD = 3e-4
"""A temperature at which annealing only refines."""
_SIZE_PENALTIES = (0.0, 1.0, 3.0)


@dataclass
class StageContext:
    """What a stage knows of the search so far, and the budgets and temperatures that follow from it."""

    arena: Arena
    rng: Random
    cost_us: int
    """The estimated microseconds spent."""
    best_ratio: float
    """When the plan began."""
    began_with_bonus: bool

    @property
    def max_length(self) -> int:
        return min(_MAX_LENGTH_US, _FIRST_LENGTH_US + self.cost_us // _LENGTH_DIVISOR)

    @property
    def length(self) -> int:
        """The usual budget of a stage."""
        batch_scorer = self.arena.batch_scorer
        if self.began_with_bonus:
            return min(self.max_length, _MAX_BONUS_LENGTH_US)
        cheap = batch_scorer and batch_scorer.batch > _CHEAP_BATCH
        return min(self.max_length, _MAX_CHEAP_LENGTH_US) if cheap else self.max_length

    @property
    def sampled(self) -> bool:
        """Whether the best ratio is an estimate, and not exact."""
        return bool(self.arena.best and self.arena.best.error)

    def temperature(self, low: float, high: float) -> float:
        """Log-uniform, and hotter where ratios are tiny, since local minima then differ by large factors."""
        return low * (high / low) ** self.rng.random() * max(1.0, -math.log(max(abs(self.best_ratio), 1e-3)))

    def annealing(
        self, drafts: list[Draft], relative_length: float, temperature: float, **options: object
    ) -> PopulationAnnealing:
        length = int(relative_length * self.length)
        arrays = PopulationAnnealing.arrays_of(self.arena, drafts, length)
        return PopulationAnnealing.model_validate(
            {"arrays": arrays, "length": length, "temperature": temperature} | options
        )

    def samples(self, relative_length: float, max_rows: int) -> list[Draft]:
        """A start for each chain. A lone chain gets the best of several."""
        arena, chains = self.arena, population_size(self.arena, int(relative_length * self.length))
        drafts = [
            arena.space.sample(self.rng) for _ in range(chains if chains > 1 else min(30, 8 + self.length // 4000))
        ]
        drafts = [draft._replace(rows=draft.rows[:max_rows]) for draft in drafts]
        return drafts if chains > 1 else [min(drafts, key=arena.score_quickly)]


def has_steps(arena: Arena) -> bool:
    """Whether the ratio moves in steps, which the problem's tie-breaker fills in."""
    return bool(arena.batch_scorer and arena.batch_scorer.has_tie_breaker)


def anneal_samples(context: StageContext) -> PopulationAnnealing:
    arena, rng = context.arena, context.rng
    if has_steps(arena) and isinstance(space := arena.space, TableSpace):  # a higher step takes every item there is
        rows = tuple(tuple(column.sample(rng) for column in space.columns) for _ in range(space.n))
        array = space.array_of(space.project(space.sample(rng)._replace(rows=rows)))
        length, temperature = min(3 * context.max_length, _MAX_CHEAP_LENGTH_US), context.temperature(0.004, 0.02)
        return PopulationAnnealing(
            arrays=array[None], length=length, temperature=temperature, cooling=0.1, size_penalty=-3.0
        )
    drafts, size_penalty = context.samples(3, context.arena.space.n), context.rng.choice(_SIZE_PENALTIES)
    return context.annealing(
        drafts, 3, context.temperature(0.001, 0.04), size_penalty=size_penalty, line_search_share=0.03
    )


def anneal_few_rows(context: StageContext) -> PopulationAnnealing:
    """Few rows are quick to score, and leave no room for clutter."""
    max_rows = min(context.arena.space.n, context.rng.randint(FEW_ROWS // 2, FEW_ROWS))
    drafts, temperature = context.samples(2, max_rows), context.temperature(0.004, 0.03)
    return context.annealing(drafts, 2, temperature, max_rows=max_rows, size_penalty=1.0, line_search_share=0.03)


def anneal_structure(context: StageContext) -> PopulationAnnealing:
    """Draw every number from a few heavy and tiny ones, so that only the structure is searched."""
    space, rng = context.arena.space, context.rng
    prior = DiscretePrior.drawn(space, rng)
    annealing = context.annealing(
        [space.sample(rng)], 8, context.temperature(0.005, 0.015), weight_set="structure", prior=prior
    )
    resample_all(space.layout, annealing.arrays, prior, coins_from(rng))
    return annealing


def search_coordinates(context: StageContext, start: ScoredDraft) -> CoordinateSearch | PopulationAnnealing:
    if context.sampled:  # a sampled ratio has no sharp thresholds
        return context.annealing([start.draft], 1, _COLD, weight_set="blocks")
    return CoordinateSearch(
        draft=start.draft, ratio=start.ratio, precision=10 ** context.rng.uniform(-5, -3), length=context.length
    )


def anneal_cold(context: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    return context.annealing([start.draft], 0.5, _COLD, line_search_share=0.1)


def reheat(context: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    """Anneal a good draft again: its structure, or all of it, often after pruning."""
    rng, temperature = context.rng, context.temperature(0.0001, 0.02)
    if context.arena.space.shared and context.arena.space.resizable and rng.random() < 0.3:
        prior = DiscretePrior.drawn(context.arena.space, rng)
        return context.annealing(
            [start.draft], 3, context.temperature(0.002, 0.008), weight_set="structure", prior=prior, cooling=0.15
        )
    if not context.sampled and rng.random() < 0.6:
        start = prune(context.arena, start, temperature)
    length, size_penalty = 3 * 0.2 ** rng.random(), rng.choice(_SIZE_PENALTIES)
    return context.annealing([start.draft], length, temperature, size_penalty=size_penalty, line_search_share=0.05)


def short_cma(context: StageContext, start: ScoredDraft) -> CmaPolish | CellSearch | None:
    """Mostly a jump instead, where the algorithm can be traced."""
    arena, rng = context.arena, context.rng
    if not context.sampled:
        start = rescale(arena, prune(arena, start, 10 ** rng.uniform(-6, -4)))
    if can_trace(arena) and rng.random() < 0.85:
        return CellSearch(best=start, length=1, temperature=0.0)
    return CmaPolish.starting_at(arena, start, context.length, 10 ** rng.uniform(-2.5, -1), rng)


def long_cma(context: StageContext, start: ScoredDraft) -> CmaPolish | CellSearch | None:
    """Many numbers on one ridge need large generations, and so a long run. Half the time it is `short_cma`."""
    arena, rng = context.arena, context.rng
    if context.sampled or rng.random() < 0.5:
        return short_cma(context, start)
    # `unzero` makes some zeros tiny, so that CMA-ES can move them.
    start = unzero(arena, start) if arena.space.resizable and rng.random() < 0.7 else start
    return CmaPolish.starting_at(arena, start, 4 * context.max_length, 10 ** rng.uniform(-1.7, -0.7), rng)


def insert_rows(context: StageContext, start: ScoredDraft) -> PopulationAnnealing | None:
    """Anneal a few new rows on a pruned core, and score them by what they add to it.

    The temperature is relative to the gain on `baseline`, and gains under `energy_floor` hardly count. `focus` is the
    share of mutations that go to the new rows.
    """
    arena, rng = context.arena, context.rng
    if not arena.space.resizable or context.sampled:
        return None
    energy_floor = 10 ** rng.uniform(-2.5 if arena.drop_bonus else -4, -1.5)
    start, new = rescale(arena, prune(arena, start, energy_floor)), rng.randint(1, 5)
    if len(start.draft.rows) == arena.space.n or rng.random() < 0.2:
        start = drop_rows(arena, start, rng.randint(1, new), rng)
    max_rows = min(arena.space.n, len(start.draft.rows) + new)
    options = {"weight_set": "graft", "max_rows": max_rows, "focus": rng.choice((0.5, 0.9)), "baseline": start.ratio}
    return context.annealing([start.draft], 1, 0.3, energy_floor=energy_floor, cooling=0.15, **options)


def triple_rows(context: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    """Copy the rows of a small, hard draft until there are three times as many, and tune the equal rows together."""
    max_rows = min(context.arena.space.n, 3 * max(2, len(start.draft.rows)))
    padded, temperature = pad_rows(context.arena, start.draft, max_rows), context.temperature(0.0003, 0.003)
    return context.annealing([padded], 1, temperature, weight_set="blocks", max_rows=max_rows)


def replicate_rows(context: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    """Prune a draft hard, which frees rows and labels, and try adding scaled copies of its parts."""
    arena = context.arena
    start = rescale(arena, prune(arena, start, 10 ** context.rng.uniform(-2, -1)))
    return context.annealing(
        [start.draft], 1, 0.1, weight_set="chain", focus=0.9, baseline=start.ratio, energy_floor=1e-3
    )


def can_trace(arena: Arena) -> bool:
    return isinstance(arena.batch_scorer, PlainBatchScorer)


def jump(context: StageContext, start: ScoredDraft) -> CellSearch | None:
    """Go to the worst draft on which the algorithm decides as it does now."""
    scorer = context.arena.batch_scorer
    assert scorer
    dear = 1e6 * costs.TRACING_SLOWDOWN * scorer.seconds * len(start.draft.rows) > context.length
    if start.ratio == WORST or (dear and start.ratio > context.best_ratio):
        return None
    return CellSearch(best=start, length=1, temperature=0.0)


def hop(context: StageContext, start: ScoredDraft) -> CellSearch:
    """Hop between cells. Rows that matter little are often first replaced by copies, which a new cell may use."""
    arena, rng = context.arena, context.rng
    if rng.random() < 0.5:
        pruned = prune(arena, start, 10 ** rng.uniform(-5, -2)).draft
        padded = pad_rows(arena, pruned, arena.space.n) if arena.space.resizable else pruned
        start = ScoredDraft(draft=padded, ratio=arena.score_quickly(padded))
    return CellSearch(best=start, length=3 * context.max_length, temperature=context.temperature(0.001, 0.03))


# The keys are stored in run.json, under `plan`.
FRESH: dict[str, Callable[[StageContext], PopulationAnnealing]] = {
    "raw": anneal_samples,
    "few": anneal_few_rows,
    "two_scales": anneal_structure,
}
FOLLOWING: dict[
    str, Callable[[StageContext, ScoredDraft], PopulationAnnealing | CoordinateSearch | CmaPolish | CellSearch | None]
] = {
    "sweep": search_coordinates,
    "cool": anneal_cold,
    "reheat": reheat,
    "descend": short_cma,
    "polish": long_cma,
    "graft": insert_rows,
    "chain": replicate_rows,
    "grow": triple_rows,
    "jump": jump,
    "hop": hop,
}
