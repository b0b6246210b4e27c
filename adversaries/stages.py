"""The stages of `auto`'s plans. Each starts a venture, from nothing or from what the stage before it found."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from secgym.runs.arena import Arena, Find
from secgym.spaces.palette import Palette, paint_all
from secgym.spaces.space import Draft

from .descent import Descent
from .pushing import Sweep
from .reshaping import centred, crowded, thinned, tidied, woken
from .swarm import Swarm, swarm_size
from .venture import coins_from

FEW_ROWS = 8
_SHORTEST, _LONGEST, _LONGEST_CHEAP, _LONGEST_LURED = 6000, 4_000_000, 400_000, 70_000
_RENTS = (0.0, 1.0, 3.0)


@dataclass
class Brief:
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
        caster = self.arena.caster
        if self.lured:
            return min(self.longest, _LONGEST_LURED)
        return min(self.longest, _LONGEST_CHEAP) if caster and caster.batch > 8 else self.longest

    @property
    def sampled(self) -> bool:
        return bool(self.arena.best and self.arena.best.error)

    def heat(self, low: float, high: float) -> float:
        """Where ratios are tiny, so that ideas differ by factors, chains must be hotter."""
        return low * (high / low) ** self.rng.random() * max(1.0, -math.log(max(abs(self.lead), 1e-3)))

    def swarm(self, drafts: list[Draft], lengths: float, heat: float, **manner: object) -> Swarm:
        length = int(lengths * self.length)
        sheets = Swarm.sheets_of(self.arena, drafts, length)
        return Swarm.model_validate({"sheets": sheets, "length": length, "heat": heat} | manner)

    def samples(self, lengths: float, most: int) -> list[Draft]:
        """A start for each chain. A lone chain gets the best of several."""
        arena, chains = self.arena, swarm_size(self.arena, int(lengths * self.length))
        drafts = [
            arena.space.sample(self.rng) for _ in range(chains if chains > 1 else min(30, 8 + self.length // 4000))
        ]
        drafts = [draft._replace(rows=draft.rows[:most]) for draft in drafts]
        return drafts if chains > 1 else [min(drafts, key=arena.score_quickly)]


def raw(brief: Brief) -> Swarm:
    drafts, rent = brief.samples(3, brief.arena.space.n), brief.rng.choice(_RENTS)
    return brief.swarm(drafts, 3, brief.heat(0.001, 0.04), rent=rent, pushes=0.03)


def few(brief: Brief) -> Swarm:
    """Few rows are quick to score, and leave no room for clutter."""
    most = min(brief.arena.space.n, brief.rng.randint(FEW_ROWS // 2, FEW_ROWS))
    return brief.swarm(brief.samples(2, most), 2, brief.heat(0.004, 0.03), most=most, rent=1.0, pushes=0.03)


def two_scales(brief: Brief) -> Swarm:
    space, rng = brief.arena.space, brief.rng
    palette = Palette.drawn(space, rng)
    swarm = brief.swarm([space.sample(rng)], 8, brief.heat(0.005, 0.015), mix="structure", palette=palette)
    paint_all(space.layout, swarm.sheets, palette, coins_from(rng))
    return swarm


def sweep(brief: Brief, start: Find) -> Sweep | Swarm:
    if brief.sampled:  # a sampled ratio has no sharp thresholds
        return brief.swarm([start.draft], 1, 3e-4, mix="blocks")
    return Sweep(draft=start.draft, ratio=start.ratio, precision=10 ** brief.rng.uniform(-5, -3), length=brief.length)


def cool(brief: Brief, start: Find) -> Swarm:
    return brief.swarm([start.draft], 0.5, 3e-4, pushes=0.1)


def reheat(brief: Brief, start: Find) -> Swarm:
    rng, heat = brief.rng, brief.heat(0.0001, 0.02)
    if brief.arena.space.shared and brief.arena.space.resizable and rng.random() < 0.3:
        palette = Palette.drawn(brief.arena.space, rng)
        return brief.swarm([start.draft], 3, brief.heat(0.002, 0.008), mix="structure", palette=palette, cooling=0.15)
    if not brief.sampled and rng.random() < 0.6:
        start = tidied(brief.arena, start, heat)
    return brief.swarm([start.draft], 3 * 0.2 ** rng.random(), heat, rent=rng.choice(_RENTS), pushes=0.05)


def descend(brief: Brief, start: Find) -> Descent | None:
    arena, rng = brief.arena, brief.rng
    if not brief.sampled:
        start = centred(arena, tidied(arena, start, 10 ** rng.uniform(-6, -4)))
    return Descent.polishing(arena, start, brief.length, 10 ** rng.uniform(-2.5, -1), rng)


def polish(brief: Brief, start: Find) -> Descent | None:
    """Many numbers on one ridge need large generations, and so a long descent."""
    arena, rng = brief.arena, brief.rng
    if brief.sampled or rng.random() < 0.5:
        return descend(brief, start)
    start = woken(arena, start) if arena.space.resizable and rng.random() < 0.7 else start
    return Descent.polishing(arena, start, 4 * brief.longest, 10 ** rng.uniform(-1.7, -0.7), rng)


def graft(brief: Brief, start: Find) -> Swarm | None:
    """Anneal a few new rows on a tidy core, and judge them by what they add to it."""
    arena, rng = brief.arena, brief.rng
    if not arena.space.resizable or brief.sampled:
        return None
    faintest = 10 ** rng.uniform(-2.5 if arena.lure else -4, -1.5)
    start, new = centred(arena, tidied(arena, start, faintest)), rng.randint(1, 5)
    if len(start.draft.rows) == arena.space.n or rng.random() < 0.2:
        start = thinned(arena, start, rng.randint(1, new), rng)
    most = min(arena.space.n, len(start.draft.rows) + new)
    manner = {"mix": "graft", "most": most, "focus": rng.choice((0.5, 0.9)), "base": start.ratio, "cooling": 0.15}
    return brief.swarm([start.draft], 1, 0.3, faintest=faintest, **manner)


def grow(brief: Brief, start: Find) -> Swarm:
    """Copy the rows of a small winner until there are three times as many, and tune the blocks that result."""
    most = min(brief.arena.space.n, 3 * max(2, len(start.draft.rows)))
    return brief.swarm([crowded(brief.arena, start.draft, most)], 1, brief.heat(0.0003, 0.003), mix="blocks", most=most)


def chain(brief: Brief, start: Find) -> Swarm:
    """Strip a winner to its core, which frees rows and labels, and try copies of its parts as further links."""
    arena = brief.arena
    start = centred(arena, tidied(arena, start, 10 ** brief.rng.uniform(-2, -1)))
    return brief.swarm([start.draft], 1, 0.1, mix="chain", focus=0.9, base=start.ratio, faintest=1e-3)


# The keys are stored in run.json, under `plan`.
FRESH: dict[str, Callable[[Brief], Swarm]] = {"raw": raw, "few": few, "two_scales": two_scales}
FOLLOWING: dict[str, Callable[[Brief, Find], Swarm | Sweep | Descent | None]] = {
    "sweep": sweep,
    "cool": cool,
    "reheat": reheat,
    "descend": descend,
    "polish": polish,
    "graft": graft,
    "chain": chain,
    "grow": grow,
}
