"""A one-line test of an algorithm's ratio, for pytest or any other runner."""

import hashlib
import inspect
import itertools
import json
import math
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from secgym.base import lookup
from secgym.errors import AlgorithmFailure, BadInput
from secgym.files.disk import PathLike
from secgym.files.instances import read, save, save_failure
from secgym.model.assumptions import texts_of
from secgym.model.instance import Instance
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.proofs import proving
from secgym.proofs.linear import exact
from secgym.report import formatting, terminal
from secgym.report.replay import replay
from secgym.report.sources import last_part
from secgym.runs.folder import read_state
from secgym.runs.racing import RacingScorer
from secgym.runs.search import search
from secgym.runs.shrink import shrink
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score
from secgym.spaces.space import Draft

__all__ = ["assert_ratio"]

_CASES = "secgym-cases"
_EXACT_SECONDS = 1.0
"""The most that one exact score may cost in shrinking a failing instance."""


def assert_ratio(
    problem: lookup.ProblemLike,
    algorithm: AlgorithmLike,
    params: Mapping[str, Any] | None = None,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    settings: Mapping[str, Any] | None = None,
    assume: Iterable[str] = (),
    evaluations: int = 2000,
    seed: int = 0,
    cases: PathLike | None = None,
    prove: bool = False,
    seconds: float = 60.0,
) -> Score:
    """Fail if a search finds an instance whose whole interval lies under `at_least`, or on which the algorithm raises.

    For a cost, give `at_most` instead: the test fails if the whole interval lies over it, or the ratio is unbounded.
    That instance is printed and kept under `cases`, by default `secgym-cases` beside the calling file, and later
    calls try the kept ones first. `assume` is as in `search`. Returns the hardest score seen.

    With `prove`, it passes only if `secgym.prove` shows, within `seconds`, that no instance is beyond the limit.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    convention = lookup.problem(problem).convention
    limit = convention.gate(at_least=at_least, at_most=at_most)
    if limit is None or not 0 < limit < math.inf:
        keyword = "at_most" if convention.is_cost else "at_least"
        raise BadInput(f"{keyword} should be a finite number greater than 0, got {limit}")
    player = resolve(lookup.problem(problem).name, algorithm, params)
    root = Path(inspect.stack(0)[1].filename).parent / _CASES if cases is None else Path(cases)
    name = re.sub(r"\W+", "-", last_part(player.name).rpartition("<locals>.")[2])
    task = SearchTask(player, dict(settings or {}), assume=texts_of(assume))
    folder = (
        root
        / f"{player.problem.rpartition(':')[2]}-{name}-{_digest([player.params, task.settings, *sorted(task.assume)])}"
    )
    threshold, scores = convention.eased(limit), []

    for path in sorted(folder.glob("*.json")):
        try:
            instance, kept = _score_kept(path, player, seed)
        except AlgorithmFailure as failure:
            raise AssertionError(_crash(failure, f"a kept case: {path}")) from None
        kept = kept.model_copy(update={"assumptions": list(task.assume)})
        if kept.is_harder_than(threshold):
            raise AssertionError(_shortfall(instance, kept, limit, f"a kept case: {path}"))
        scores.append(kept)

    try:
        if prove:
            return _proved(task, limit, seconds, folder)
        instance, found = _worst_case(task, threshold, evaluations, seed)
    except AlgorithmFailure as failure:
        raise AssertionError(_crash(failure, _keep(folder, failure.instance, failure))) from None
    if found.is_harder_than(threshold):
        raise AssertionError(_shortfall(instance, found, limit, _keep(folder, instance, found)))
    return min([*scores, found], key=lambda each: each.rank)


def _proved(task: SearchTask, limit: float, seconds: float, folder: Path) -> Score:
    """The comparison is exact, with a limit such as 1 / 6 read as that fraction."""
    __tracebackhide__ = True
    player = task.player
    proof = proving.prove(player.problem, player, settings=task.settings, assume=task.assume, seconds=seconds)
    if proof.instance and proof.score and proof.statement:
        sign = -1 if proof.score.convention.is_cost else 1
        if proof.fraction is None or sign * proof.fraction < sign * exact(limit, rounding=1e-15):
            shown = _shortfall(proof.instance, proof.score, limit, _keep(folder, proof.instance, proof.score))
            raise AssertionError(f"proved: the worst ratio at n={proof.n} is {proof.statement['worst ratio']}\n{shown}")
        if proof.proved:
            return proof.score
    raise AssertionError(f"not proved: {seconds:g} seconds reached only n={proof.n}. Lower n, or raise `seconds`")


def _worst_case(task: SearchTask, threshold: float, evaluations: int, seed: int) -> tuple[Instance, Score]:
    """The search's worst instance or, if that is beyond `threshold`, the simplest that still is."""
    player = task.player
    with tempfile.TemporaryDirectory() as folder:
        worst = search(
            player.problem,
            player,
            settings=task.settings,
            assume=task.assume,
            evaluations=evaluations,
            seed=seed,
            out=folder,
        )
        winner = read_state(folder).result
    if winner is None or winner.error or not worst.score.is_harder_than(threshold):
        return worst.instance, worst.score
    scorer, tries = RacingScorer(task), itertools.count()
    bar = task.problem.convention.score_of(threshold)

    def still_fails(draft: Draft) -> bool:
        if next(tries) >= evaluations or (candidate := scorer.instance(draft)) is None:
            return False
        estimate = scorer.estimate(candidate, seed, 2, _EXACT_SECONDS)
        return not estimate.error and estimate.ratio < bar and scorer.is_robust(candidate, estimate, seed)

    simplest = task.space.build(shrink(task.space, winner.draft, still_fails))
    proof = score(simplest, player, seed=seed).model_copy(update={"assumptions": list(task.assume)})
    return (simplest, proof) if proof.is_harder_than(threshold) else (worst.instance, worst.score)


