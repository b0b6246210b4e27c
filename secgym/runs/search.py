"""`search`: check what was asked for, then run it in its folder."""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from secgym.base import lookup
from secgym.errors import AlgorithmFailure, BadInput, unknown
from secgym.files.disk import PathLike
from secgym.files.instances import InstanceLike, load, read, save_failure
from secgym.inspection.randomness import generators_kept
from secgym.model.assumptions import texts_of
from secgym.model.instance import Instance
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.runs.adversary import resolve_adversary
from secgym.runs.budget import Budget
from secgym.runs.cluster import DaskExecutor
from secgym.runs.executors import Executor, ProcessExecutor
from secgym.runs.family import FamilyLike, UserFamily, resolve_family
from secgym.runs.family_study import FAMILY
from secgym.runs.folder import FAILURE, WORST_CERTIFICATE, locked, open_state
from secgym.runs.island import Island, IslandJob
from secgym.runs.prediction_search import start_within
from secgym.runs.run import Progress, Run
from secgym.runs.task import SearchTask
from secgym.scoring.confirming import independent_episodes
from secgym.scoring.evaluate import check_seed
from secgym.scoring.watchdog import watchdog
from secgym.spaces.neighbourhood import Neighbourhood, Vary
from secgym.validation import validated

DEFAULT_SECONDS = 30.0
_MOST_WORKERS = 1024


@dataclass(frozen=True)
class SearchResult:
    """The hardest instance found, and the algorithm's score on it."""

    instance: Instance
    score: Score
    evaluations: int
    path: Path | None
    """The certificate, if the search had a folder."""
    family_params: dict[str, Any] | None = None
    """The winning trial's parameters, if a `family` was searched."""
    refused: int = 0
    """How many of the evaluations the algorithm's `check` refused."""
    adversary_path: Path | None = None
    """The network that `ppo` trained, if the search had a folder."""


