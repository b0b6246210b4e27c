"""An island is one adversary's search. `advance` takes it from state to state, in this process or any other.

Islands share nothing, and their state is whole between steps, so neither the timing of checkpoints nor a crash
changes what they propose.
"""

import dataclasses
import time
import warnings
from contextlib import suppress
from random import Random
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, SerializeAsAny

from secgym.kernels import compiling
from secgym.model.instance import Instance
from secgym.runs.adversary import Adversary, adversaries
from secgym.runs.arena import Arena, OutOfBudget, ScoredDraft
from secgym.runs.family_study import FAMILY, FamilyStudy
from secgym.runs.racing import RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring.confirming import independent_episodes
from secgym.scoring.evaluate import refuse_if_slow
from secgym.scoring.runner import Runner
from secgym.scoring.vetting import vetted
from secgym.scoring.watchdog import watchdog
from secgym.spaces.space import Draft
from secgym.validation import validated

MOST_UNSCORABLE = 2000
"""If so many drafts in a row make no instance that can be scored, none will."""
_CHECKING_SHARE = 0.05
"""The most of the time that may go to checking that episodes are independent."""
_SLOW_EPISODE_SECONDS = 0.005
"""A slower algorithm is not played merely to warm it up."""
_LONG_SEARCH_SECONDS = 3
_LONG_PLAIN_SEARCH_SECONDS = 15
_LONG_SEARCH_EVALUATIONS = 30_000


class Island(BaseModel):
    """The whole state of one independent search, as it is stored in `run.json`."""

    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True)

    seed: int
    """For the episodes that score its drafts, which are instances as rows of numbers."""
    adversary: SerializeAsAny[Adversary]
    generator: tuple[int, ...]
    """The state of the adversary's `Random`."""
    evaluations: int = 0
    refused: int = 0
    """How many of them the algorithm's `check` refused."""
    incumbents: list[ScoredDraft] = Field(default=[], validation_alias="finds", serialization_alias="finds")
    """The best drafts so far, best first."""

    @classmethod
    def new(cls, adversary: str, seed: int, number: int) -> "Island":
        rng = Random(f"island {number} of run {seed}")
        return cls(seed=rng.getrandbits(52), adversary=_class_of(adversary)(), generator=rng.getstate()[1])

    @classmethod
    def restore(cls, adversary: str, data: dict[str, Any]) -> "Island":
        state = validated(_class_of(adversary), data.get("adversary"))
        return validated(cls, data | {"adversary": state})

    def share_instances(self, task: SearchTask) -> None:
        """A user's family has drafts that only name instances: give `task` the instances behind this island's."""
        if task.family and isinstance(self.adversary, FamilyStudy):
            task.family.instances.update(self.adversary.instances)

    @property
    def is_stopped(self) -> bool:
        """Whether it has nothing more to try."""
        return isinstance(self.adversary, FamilyStudy) and self.adversary.stopped


def _class_of(adversary: str) -> type[Adversary]:
    return FamilyStudy if adversary == FAMILY else adversaries()[adversary]


class IslandJob(NamedTuple):
    """A request to advance an island for about `seconds`, within what is left of the budget. 0 is a warm-up."""

    task: SearchTask
    island: Island
    seconds: float
    seconds_left: float
    evaluations_left: float


class IslandResult(NamedTuple):
    """The island after a job."""

    island: Island
    history: list[tuple[float, float]]
    """(seconds into the job, ratio) for each new best."""
    refusal: str | None
    """Why a draft made no instance, in case none ever does."""


