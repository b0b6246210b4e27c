"""The stages of `auto`'s plans. Each starts a venture, from nothing or from what the stage before it found."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from secgym.runs.arena import Arena, ScoredDraft
from secgym.spaces.prior import DiscretePrior, resample_all
from secgym.spaces.space import Draft

from ..local.annealing import PopulationAnnealing, population_size
from ..local.cma_polish import CmaPolish
from ..local.line_search import CoordinateSearch
from ..local.search import coins_from
from .edits import drop_rows, pad_rows, prune, rescale, unzero

FEW_ROWS = 8
_SHORTEST, _LONGEST, _LONGEST_CHEAP, _LONGEST_LURED = 6000, 4_000_000, 400_000, 70_000
_RENTS = (0.0, 1.0, 3.0)


@dataclass
class StageContext:
    arena: Arena
    rng: Random
    effort: int
    """That of the search so far."""
    lead: float
    """The best ratio so far."""
    lured: bool
    """Whether the plan began under a lure."""

    @property
    def longest(self) -> int:
        return min(_LONGEST, _SHORTEST + self.effort // 30)

    @property
    def length(self) -> int:
        """Where scores are very cheap, many short ventures do better than a few long ones."""
        batch_scorer = self.arena.batch_scorer
        if self.lured:
            return min(self.longest, _LONGEST_LURED)
        return min(self.longest, _LONGEST_CHEAP) if batch_scorer and batch_scorer.batch > 8 else self.longest

    @property
    def sampled(self) -> bool:
        return bool(self.arena.best and self.arena.best.error)

    def heat(self, low: float, high: float) -> float:
        """Where ratios are tiny, so that ideas differ by factors, chains must be hotter."""
        return low * (high / low) ** self.rng.random() * max(1.0, -math.log(max(abs(self.lead), 1e-3)))

    def swarm(self, drafts: list[Draft], lengths: float, heat: float, **manner: object) -> PopulationAnnealing:
        length = int(lengths * self.length)
        arrays = PopulationAnnealing.arrays_of(self.arena, drafts, length)
        return PopulationAnnealing.model_validate({"arrays": arrays, "length": length, "heat": heat} | manner)

    def samples(self, lengths: float, most: int) -> list[Draft]:
        """A start for each chain. A lone chain gets the best of several."""
        arena, chains = self.arena, population_size(self.arena, int(lengths * self.length))
        drafts = [
            arena.space.sample(self.rng) for _ in range(chains if chains > 1 else min(30, 8 + self.length // 4000))
        ]
        drafts = [draft._replace(rows=draft.rows[:most]) for draft in drafts]
        return drafts if chains > 1 else [min(drafts, key=arena.score_quickly)]


def raw(brief: StageContext) -> PopulationAnnealing:
    drafts, rent = brief.samples(3, brief.arena.space.n), brief.rng.choice(_RENTS)
    return brief.swarm(drafts, 3, brief.heat(0.001, 0.04), rent=rent, pushes=0.03)


def few(brief: StageContext) -> PopulationAnnealing:
    """Few rows are quick to score, and leave no room for clutter."""
    most = min(brief.arena.space.n, brief.rng.randint(FEW_ROWS // 2, FEW_ROWS))
    return brief.swarm(brief.samples(2, most), 2, brief.heat(0.004, 0.03), most=most, rent=1.0, pushes=0.03)


def two_scales(brief: StageContext) -> PopulationAnnealing:
    space, rng = brief.arena.space, brief.rng
    palette = DiscretePrior.drawn(space, rng)
    swarm = brief.swarm([space.sample(rng)], 8, brief.heat(0.005, 0.015), mix="structure", palette=palette)
    resample_all(space.layout, swarm.arrays, palette, coins_from(rng))
    return swarm


def sweep(brief: StageContext, start: ScoredDraft) -> CoordinateSearch | PopulationAnnealing:
    if brief.sampled:  # a sampled ratio has no sharp thresholds
        return brief.swarm([start.draft], 1, 3e-4, mix="blocks")
    return CoordinateSearch(
        draft=start.draft, ratio=start.ratio, precision=10 ** brief.rng.uniform(-5, -3), length=brief.length
    )


def cool(brief: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    return brief.swarm([start.draft], 0.5, 3e-4, pushes=0.1)


def reheat(brief: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    rng, heat = brief.rng, brief.heat(0.0001, 0.02)
    if brief.arena.space.shared and brief.arena.space.resizable and rng.random() < 0.3:
        palette = DiscretePrior.drawn(brief.arena.space, rng)
        return brief.swarm([start.draft], 3, brief.heat(0.002, 0.008), mix="structure", palette=palette, cooling=0.15)
    if not brief.sampled and rng.random() < 0.6:
        start = prune(brief.arena, start, heat)
    return brief.swarm([start.draft], 3 * 0.2 ** rng.random(), heat, rent=rng.choice(_RENTS), pushes=0.05)


def descend(brief: StageContext, start: ScoredDraft) -> CmaPolish | None:
    arena, rng = brief.arena, brief.rng
    if not brief.sampled:
        start = rescale(arena, prune(arena, start, 10 ** rng.uniform(-6, -4)))
    return CmaPolish.polishing(arena, start, brief.length, 10 ** rng.uniform(-2.5, -1), rng)


def polish(brief: StageContext, start: ScoredDraft) -> CmaPolish | None:
    """Many numbers on one ridge need large generations, and so a long descent."""
    arena, rng = brief.arena, brief.rng
    if brief.sampled or rng.random() < 0.5:
        return descend(brief, start)
    start = unzero(arena, start) if arena.space.resizable and rng.random() < 0.7 else start
    return CmaPolish.polishing(arena, start, 4 * brief.longest, 10 ** rng.uniform(-1.7, -0.7), rng)


def graft(brief: StageContext, start: ScoredDraft) -> PopulationAnnealing | None:
    """Anneal a few new rows on a tidy core, and judge them by what they add to it."""
    arena, rng = brief.arena, brief.rng
    if not arena.space.resizable or brief.sampled:
        return None
    faintest = 10 ** rng.uniform(-2.5 if arena.lure else -4, -1.5)
    start, new = rescale(arena, prune(arena, start, faintest)), rng.randint(1, 5)
    if len(start.draft.rows) == arena.space.n or rng.random() < 0.2:
        start = drop_rows(arena, start, rng.randint(1, new), rng)
    most = min(arena.space.n, len(start.draft.rows) + new)
    manner = {"mix": "graft", "most": most, "focus": rng.choice((0.5, 0.9)), "base": start.ratio, "cooling": 0.15}
    return brief.swarm([start.draft], 1, 0.3, faintest=faintest, **manner)


def grow(brief: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    """Copy the rows of a small winner until there are three times as many, and tune the blocks that result."""
    most = min(brief.arena.space.n, 3 * max(2, len(start.draft.rows)))
    return brief.swarm(
        [pad_rows(brief.arena, start.draft, most)], 1, brief.heat(0.0003, 0.003), mix="blocks", most=most
    )


def chain(brief: StageContext, start: ScoredDraft) -> PopulationAnnealing:
    """Strip a winner to its core, which frees rows and labels, and try copies of its parts as further links."""
    arena = brief.arena
    start = rescale(arena, prune(arena, start, 10 ** brief.rng.uniform(-2, -1)))
    return brief.swarm([start.draft], 1, 0.1, mix="chain", focus=0.9, base=start.ratio, faintest=1e-3)


# The keys are stored in run.json, under `plan`.
FRESH: dict[str, Callable[[StageContext], PopulationAnnealing]] = {"raw": raw, "few": few, "two_scales": two_scales}
FOLLOWING: dict[
    str, Callable[[StageContext, ScoredDraft], PopulationAnnealing | CoordinateSearch | CmaPolish | None]
] = {
    "sweep": sweep,
    "cool": cool,
    "reheat": reheat,
    "descend": descend,
    "polish": polish,
    "graft": graft,
    "chain": chain,
    "grow": grow,
}