def _score_kept(path: Path, player: Player, seed: int) -> tuple[Instance, Score]:
    instance, certificate, failure = read(path)
    if instance.problem != player.problem:
        raise BadInput(f"{path}: a {instance.problem} instance among the cases of {player.problem}")
    if failure:
        replay(path, player)  # the very episode that failed, which a sample might miss
    if certificate and not certificate.exact:
        return instance, score(instance, player, episodes=certificate.episodes, seed=certificate.seed or 0)
    return instance, score(instance, player, seed=seed)


def _keep(folder: Path, instance: Instance, evidence: Score | AlgorithmFailure) -> str:
    """Says where the case went. A folder that cannot be written must not hide the finding."""
    path = folder / f"{_digest(instance.to_dict())}.json"
    try:
        if isinstance(evidence, AlgorithmFailure):
            path = save_failure(evidence, path)
        else:
            save(instance, path, evidence)
    except BadInput as error:
        return f"not kept: {error}"
    return f"kept as {path}"


def _shortfall(instance: Instance, found: Score, limit: float, whereabouts: str) -> str:
    table, facts = terminal.instance_table(instance, found.witness), terminal.facts(formatting.verdict(found))
    verb = "rises" if found.convention.is_cost else "falls"
    change = "is unbounded" if found.unbounded else f"{verb} to {formatting.ratio(found.ratio or 0.0)}"
    headline = f"the ratio {change}, {found.convention.beyond} {limit:g}"
    return f"{headline}\n\n{terminal.as_text(table, '', facts)}\n\n{formatting.printable(whereabouts)}"


def _crash(failure: AlgorithmFailure, whereabouts: str) -> str:
    table = terminal.as_text(terminal.instance_table(failure.instance, []))
    return f"{failure}\n\n{table}\n\n{formatting.printable(whereabouts)}"


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=repr).encode()).hexdigest()[:8]