@watchdog()
def advance(job: IslandJob) -> IslandResult:
    island, rng = job.island, Random()
    if job.seconds == 0:
        with compiling(_repays_compiling(job)):
            with warnings.catch_warnings(action="ignore"):  # the search gives them, from its own trial
                warmed_up(job.task)
            island.adversary.prepare(Arena(job.task, evaluations=0))
        if _is_long(job, _LONG_PLAIN_SEARCH_SECONDS) and (batch_scorer := job.task.memo.get("batch scorer")):
            with compiling():  # interpreted, the optima take most of a plain algorithm's search
                batch_scorer.ratios(np.empty((0, 0)), np.empty(0))
        return IslandResult(island, [], None)
    island.share_instances(job.task)
    rng.setstate((Random.VERSION, island.generator, None))
    arena = Arena(job.task, island.seed, island.incumbents, job.evaluations_left, job.seconds_left)
    pause, memo = time.monotonic() + job.seconds, job.task.memo

    def instance_to_check() -> Instance | None:
        """The instance on which to look for state that outlives an episode, while that takes little of the time."""
        due = arena.best and time.monotonic() >= memo.get("next check", 0.0)
        return arena.space.build(arena.incumbents[0].draft) if due else None

    with independent_episodes(instance_to_check, job.task.player, 0.0):
        with suppress(OutOfBudget):
            if island.evaluations == 0 and (origin := arena.space.origin()):
                arena.score(origin)
            # A step begun with nothing left would draw from the generator, or not, depending on the clock.
            while arena.spent < job.evaluations_left and time.monotonic() < pause:
                if not arena.incumbents and arena.spent >= MOST_UNSCORABLE:
                    break
                island.adversary.step(arena, rng)
                rng.gauss_next = None  # type: ignore[attr-defined]  # not saved, so never carried between steps
        ended = time.monotonic()
    memo["next check"] = max(memo.get("next check", 0.0), ended + (time.monotonic() - ended) / _CHECKING_SHARE)
    island.generator, island.incumbents = rng.getstate()[1], arena.incumbents
    island.evaluations += arena.spent
    island.refused += arena.scorer.refused
    return IslandResult(island, arena.history, str(arena.scorer.refusal) if arena.scorer.refusal else None)


def _repays_compiling(job: IslandJob) -> bool:
    """Whether to wait for the compiler first: the search of a compiled algorithm is mostly kernels."""
    if not _is_long(job, _LONG_SEARCH_SECONDS):
        return False
    return any(Runner(instance, job.task.player).compiled for instance in trial_instances(job.task))


def _is_long(job: IslandJob, seconds: float) -> bool:
    return job.seconds_left >= seconds and job.evaluations_left >= _LONG_SEARCH_EVALUATIONS


def warmed_up(task: SearchTask) -> SearchTask:
    """`task` with its algorithm vetted, and its kernels called once before the clock starts."""
    if not (instances := trial_instances(task)):
        return task
    if task.player.slowdown == 1:  # its default; otherwise another process has measured it
        task = dataclasses.replace(task, player=vetted(instances[0], task.player))
    player, runner = task.player, Runner(instances[0], task.player)
    refuse_if_slow(runner, 100, "or search smaller instances")
    with independent_episodes(instances[0], player, 0.0):
        for instance in instances:
            if player.slowdown <= 1 or runner.seconds < _SLOW_EPISODE_SECONDS:
                RacingScorer(task).estimate(instance, 0, 2)
            else:
                task.problem.quick_optimum(instance)
    if player.is_users and not player.randomness.is_suspected:
        return dataclasses.replace(task, player=player.with_measures(watched=False))
    return task


def trial_instances(task: SearchTask) -> list[Instance]:
    """Of the largest size and of a small one, as far as the algorithm can run on them."""
    return [instance for instance in map(RacingScorer(task).instance, _trial_drafts(task)) if instance]


def _trial_drafts(task: SearchTask) -> list[Draft]:
    if origin := task.space.origin():
        return [origin]
    rng = Random(0)
    drafts = [task.space.sample(rng) for _ in range(12 if task.space.n < 1000 else 3)]
    largest = max(drafts, key=lambda draft: len(draft.rows))
    return [largest, largest._replace(rows=largest.rows[:2])]
