"""Keeping a run folder's certificate current: the hardest instance so far, with a score that anyone can verify."""

import math
import time
import warnings
from functools import partial
from pathlib import Path

from secgym.errors import BadInput
from secgym.files.instances import read, save
from secgym.model.prediction import stored
from secgym.model.ratio import WORST
from secgym.player import Player
from secgym.runs.arena import ScoredDraft
from secgym.runs.finish import fresh_seed
from secgym.runs.folder import WORST_CERTIFICATE
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import OutOfReach, score
from secgym.scoring.optimum import optimum_against

# The estimated seconds of scoring, for a certificate in mid-search and for checking a stored one.
_INTERIM_COST_S = 0.03
_RECHECK_COST_S = 0.5
_INTERIM_SOLVER_SECONDS = 0.2
_INTERIM_SHARE = 0.2
"""The most of the time that may go to certificates of a user's algorithm while the search goes on."""


class CertificateKeeper:
    """Call `check_unchanged` before resuming, `update` whenever `is_due` in the search, and `certify` at its end.

    The interim certificates are cheap ones, so that a search that is killed leaves a result.
    """

    def __init__(self, folder: Path, seed: int, *, timed: bool) -> None:
        self._path, self._seed, self._timed = folder / WORST_CERTIFICATE, fresh_seed(seed, "certificate"), timed
        on_disk = read(self._path).certificate if self.exists else None
        self._certified = WORST if on_disk is None else on_disk.proved_rank
        """The easy end of the stored ratio's interval, as a search's score: lower is harder."""
        self._examined: ScoredDraft | None = None
        self._next_update = 0.0
        """On the monotonic clock."""

    @property
    def exists(self) -> bool:
        return self._path.exists()

    def check_unchanged(self, player: Player) -> None:
        """A user's algorithm may have changed where no hash looks: in a neighbouring module, or a data file."""
        if not (player.is_users and self.exists):
            return
        instance, old, _ = read(self._path)
        if old is None or old.rank == WORST:
            return
        best = old.optimum
        with warnings.catch_warnings(action="ignore"):
            new = score(instance, player, episodes=old.episodes, seed=old.seed or 0, best=best, effort=_RECHECK_COST_S)
        if new.exact == old.exact and not player.randomness.unseedable:
            same = math.isclose(new.value, old.value, rel_tol=1e-9)
        elif new.interval is None or old.interval is None:
            same = new.unbounded == old.unbounded
        else:
            same = new.interval[0] <= old.interval[1] and old.interval[0] <= new.interval[1]
        if not same:
            found, stored = (each.convention.ratio_of(each.rank) for each in (new, old))
            raise BadInput(
                f"{self._path.parent} holds another search: the algorithm has changed, as its ratio on "
                f"{WORST_CERTIFICATE} is {found:.6g}, not {stored:.6g}. Use a new --out"
            )

    def is_due(self, best: ScoredDraft) -> bool:
        """Whether `best` is new and may beat the stored certificate, and the last update is long enough ago."""
        return best != self._examined and best.ratio < self._certified and time.monotonic() >= self._next_update

    def update(self, task: SearchTask, best: ScoredDraft) -> None:
        """Replace the certificate if a quick score of `best` proves a harder ratio."""
        self._examined, began = best, time.monotonic()
        with warnings.catch_warnings(action="ignore"):  # the final certificate gives them
            self.certify(task, best, _INTERIM_COST_S, _INTERIM_SOLVER_SECONDS, only_if_harder=True)
        if task.player.is_users:
            self._next_update = began + (time.monotonic() - began) / _INTERIM_SHARE

    def certify(
        self, task: SearchTask, best: ScoredDraft, cost_s: float, solver_seconds: float, *, only_if_harder: bool = False
    ) -> None:
        """Score `best` for about `cost_s` estimated seconds, on a seed that the search never used, and store it."""
        instance = task.space.build(best.draft)
        player = task.player.with_measures(watched=True)
        optimum = optimum_against(instance, player, solver_seconds)
        scored = partial(score, instance, player, seed=self._seed, effort=cost_s, best=optimum)
        if player.slowdown > 1 and self._timed:
            scored = partial(scored, stretch=1)
        try:
            proof = scored(exact=not best.error)
        except OutOfReach:  # it drew from a generator that the search was not watching
            proof = scored()
        if proof.proved_rank < (self._certified if only_if_harder else WORST):
            error = None if proof.prediction is None or task.family else stored(task.error)
            save(instance, self._path, proof.model_copy(update={"assumptions": list(task.assume), "error": error}))
            self._certified = proof.proved_rank
