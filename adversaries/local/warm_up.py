"""Calling the local searches' kernels before the clock starts, so that loading or compiling them is not charged."""

from random import Random

import numpy as np

from secgym.runs.arena import Arena, ScoredDraft
from secgym.spaces.prior import DiscretePrior, resample_all
from secgym.spaces.space import Draft

from .annealing import PopulationAnnealing
from .cma_polish import CmaPolish
from .search import MIN_ENERGY_FLOOR, acceptance_limit, coins_from


class _DryRunArena(Arena):
    """An evaluator that scores no instance one by one."""

    def submit(self, draft: Draft, beat: float = 0.0) -> float:
        return 1.0


def warm_up(
    arena: Arena, *, annealing: bool = False, cma: bool = False, families: bool = False, prior: bool = False
) -> None:
    """Call the compiled functions of the chosen parts, and leave `arena` as it is."""
    dry_run, rng = _DryRunArena(arena.task), Random(0)
    draft = dry_run.space.sample(rng)
    arrays = PopulationAnnealing.arrays_of(dry_run, [draft], 0)
    chains = PopulationAnnealing(arrays=arrays, temperature=0.1, length=10) if annealing else None
    polish = CmaPolish.starting_at(dry_run, ScoredDraft(draft=draft, ratio=1.0), 10, 0.1, rng) if cma else None
    for search in (chains, chains, polish):  # the first step of an annealing only scores its start
        if search:
            search.step(dry_run, rng)
    if families:
        acceptance_limit(1.0, 0.0, 0.0, MIN_ENERGY_FLOOR)
    if prior and dry_run.space.resizable:
        resample_all(dry_run.space.layout, np.zeros_like(arrays), DiscretePrior(), coins_from(rng))
