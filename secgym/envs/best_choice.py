"""The classical secretary problem: `secgym/Secretary-v0`."""

from typing import Annotated, Any

import numpy as np
from gymnasium import spaces
from pydantic import Field

from secgym import limits
from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import is_legal
from secgym.coins import mix
from secgym.envs.batch import EnvBatch
from secgym.envs.interfaces import BatchVectorEnv, SingleEnv
from secgym.envs.keywords import settings_from
from secgym.envs.rendering import RenderState
from secgym.kernels import lean_kernel
from secgym.scoring.schedule import shuffle
from secgym.validation import Record, Whole


class _Settings(Record):
    n: Annotated[Whole, Field(ge=1, le=limits.SEARCH_ITEMS)] = 20


class BestChoiceBatch(EnvBatch):
    def __init__(self, count: int, **settings: Any) -> None:
        super().__init__(count, ("time", "leads"), spaces.Discrete(2), "value")
        self._merits = np.zeros((count, settings_from(_Settings, settings, BestChoiceBatch).n), np.int64)
        self._turns, self._best = np.zeros(count, np.int64), np.zeros(count, np.int64)

    def advance(self, batch: Ints) -> None:
        episode = self.streams, self.numbers, self._merits, self._turns, self._best
        outcome = self.observations, self.rewards, self.figures, self.illegal, self.ended
        _advance(batch, self.actions, self.masks, episode, outcome)

    def scene(self, lane: int) -> RenderState:
        """A candidate's worth is its rank among those seen, which is all that the agent could know."""
        seen = self._merits[lane, : self._turns[lane] + 1]
        ranks, ended = seen.argsort().argsort() + 1, bool(self.ended[lane])
        hired = ended and self.actions[lane, 0] == 1
        outcome = "the best" if self.figures[lane] else "not the best" if hired else "nobody"
        scene = RenderState(f"secretary: {f'hired {outcome}' if ended else 'deciding'}", worths=ranks.tolist())
        scene.held = [*[0.0] * (len(seen) - 1), float(hired) if ended else None]
        for step, (rank, held) in enumerate(zip(ranks, scene.held, strict=True), 1):
            decision = "" if held is None else "accept" if held else "reject"
            scene.rows.append({"step": str(step), "rank so far": str(len(seen) + 1 - rank), "algorithm": decision})
        return scene

    def instance(self, lane: int) -> None:
        """The classical game is none of the problems, so it has no instance."""


@lean_kernel
def _advance(
    batch: Ints,
    actions: Floats,
    masks: Mask,
    episode: tuple[Ints, Ints, Ints, Ints, Ints],
    outcome: tuple[Observation, Floats, Floats, Mask, Mask],
) -> None:
    streams, numbers, merits, turns, best = episode
    observations, rewards, values, illegal, ended = outcome
    n = merits.shape[1]
    for lane in batch:
        hired = False
        if ended[lane]:
            numbers[lane] += 1
            shuffle(merits[lane], mix(streams[lane], numbers[lane]))
            turns[lane], best[lane], illegal[lane], ended[lane] = 0, -1, False, False
        else:
            illegal[lane], hired = not is_legal(actions[lane], masks[lane]), actions[lane, 0] == 1
            ended[lane] = hired or turns[lane] == n - 1
            turns[lane] += not ended[lane]
        merit = merits[lane, turns[lane]]
        rewards[lane] = values[lane] = hired and merit == n - 1
        observations[lane, 0] = 0.0 if ended[lane] else 2 * (turns[lane] + 1) / n - 1
        observations[lane, 1] = 0.0 if ended[lane] else 1.0 if merit > best[lane] else -1.0
        best[lane] = max(best[lane], merit)


class BestChoiceEnv(SingleEnv):
    """`n` candidates, by default 20, arrive in uniformly random order, and only the very best is worth having.

    Observation: 2t/n - 1 at the t-th candidate, and 1 if it is the best so far or else -1.
    Action: 0 rejects for good; 1 hires, which ends the episode.
    Reward: 1 for hiring the best of all, and otherwise 0.
    """

    make_batch = BestChoiceBatch


class BestChoiceVectorEnv(BatchVectorEnv):
    make_batch = BestChoiceBatch
