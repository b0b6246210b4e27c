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
    """The candidates' merits are a random permutation of 0 to n - 1, so the best has n - 1."""

    def __init__(self, count: int, **settings: Any) -> None:
        super().__init__(count, ("time", "leads"), spaces.Discrete(2), "value")
        self._merits = np.zeros((count, settings_from(_Settings, settings, BestChoiceBatch).n), np.int64)
        self._turns, self._best = np.zeros(count, np.int64), np.zeros(count, np.int64)

    def advance(self, indices: Ints) -> None:
        episode = self.seeds, self.episode_counts, self._merits, self._turns, self._best
        outcome = self.observations, self.rewards, self.metrics, self.illegal, self.ended
        _advance(indices, self.actions, self.masks, episode, outcome)

    def render_state(self, index: int) -> RenderState:
        """A candidate's bar shows its rank among those seen, which is all that the agent could know."""
        seen = self._merits[index, : self._turns[index] + 1]
        ranks, ended = seen.argsort().argsort() + 1, bool(self.ended[index])
        hired = ended and self.actions[index, 0] == 1
        outcome = "the best" if self.metrics[index] else "not the best" if hired else "nobody"
        state = RenderState(f"secretary: {f'hired {outcome}' if ended else 'deciding'}", worths=ranks.tolist())
        state.held = [*[0.0] * (len(seen) - 1), float(hired) if ended else None]
        for step, (rank, held) in enumerate(zip(ranks, state.held, strict=True), 1):
            decision = "" if held is None else "accept" if held else "reject"
            state.rows.append({"step": str(step), "rank so far": str(len(seen) + 1 - rank), "algorithm": decision})
        return state

    def instance(self, index: int) -> None:
        """The classical game is none of the problems, so it has no instance."""


@lean_kernel
def _advance(
    indices: Ints,
    actions: Floats,
    masks: Mask,
    episode: tuple[Ints, Ints, Ints, Ints, Ints],
    outcome: tuple[Observation, Floats, Floats, Mask, Mask],
) -> None:
    seeds, episode_counts, merits, turns, best = episode
    observations, rewards, values, illegal, ended = outcome
    n = merits.shape[1]
    for index in indices:
        hired = False
        if ended[index]:
            episode_counts[index] += 1
            shuffle(merits[index], mix(seeds[index], episode_counts[index]))
            turns[index], best[index], illegal[index], ended[index] = 0, -1, False, False
        else:
            illegal[index], hired = not is_legal(actions[index], masks[index]), actions[index, 0] == 1
            ended[index] = hired or turns[index] == n - 1
            turns[index] += not ended[index]
        merit = merits[index, turns[index]]
        rewards[index] = values[index] = hired and merit == n - 1
        observations[index, 0] = 0.0 if ended[index] else 2 * (turns[index] + 1) / n - 1
        observations[index, 1] = 0.0 if ended[index] else 1.0 if merit > best[index] else -1.0
        best[index] = max(best[index], merit)


class BestChoiceEnv(SingleEnv):
    """`n` candidates, by default 20, arrive in uniformly random order, and only the very best is worth having.

    Observation: 2t/n - 1 at the t-th candidate, and 1 if it is the best so far or else -1.
    Action: 0 rejects for good; 1 hires, which ends the episode.
    Reward: 1 for hiring the best of all, and otherwise 0.
    """

    make_batch = BestChoiceBatch


class BestChoiceVectorEnv(BatchVectorEnv):
    make_batch = BestChoiceBatch
