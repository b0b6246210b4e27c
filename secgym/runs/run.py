"""One command's work on a run folder: advance the islands in rounds, keep the disk current, finish the winner."""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from secgym.errors import BadInput
from secgym.files.instances import read, save
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.runs.arena import ScoredDraft
from secgym.runs.executors import Executor
from secgym.runs.finish import choose_winner, fresh_seed
from secgym.runs.folder import STATE, WORST_CERTIFICATE, RunState, write_state
from secgym.runs.island import Island, IslandJob, trial_instances
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import DEFAULT_EFFORT, FEWEST_EPISODES, OutOfReach, score
from secgym.scoring.exact import exact_seconds
from secgym.scoring.optimum import DEFAULT_SECONDS, optimum_against
from secgym.scoring.runner import Runner

_FIRST_ROUND, _LONGEST_ROUND = 0.1, 2.0
_EXACT_FINISH, _SAMPLED_FINISH, _LONGEST_FINISH = 0.06, 0.12, 30.0
_INTERIM_EFFORT = 0.03
_INTERIM_SHARE = 0.2
"""The most of the time that may go to certificates of a user's algorithm while the search goes on."""
_RECHECK_EFFORT = 0.5
_TRIAL_EPISODES = 7
"""Played in vetting an algorithm, at a search's start and for its certificate."""
_MOST_FOR_CERTIFICATE = 0.6
"""The share of a budget in seconds that the fewest episodes may take."""
_TOLERATED_OVERRUN = 2.0
"""Seconds. A budget is not refused for the sake of less."""
_HOPELESS = 2000
"""If so many drafts in a row make no instance that can be scored, none will."""


class Budget(NamedTuple):
    """Totals for the folder. One of them is infinite."""

    seconds: float
    evaluations: float


class Progress(NamedTuple):
    stage: str
    share: float
    """How much of the budget is spent."""
    evaluations: int
    ratio: float | None
    """The lowest so far by the search's quick scores, which run low when they are sampled."""


