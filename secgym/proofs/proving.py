"""`prove`: the exact worst ratio of an algorithm over every instance of up to n items."""

import gc
import math
import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from secgym.base import lookup
from secgym.errors import AlgorithmFailure, BadInput
from secgym.files.disk import PathLike
from secgym.files.instances import save_with
from secgym.model.assumptions import breaches, texts_of
from secgym.model.instance import Instance
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.proofs.analysis import Analysis, Crash, DrawsCoins, Part, check_followable, model_for, repeatable
from secgym.proofs.cells import Worst
from secgym.proofs.linear import exclusively
from secgym.proofs.model import Model
from secgym.proofs.prover import OutOfTime, Prover, Solver
from secgym.proofs.replaying import Replayer
from secgym.proofs.saved import (
    UNBOUNDED,
    SavedProof,
    SizeLog,
    fraction_of,
    most_items,
    packed,
    statement,
)
from secgym.proofs.set_models import ReadsIndex
from secgym.scoring.evaluate import score
from secgym.scoring.sampling import available_cores
from secgym.validation import settings_for

_WORTH_PROCESSES = 0.05
"""After a size that took this many seconds, the next is shared among processes."""
_NEAR = 2e-5
"""An instance whose ratio is this close to the worst will do."""


@dataclass(frozen=True)
class Proof:
    """The result of `prove`. If no size was finished, `n` is 0 and nothing else is known."""

    proved: bool
    """Whether it reached the size that was asked for."""
    n: int
    """The largest size that was finished, which the rest is about."""
    fraction: Fraction | None = None
    """The worst ALG / OPT: an infimum for a value, and a supremum for a cost. None if that is unbounded."""
    attained: bool = False
    statement: Mapping[str, str] | None = None
    """What is proved, as labelled lines."""
    instance: Instance | None = None
    """At or near the worst ratio."""
    score: Score | None = None
    """Of that instance, on floats."""
    paths: int = 0
    cautions: tuple[str, ...] = ()
    path: Path | None = None

    @property
    def ratio(self) -> float | None:
        return None if self.fraction is None else float(self.fraction)

    @property
    def unbounded(self) -> bool:
        return self.n > 0 and self.fraction is None


class _Result(NamedTuple):
    """Of one part of an analysis. `candidates` are instances at or near `worst`, if it was set here."""

    log: str
    worst: Worst | None
    candidates: list[list[dict[str, Any]]]
    paths: int
    rounded: int


def prove(
    problem: lookup.ProblemLike,
    algorithm: AlgorithmLike,
    params: Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    assume: Iterable[str] = (),
    seconds: float = 60.0,
    workers: int | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int, Fraction | None], None] | None = None,
) -> Proof:
    """The exact worst ratio over all instances of up to `settings["n"]` items, or of as many as `seconds` allow.

    `settings` and `assume` are as in `search`. `out` gets a certificate that holds the proof, for `verify`. `progress`
    is called with each finished size, the size that is wanted, and the ratio. Raises `BadInput` for code that is not
    linear in the items' numbers.
    """
    if not seconds > 0:
        raise BadInput(f"seconds should be greater than 0, got {seconds}")
    if workers is not None and workers < 1:
        raise BadInput(f"workers should be at least 1, got {workers}")
    found = lookup.problem(problem)
    player, chosen = resolve(found.name, algorithm, params), settings_for(found.settings, settings)
    model = model_for(found, chosen, texts_of(assume))
    check_followable(model, player)
    wanted, deadline = model.settings.n, time.monotonic() + seconds
    sizes: list[SizeLog] = []
    results: list[_Result] = []
    draws_coins, reads_index, took = False, False, 0.0
    while (n := sizes[-1].n + 1 if sizes else 1) <= min(wanted, most_items(model)):
        began, earlier = time.monotonic(), results if model.is_cumulative else []
        try:
            with exclusively():
                size = _Size(model, player, Analysis(model, player, n, draws_coins, reads_index), deadline)
                new = size.run(_worst(earlier), (workers or available_cores()) if took > _WORTH_PROCESSES else 1)
        except DrawsCoins:
            draws_coins = True
            continue
        except ReadsIndex:
            reads_index = True
            continue
        except OutOfTime:
            break
        logs = packed([each.log for each in new])
        sizes.append(SizeLog(n=n, draws_coins=draws_coins, reads_index=reads_index, logs=logs))
        results, took = earlier + [each._replace(log="") for each in new], time.monotonic() - began
        if progress and (worst := _worst(results)):
            progress(n, wanted, fraction_of(worst, model.is_cost))
    if not sizes:
        return Proof(False, 0)
    return _concluded(model, player, sizes if model.is_cumulative else sizes[-1:], results, out)


