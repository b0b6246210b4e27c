"""Compiling the ventures' kernels before the clock starts."""

from collections.abc import Container
from random import Random

import numpy as np

from secgym.runs.arena import Arena, ScoredDraft
from secgym.spaces.prior import DiscretePrior, resample_all
from secgym.spaces.space import Draft

from .annealing import PopulationAnnealing
from .cma_polish import CmaPolish
from .search import FLOOR, coins_from, threshold


class _Rehearsal(Arena):
    def submit(self, draft: Draft, beat: float = 0.0) -> float:
        return 1.0


def warm_up(arena: Arena, ventures: Container[str]) -> None:
    """Take a few steps of each venture, in an arena that plays no instance."""
    stage, rng = _Rehearsal(arena.task), Random(0)
    draft = stage.space.sample(rng)
    arrays = PopulationAnnealing.arrays_of(stage, [draft], 0)
    swarm = PopulationAnnealing(arrays=arrays, heat=0.1, length=10) if "swarm" in ventures else None
    descent = (
        CmaPolish.polishing(stage, ScoredDraft(draft=draft, ratio=1.0), 10, 0.1, rng) if "descent" in ventures else None
    )
    for venture in (swarm, swarm, descent):
        if venture:
            venture.step(stage, rng)
    if "climb" in ventures:
        threshold(1.0, 0.0, 0.0, FLOOR)
    if "palette" in ventures and stage.space.resizable:
        resample_all(stage.space.layout, np.zeros_like(arrays), DiscretePrior(), coins_from(rng))