class Run:
    def __init__(
        self, folder: Path, state: RunState, task: SearchTask, budget: Budget, report: Callable[[Progress], None]
    ) -> None:
        self._folder, self._state, self.task, self._budget, self._report = folder, state, task, budget, report
        self._adversary, self._seed = state.identity["adversary"], state.identity["seed"]
        try:
            self._islands = [Island.restore(self._adversary, data) for data in state.islands]
        except BadInput as error:
            raise BadInput(f"{folder / STATE}: an island's {error}") from None
        self._certificate = folder / WORST_CERTIFICATE
        on_disk = read(self._certificate).certificate if self._certificate.exists() else None
        self._certified = math.inf if on_disk is None or on_disk.interval is None else on_disk.interval[1]
        self._examined: ScoredDraft | None = None
        self._next_certificate = 0.0
        """On the monotonic clock."""

    @property
    def has_budget(self) -> bool:
        seconds_left = self._budget.seconds - self._reserve - self._state.seconds
        return self._state.evaluations < self._budget.evaluations and (seconds_left > 0 or not self._finds)

    @property
    def is_finished(self) -> bool:
        return self._state.finished and self._certificate.exists() and not self.has_budget

    def refuse_if_too_short(self) -> None:
        """A budget in seconds must hold the episodes without which there is no certificate."""
        instances = trial_instances(self.task) if self.task.player.slowdown > 1 and not self._finds else []
        least = self._certifying(instances[0], exact=False) if instances else 0.0
        if least > max(_TOLERATED_OVERRUN, _MOST_FOR_CERTIFICATE * self._budget.seconds):
            raise BadInput(
                f"{self.task.player.name} takes {Runner(instances[0], self.task.player).seconds:.2g} s for each "
                f"episode, which is too slow to search and certify in {self._budget.seconds:g} s. Give it --seconds "
                f"{math.ceil(2 * least)} or more, or search smaller instances"
            )

    def check_unchanged(self) -> None:
        """A user's algorithm may have changed where no hash looks: in a neighbouring module, or a data file."""
        if not (self.task.player.is_users and self._certificate.exists()):
            return
        instance, old, _ = read(self._certificate)
        if old is None or (old.ratio is None or old.interval is None):
            return
        best = Optimum(old.opt, old.witness, old.upper_bound or old.opt)
        with warnings.catch_warnings(action="ignore"):
            new = score(
                instance,
                self.task.player,
                episodes=old.episodes,
                seed=old.seed or 0,
                best=best,
                effort=_RECHECK_EFFORT,
            )
        assert new.interval
        if new.exact == old.exact and not self.task.player.randomness.unseedable:
            same = math.isclose(new.value, old.value, rel_tol=1e-9)
        else:
            same = new.interval[0] <= old.interval[1] and old.interval[0] <= new.interval[1]
        if not same:
            raise BadInput(
                f"{self._folder} holds another search: the algorithm has changed, as its ratio on {WORST_CERTIFICATE} "
                f"is {new.ratio:.6g}, not {old.ratio:.6g}. Use a new --out"
            )

    @property
    def _reserve(self) -> float:
        """The seconds kept back from searching: `_finishing`, or what a slow algorithm's certificate takes."""
        leader = self._leader
        if leader is None or self.task.player.slowdown == 1 or self._budget.seconds == math.inf:
            return self._finishing
        return self._finishing / 2 + max(
            self._finishing / 2, self._certifying(self.task.space.build(leader.draft), not leader.error)
        )

    def _certifying(self, instance: Instance, exact: bool) -> float:
        """The estimated seconds of the fewest episodes that give a certificate, with the trial runs."""
        episode, whole = Runner(instance, self.task.player).seconds, exact_seconds(instance, self.task.player)
        return _TRIAL_EPISODES * episode + (whole if exact else min(whole, FEWEST_EPISODES * episode))

    @property
    def _leader(self) -> ScoredDraft | None:
        return min(self._finds, key=lambda find: find.pessimistic, default=None)

    @property
    def _finishing(self) -> float:
        """The seconds kept back for racing, shrinking and the final score."""
        share = _SAMPLED_FINISH if any(find.error for find in self._finds) else _EXACT_FINISH
        return min(share * self._budget.seconds, _LONGEST_FINISH)

    @property
    def _finds(self) -> list[ScoredDraft]:
        return [find for island in self._islands for find in island.finds]

    def search(self, executor: Executor, workers: int) -> None:
        state = self._state
        self._islands += [
            Island.found(self._adversary, self._seed, each) for each in range(len(self._islands), workers)
        ]
        executor.start([IslandJob(self.task, island, 0, 0, 0) for island in self._islands[:workers]])()
        length, clock = _FIRST_ROUND, time.monotonic() - state.seconds
        while self.has_budget:
            left = max(1e-3, self._budget.seconds - self._reserve - state.seconds)
            quotas = self._quotas(workers)
            wait = executor.start(
                [IslandJob(self.task, self._islands[each], min(length, left), left, quotas[each]) for each in quotas]
            )
            self._certify_leader()
            arrivals = wait()
            for number, arrival in zip(quotas, arrivals, strict=True):
                self._islands[number] = arrival.island
            state.note([point for arrival in arrivals for point in arrival.trail])
            state.seconds, state.finished = time.monotonic() - clock, False
            state.evaluations = sum(island.evaluations for island in self._islands)
            if not self._finds and state.evaluations >= min(_HOPELESS, self._budget.evaluations):
                cause = arrivals[0].refusal or "every one has an optimum of 0"
                raise BadInput(f"none of {state.evaluations:,} proposed instances can be scored: {cause}")
            state.format, state.islands = "secgym-run/2", [island.model_dump() for island in self._islands]
            write_state(self._folder, state)
            if not self._certificate.exists():
                self._certify_leader()
            self._tell("searching")
            length = min(2 * length, _LONGEST_ROUND)

    def finish(self) -> None:
        self._tell("shrinking and scoring again")
        state, timed = self._state, self._budget.seconds < math.inf
        effort = self._finishing * 0.7 if timed else DEFAULT_EFFORT / 2
        deadline = time.monotonic() + self._finishing * 0.7 if timed else math.inf
        winner = choose_winner(self.task, self._finds, self._seed, effort, deadline)
        if state.result and not state.result.error and state.result.ratio < winner.ratio:
            winner = state.result
        self._certify(winner, effort, max(1.0, self._finishing / 2) if timed else DEFAULT_SECONDS, always=True)
        state.result, state.finished = winner, True
        state.seconds = max(state.seconds, self._budget.seconds) if timed else state.seconds
        write_state(self._folder, state)

    def _quotas(self, workers: int) -> dict[int, float]:
        """For each island that still has work, the evaluations left to it. They end level, whatever their speeds."""
        if self._budget.evaluations == math.inf:
            return dict.fromkeys(range(workers), math.inf)
        left = int(self._budget.evaluations) - self._state.evaluations
        spent = {number: self._islands[number].evaluations for number in range(workers)}
        while True:
            level, extra = divmod(left + sum(spent.values()), len(spent))
            quotas = {number: level + (place < extra) - spent[number] for place, number in enumerate(spent)}
            if min(quotas.values()) >= 0:
                return {number: quota for number, quota in quotas.items() if quota}
            del spent[min(quotas, key=quotas.__getitem__)]

    def _certify_leader(self) -> None:
        leader, began = self._leader, time.monotonic()
        if not leader or leader == self._examined or leader.ratio >= self._certified or began < self._next_certificate:
            return
        if self._reserve > 2 * self._finishing:  # the budget has room for one certificate only
            return
        self._examined = leader
        with warnings.catch_warnings(action="ignore"):  # the final certificate gives them
            self._certify(leader, _INTERIM_EFFORT, 0.2)
        if self.task.player.is_users:
            self._next_certificate = began + (time.monotonic() - began) / _INTERIM_SHARE

    def _certify(self, find: ScoredDraft, effort: float, solver_seconds: float, *, always: bool = False) -> None:
        instance = self.task.space.build(find.draft)
        player = self.task.player.with_measures(watched=True)
        best = optimum_against(instance, player, solver_seconds)
        certify = partial(score, instance, player, seed=fresh_seed(self._seed, "certificate"), effort=effort, best=best)
        if player.slowdown > 1 and self._budget.seconds < math.inf:
            certify = partial(certify, stretch=1)
        try:
            proof = certify(exact=not find.error)
        except OutOfReach:  # it drew from a generator that the search was not watching
            proof = certify()
        if proof.interval and (always or proof.interval[1] < self._certified):
            save(instance, self._certificate, proof)
            self._certified = proof.interval[1]

    def _tell(self, stage: str) -> None:
        state = self._state
        share = max(state.seconds / self._budget.seconds, state.evaluations / self._budget.evaluations)
        self._report(
            Progress(stage, min(1.0, share), state.evaluations, state.history[-1][1] if state.history else None)
        )