class _Size:
    """The proof for one size. Its worker processes are forked, and so inherit the parts."""

    current: "_Size"

    def __init__(self, model: Model, player: Player, analysis: Analysis, deadline: float) -> None:
        self._model, self._player, self._analysis, self._deadline = model, player, analysis, deadline
        self._solver = Solver()
        self._parts: list[Part] = []

    def run(self, worst: Worst | None, workers: int) -> list[_Result]:
        results = [self._judged(lambda judge: self._parts.extend(self._analysis.begin(judge)), worst)]
        if min(workers, len(self._parts)) > 1 and _can_fork():
            return results + self._in_processes(results[0].worst, workers)
        for part in self._parts:
            results.append(self._judged(part, results[-1].worst))
        return results

    def _judged(self, part: Part, worst: Worst | None) -> _Result:
        replayer = Replayer(self._model, self._player, self._solver)
        judge = Prover(self._solver, worst, self._deadline, replayer)
        with repeatable(self._player):
            crashed = None
            try:
                part(judge)
            except Crash as crash:
                crashed = crash
            if crashed:  # outside the handler, or the algorithm's traceback would begin with ours
                raise replayer.explain(crashed)
        log = "".join(f"{line}\n" for line in judge.log)
        return _Result(log, judge.record, judge.worst_items(), replayer.paths, replayer.rounded)

    def _in_processes(self, worst: Worst | None, workers: int) -> list[_Result]:
        """Each part starts from the hardest ratio that is known by then."""
        _Size.current, futures = self, list[Future[_Result]]()
        running: set[Future[_Result]] = set()
        context = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(workers, context, _start_worker)
        try:
            for number in range(len(self._parts)):
                with warnings.catch_warnings():  # of forking beside threads, whose locks the workers never take
                    warnings.simplefilter("ignore", DeprecationWarning)
                    futures.append(pool.submit(_judge_part, number, worst))
                running.add(futures[-1])
                while len(running) >= (workers if number + 1 < len(self._parts) else 1):
                    done, running = wait(running, return_when=FIRST_COMPLETED)
                    worst = min(filter(None, [worst, *[each.result().worst for each in done]]), default=None)
            return [each.result() for each in futures]
        finally:
            for process in list(pool._processes.values()) if running else ():
                process.kill()
            pool.shutdown(cancel_futures=True)
            del _Size.current


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    gc.freeze()  # a collection would walk, and so copy, all that was inherited


def _judge_part(number: int, worst: Worst | None) -> _Result:
    return _Size.current._judged(_Size.current._parts[number], worst)


def _can_fork() -> bool:
    return "fork" in multiprocessing.get_all_start_methods() and not multiprocessing.current_process().daemon


def _worst(results: list[_Result]) -> Worst | None:
    return min((each.worst for each in results if each.worst), default=None)


def _concluded(
    model: Model, player: Player, sizes: list[SizeLog], results: list[_Result], out: PathLike | None
) -> Proof:
    n, worst = sizes[-1].n, _worst(results)
    if worst is None:
        raise BadInput(f"no instance of {n} items has a ratio: the assumptions allow none, or its result is always 0")
    fraction = fraction_of(worst, model.is_cost)
    candidates = (items for each in results if each.worst == worst for items in each.candidates)
    distance, instance, scored = _nearest(model, player, worst, candidates)
    cautions = []
    if distance > _NEAR:
        cautions.append("floats or tolerances break a tie of the worst case, so this instance scores otherwise")
    if rounded := sum(each.rounded for each in results):
        cautions.append(f"{rounded:,} of the paths lie on a tie that floats or tolerances broke the other way")
    if out is not None:
        saved = SavedProof(
            format="secgym-proof/1",
            settings=model.settings.model_dump(mode="json", exclude_none=True) | {"n": n},
            fraction=UNBOUNDED if fraction is None else str(fraction),
            attained=not worst.unattained,
            sizes=sizes,
        )
        save_with(instance, out, scored, proof=saved.model_dump())
    return Proof(
        proved=n == model.settings.n,
        n=n,
        fraction=fraction,
        attained=not worst.unattained,
        statement=statement(model, n, worst),
        instance=instance,
        score=scored,
        paths=sum(each.paths for each in results),
        cautions=tuple(cautions),
        path=None if out is None else Path(out),
    )


def _nearest(
    model: Model, player: Player, worst: Worst, candidates: Iterable[list[dict[str, Any]]]
) -> tuple[float, Instance, Score]:
    """The first candidate that scores near the worst ratio, or else the nearest, with its distance."""
    tried, failure = [], None
    for items in candidates:
        try:
            instance = model.instance(items)
            scored = score(instance, player)
        except (BadInput, AlgorithmFailure) as error:  # rounding may carry a number out of its range, or off its path
            failure = error
            continue
        low, high = (scored.opt, scored.value) if model.is_cost else (scored.value, scored.opt)
        is_valid = high > 0 and not any(breaches(model.assumptions, instance))
        distance = abs(low / high - worst.ratio) if is_valid else math.inf
        if is_valid and not scored.exact and scored.interval:
            distance = max(0.0, distance - (scored.interval[1] - scored.interval[0]))
        assumptions = [each.text for each in model.assumptions]
        tried.append((distance, instance, scored.model_copy(update={"assumptions": assumptions})))
        if distance <= _NEAR:
            break
    if failure and not tried:
        raise failure
    return min(tried, key=lambda each: each[0])