def search(
    problem: lookup.ProblemLike,
    algorithm: AlgorithmLike,
    params: Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    assume: Iterable[str] = (),
    adversary: PathLike = "auto",
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    start: InstanceLike | None = None,
    vary: Vary | None = None,
    within: float | None = None,
    constructions: bool = True,
    family: FamilyLike | None = None,
    sampler: Any = None,
    out: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> SearchResult:
    """Search for the instance on which `algorithm` has its worst ratio (for a cost, its highest), and certify it.

    `seconds` (by default 30) or `evaluations` is the total for the folder `out`: calling again resumes, and spends
    what is left. With `start`, the search keeps that instance's items and changes what `vary` allows: their "order",
    their "values", or "all" of order, values and sizes, each number by at most the share `within`.

    `assume` lists what every instance must meet, such as "1 <= value <= 100" or "value == weight".

    `adversary` is a name, or the file of a trained one, whose settings and assumptions are then the defaults.

    `family` is a function, or "file.py:name", that takes an `optuna.Trial` and returns a dict with an instance's keys.
    An Optuna study then searches it, with TPE or with your `sampler`.

    `workers` is the number of independent searches: by default one, or with the address of a Dask `scheduler`, one
    for each thread of its cluster.
    """
    budget = _budget(seconds, evaluations)
    check_seed(seed)
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise BadInput(f"workers should be from 1 to {_MOST_WORKERS}, got {workers}")
    adversary, network = resolve_adversary(problem, adversary)
    if network:
        if start is not None or family is not None:
            raise BadInput(f"{network.name}: a saved adversary makes its own items, so it takes no --start or --family")
        settings, assume = network.settings | dict(settings or {}), texts_of(assume) or network.assume
    player = resolve(lookup.problem(problem).name, algorithm, params)
    user_family = _family(player, family, adversary, sampler, bool(settings) or start is not None)
    adversary = FAMILY if user_family else adversary
    with lookup.given(player.problem if lookup.names_users_problem(player.problem) else None):  # for the start
        task = _task(player, dict(settings or {}), start, vary, within, constructions, user_family, texts_of(assume))
    task = replace(task, adversary_network=network) if network else task
    identity = task.identity() | {"adversary": adversary, "seed": seed}
    report = progress or (lambda _: None)

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        stack.enter_context(locked(folder / ".lock", folder))
        stack.enter_context(watchdog())
        stack.enter_context(generators_kept())
        state = open_state(folder, identity)
        try:
            run = Run(folder, state, task, budget, report)
            run.check_unchanged()
            if not run.is_finished:
                report(Progress("starting", 0.0, state.evaluations, None))
                executor, workers = _executor(task, workers, scheduler) if run.has_budget else (Executor(), 0)
                stack.callback(executor.close)
                if not player.builtin:  # if it ends the process that tries it, let that be a worker
                    executor.start([IslandJob(task, Island.new(adversary, seed, 0), 0, 0, 0)])()
                run.prepare()
                if run.has_budget:
                    run.search(executor, workers)
                executor.close()
                if out is not None:
                    run.save_adversary()
                with independent_episodes(lambda: None, player, 0.0):
                    run.finish()
        except AlgorithmFailure as failure:
            if out is not None:
                save_failure(failure, folder / FAILURE)
            raise
        instance, proof, _ = read(folder / WORST_CERTIFICATE)
    assert proof is not None
    path = None if out is None else folder / WORST_CERTIFICATE
    saved = run.adversary_path if run.adversary_path and run.adversary_path.exists() else None
    return SearchResult(instance, proof, state.evaluations, path, run.family_params, state.refused, saved)


def _budget(seconds: float | None, evaluations: int | None) -> Budget:
    if seconds is not None and evaluations is not None:
        raise BadInput("give a budget in seconds or in evaluations, not both")
    for name, amount in (("seconds", seconds), ("evaluations", evaluations)):
        if amount is not None and not 0 < amount < math.inf:
            raise BadInput(f"{name} should be a finite number greater than 0, got {amount}")
    return Budget(math.inf, evaluations) if evaluations else Budget(seconds or DEFAULT_SECONDS, math.inf)


def _family(
    player: Player, family: FamilyLike | None, adversary: str, sampler: Any, has_own_space: bool
) -> UserFamily | None:
    if family is None:
        if sampler is not None:
            raise BadInput("a sampler searches a family, which is missing")
        return None
    if has_own_space:
        raise BadInput("a family returns whole instances, settings included, so it takes no --set and no --start")
    return resolve_family(player.problem, family, adversary, sampler)


def _task(
    player: Player,
    settings: dict[str, Any],
    start: InstanceLike | None,
    vary: Vary | None,
    within: float | None,
    constructions: bool,
    family: UserFamily | None,
    assume: tuple[str, ...],
) -> SearchTask:
    if start is None:
        if vary is not None or within is not None:
            raise BadInput("--vary and --within say how far to move from --start, which is missing")
        task = SearchTask(player, settings, constructions=constructions, family=family, assume=assume)
        if task.space.n > (most := player.hooks.most_items() or task.space.n):
            raise BadInput(f"{player.name} plays n up to {most:,}, and the search has n={task.space.n:,}: set n={most}")
        return task
    instance = load(start)
    if instance.problem != player.problem:
        raise BadInput(f"the start is a {instance.problem} instance, and the search is on {player.problem}")
    if "order" in settings and not instance.redefines("order") and instance.compilable:
        order = settings.pop("order")
        if order != ("random" if instance.random_order else "adversarial"):
            instance = validated(type(instance), instance.to_dict() | {"order": order})
    of_prediction = {"error": settings.pop("error")} if "error" in settings and not hasattr(instance, "error") else {}
    for name, value in settings.items():
        if getattr(instance, name, None) != value:
            raise BadInput(f"a search from --start keeps that instance's settings, so it cannot set {name}")
    if vary not in (None, *get_args(Vary)):
        raise unknown("--vary", vary, get_args(Vary))
    if within is not None and not 0 <= within < math.inf:
        raise BadInput(f"--within should be a finite share of at least 0, such as 0.1, got {within}")
    if vary == "order" and instance.random_order:
        warnings.warn(f"in {instance.problem} items arrive at random, so their order only breaks ties", stacklevel=3)
    player.hooks.check(instance)
    instance = start_within(instance, player, SearchTask(player, of_prediction).error)
    task = SearchTask(player, of_prediction, instance, vary or "all", within, assume=assume)
    if isinstance(task.space, Neighbourhood) and task.space.is_a_point:
        raise BadInput("the start has nothing that the search may vary")
    return task


def _executor(task: SearchTask, workers: int | None, scheduler: str | None) -> tuple[Executor, int]:
    """A user's file gets a process of its own even alone, so that the search survives whatever it does."""
    if scheduler is not None:
        cluster = DaskExecutor(scheduler)
        return cluster, workers or cluster.size
    workers = workers or 1
    player, family = task.player, task.family
    has_file = (player.by_name and not player.builtin) or (family and family.by_name)
    has_objects = not player.by_name or (family and not (family.by_name and isinstance(family.sampler, str)))
    return Executor() if workers == 1 and (has_objects or not has_file) else ProcessExecutor(workers), workers
