"""One command's work on a run folder: advance the islands (independent searches) in rounds, and save after each."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from secgym.errors import BadInput
from secgym.runs.arena import ScoredDraft, best_of
from secgym.runs.budget import Budget
from secgym.runs.certificate import CertificateKeeper
from secgym.runs.executors import Executor
from secgym.runs.family import seed_of
from secgym.runs.family_study import FamilyStudy
from secgym.runs.finish import choose_winner
from secgym.runs.folder import ADVERSARY, STATE, RunState, write_state
from secgym.runs.island import MOST_UNSCORABLE, Island, IslandJob, IslandResult, warmed_up
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import DEFAULT_EFFORT
from secgym.scoring.optimum import DEFAULT_SECONDS

_FIRST_ROUND_SECONDS = 0.1
_LONGEST_ROUND_SECONDS = 2.0
"""Rounds double up to this, which is the most that a crash can lose."""
_WINNER_SHARE = 0.7
"""Of the time for finishing, what choosing and shrinking the winner may take."""


class Progress(NamedTuple):
    """What a search reports after each round."""

    stage: str
    share: float
    """How much of the budget is spent."""
    evaluations: int
    ratio: float | None
    """The algorithm's value over the optimum: the hardest so far by quick scores, which overstate when sampled.

    An unbounded ratio is infinite.
    """


class Run:
    """A new or resumed search. Its result is the folder's certificate: the hardest instance, with a verifiable score.

    Call `check_unchanged`. Then, unless it `is_finished`: `prepare`, `search` if it `has_budget`, and `finish`.
    """

    def __init__(
        self, folder: Path, state: RunState, task: SearchTask, budget: Budget, report: Callable[[Progress], None]
    ) -> None:
        self._folder, self._state, self._task, self._budget, self._report = folder, state, task, budget, report
        self._adversary, self._seed = state.identity["adversary"], state.identity["seed"]
        try:
            self._islands = [Island.restore(self._adversary, data) for data in state.islands]
        except BadInput as error:
            raise BadInput(f"{folder / STATE}: an island's {error}") from None
        for island in self._islands:
            island.share_instances(task)
        self._certificate = CertificateKeeper(folder, self._seed, timed=budget.is_timed)

    @property
    def has_budget(self) -> bool:
        has_time = self._seconds_left > 0 or not self._incumbents
        is_stopped = any(island.is_stopped for island in self._islands)
        return has_time and not is_stopped and self._state.evaluations < self._budget.evaluations

    @property
    def is_finished(self) -> bool:
        return self._state.finished and self._certificate.exists and not self.has_budget

    def check_unchanged(self) -> None:
        """Refuse to resume if the algorithm no longer earns its stored score, or a user's family has changed."""
        self._certificate.check_unchanged(self._task.player)
        for study in self._studies:
            if self._task.family and not study.is_repeated_by(self._task.family):
                raise BadInput(
                    f"{self._folder} holds another search: the family has changed, as its best trial has other "
                    "ranges or gives another instance. Use a new --out"
                )

    @property
    def family_params(self) -> dict[str, Any] | None:
        """The parameters of the winning trial, once a search of a user's family is finished."""
        if not (self._task.family and self._state.result):
            return None
        seed = seed_of(self._state.result.draft)
        return next(trial.params for study in self._studies for trial in study.trials if trial.seed == seed)

    @property
    def adversary_path(self) -> Path | None:
        """Where the trained network belongs, if the adversary trains one."""
        trains = any(island.adversary._trains_network(self._task) for island in self._islands)
        return self._folder / ADVERSARY if trains else None

    def save_adversary(self) -> None:
        """Write the network of the island with the hardest instance, if there is one."""
        if path := self.adversary_path:
            best = best_of(self._incumbents)
            island = next(island for island in self._islands if best in island.incumbents)
            island.adversary._trained_network(self._task).save(path)

    def prepare(self) -> None:
        """Check and time the algorithm, and refuse a new search that has too little time for it."""
        self._task = warmed_up(self._task)
        if not self._incumbents:
            self._budget.refuse_if_too_short(self._task)

    def search(self, executor: Executor, workers: int) -> None:
        """Advance one island for each worker until the budget ends."""
        state, task, islands = self._state, self._task, self._islands
        islands += [Island.new(self._adversary, self._seed, each) for each in range(len(islands), workers)]
        quotas = self._budget.quotas(state.evaluations, [island.evaluations for island in islands[:workers]])
        warm_ups = [IslandJob(task, islands[each], 0, self._seconds_left, quotas[each]) for each in quotas]
        executor.start(warm_ups)()
        length, began = _FIRST_ROUND_SECONDS, time.monotonic() - state.seconds
        while self.has_budget:
            left = max(1e-3, self._seconds_left)
            quotas = self._budget.quotas(state.evaluations, [island.evaluations for island in islands[:workers]])
            wait = executor.start(
                [IslandJob(task, islands[each], min(length, left), left, quotas[each]) for each in quotas]
            )
            self._update_certificate()  # while the workers search
            results = wait()
            for number, result in zip(quotas, results, strict=True):
                islands[number] = result.island
                result.island.share_instances(task)
            self._save_round(results, began)
            if not self._certificate.exists:
                self._update_certificate()
            self._report_progress("searching")
            length = min(2 * length, _LONGEST_ROUND_SECONDS)

    def finish(self) -> None:
        """Choose the winner among the islands' best, shrink it, and write its certificate."""
        self._report_progress("shrinking and scoring again")
        state, timed, finishing = self._state, self._budget.is_timed, self._budget.finishing_seconds(self._incumbents)
        cost_s = finishing * _WINNER_SHARE if timed else DEFAULT_EFFORT / 2
        deadline = time.monotonic() + cost_s if timed else math.inf
        winner = choose_winner(self._task, self._incumbents, self._seed, cost_s, deadline)
        if state.result and not state.result.error and state.result.ratio < winner.ratio:
            winner = state.result
        self._certificate.certify(self._task, winner, cost_s, max(1.0, finishing / 2) if timed else DEFAULT_SECONDS)
        state.result, state.finished = winner, True
        state.seconds = max(state.seconds, self._budget.seconds) if timed else state.seconds
        write_state(self._folder, state)

    @property
    def _incumbents(self) -> list[ScoredDraft]:
        return [each for island in self._islands for each in island.incumbents]

    @property
    def _studies(self) -> list[FamilyStudy]:
        return [island.adversary for island in self._islands if isinstance(island.adversary, FamilyStudy)]

    @property
    def _seconds_left(self) -> float:
        """For searching."""
        return self._budget.seconds - self._budget.reserved_seconds(self._task, self._incumbents) - self._state.seconds

    def _save_round(self, results: list[IslandResult], began: float) -> None:
        state = self._state
        state.extend_history([point for result in results for point in result.history])
        state.seconds, state.finished = time.monotonic() - began, False
        state.evaluations = sum(island.evaluations for island in self._islands)
        if not self._incumbents and (state.evaluations >= MOST_UNSCORABLE or not self.has_budget):
            cause = results[0].refusal or "every one has an optimum of 0"
            raise BadInput(f"none of {state.evaluations:,} proposed instances can be scored: {cause}")
        state.format, state.islands = "secgym-run/2", [island.model_dump() for island in self._islands]
        write_state(self._folder, state)

    def _update_certificate(self) -> None:
        task, incumbents = self._task, self._incumbents
        best = best_of(incumbents)
        if best and self._certificate.is_due(best) and self._budget.affords_interim_certificates(task, incumbents):
            self._certificate.update(task, best)

    def _report_progress(self, stage: str) -> None:
        state = self._state
        share = max(state.seconds / self._budget.seconds, state.evaluations / self._budget.evaluations)
        ratio = self._task.problem.convention.ratio_of(state.history[-1][1]) if state.history else None
        self._report(Progress(stage, min(1.0, share), state.evaluations, ratio))
