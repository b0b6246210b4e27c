"""Checking a certificate by computing its claim again."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput, ProblemError
from secgym.files.instances import read
from secgym.model.assumptions import breaches, parse
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.prediction import is_within
from secgym.model.ratio import Convention
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, names_code, resolve
from secgym.scoring.evaluate import OutOfReach, score
from secgym.scoring.exact import ENUMERATION, MERGING
from secgym.scoring.optimum import optimum

_SOLVER_SECONDS = 10.0
_SOLVER_PRECISION = 1e-6
_EFFORT = 30.0
"""In estimated seconds. It sets how far a user's kernel or cache is checked against `arrive`."""


@dataclass(frozen=True)
class Verdict:
    ratio: float | None
    """As recomputed; None if the witness is infeasible or worthless."""
    faults: tuple[str, ...]
    settled: bool = True
    """Whether a solver has just shown the witness to be optimal. If not, the true ratio may be harder."""
    score: Score | None = None
    """Every figure as recomputed, with a sampled ratio's interval and episodes. None if nothing could be."""
    cautions: tuple[str, ...] = ()
    """What the certificate says, and this check does not vouch for."""
    statement: Mapping[str, str] = field(default_factory=dict)
    """For a proof that holds: what it proves, as labelled lines."""
    figures: Mapping[str, Any] = field(default_factory=dict)
    """The same for programs: its `n`, its `fraction`, and whether that is `attained`."""

    @property
    def holds(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.holds


def verify(
    certificate: str | os.PathLike[str],
    algorithm: AlgorithmLike | None = None,
    *,
    problem: lookup.ProblemLike | None = None,
) -> Verdict:
    """Recompute every number of a certificate file. One that names a user's code needs `algorithm` or `problem`."""
    with lookup.given(problem):
        file = read(certificate)
    instance, claim = file.instance, file.certificate
    if claim is None:
        raise BadInput(f"{certificate}: this is an instance, with no 'certificate' to verify")
    player = named_player(instance.problem, claim.algorithm, claim.params, algorithm)
    if not claim.exact and (claim.seed is None or not claim.episodes):
        return Verdict(None, ("a sampled score must give its seed and episodes",), settled=False)
    try:
        opt = lookup.problem(instance.problem).witness_value(instance, claim.witness)
    except ProblemError:
        raise
    except BadInput as error:
        return Verdict(None, (str(error),), settled=False)

    solved = optimum(instance, seconds=_SOLVER_SECONDS)
    convention = Convention(instance.sense)
    claimed_bound = getattr(claim, convention.bound_key)
    best = Optimum.of(instance.sense, opt, claim.witness, solved.bound)
    allowed = Optimum.of(instance.sense, opt, claim.witness, claimed_bound)
    try:
        # A sampled interval reaches up to the bound that its author had, so it is repeated with that one.
        actual = _rescored(instance, player, claim, allowed)
    except OutOfReach:
        fault = "it claims an exact score, and none can be computed for this algorithm and size"
        return Verdict(None, (fault,), best.settled)
    faults = list(_differences(claim, actual, repeatable=not (player.is_users and player.randomness.unseedable)))
    faults += broken_assumptions(claim, instance) + excess_error(claim, actual)
    if convention.is_better(solved.value, allowed.bound, 1e-9):
        worth, most = ("that costs", "no less than") if convention.is_cost else ("worth", "at most")
        faults.append(
            f"a solution {worth} {solved.value!r} exists, and the certificate allows {most} {allowed.bound!r}"
        )
    cautions = [
        f"its {key} is not the one found here, which is shown"
        for key in ("method", "bound_note")
        if key in claim.model_fields_set and getattr(claim, key) != getattr(actual, key)
        if key != "method" or {claim.method, actual.method} != {ENUMERATION, MERGING}  # both go through `arrive`
    ]
    if not _agree(allowed.bound, best.bound, _SOLVER_PRECISION):
        if claimed_bound is not None and convention.is_better(best.bound, allowed.bound):
            way = "down" if convention.is_cost else "up"
            cautions.append(f"its {convention.bound_key} is not confirmed: the solver allows {way} to {best.bound!r}")
        if not claim.exact:
            actual = _rescored(instance, player, claim, best)
    actual = actual.model_copy(update={convention.bound_key: best.bound, "assumptions": claim.assumptions})
    actual = actual.model_copy(update={"error": claim.error})
    return Verdict(actual.ratio, tuple(faults), best.settled, actual, tuple(cautions))


def broken_assumptions(claim: Score, instance: Instance) -> list[str]:
    try:
        return [f"the assumption {breach}" for breach in breaches(list(map(parse, claim.assumptions)), instance)]
    except BadInput as error:
        return [str(error).partition("\n")[0]]


def excess_error(claim: Score, actual: Score) -> list[str]:
    """The fault, if the prediction is further from the perfect one than the certificate allows."""
    error = float(actual.prediction_error or 0.0)
    if claim.error is None or is_within(error, float(claim.error)):
        return []
    return [f"the prediction's error is {error:.12g}, and the certificate allows at most {claim.error}"]


def _rescored(instance: Instance, player: Player, claim: Score, best: Optimum) -> Score:
    episodes, seed = None if claim.exact else claim.episodes, claim.seed or 0
    return score(instance, player, exact=claim.exact, episodes=episodes, seed=seed, effort=_EFFORT, best=best)


def named_player(problem: str, name: str, params: dict[str, Any], given: AlgorithmLike | None) -> Player:
    """The algorithm that a file names, or `given` in its place. A file alone never gets a user's code loaded."""
    if given is None and names_code(name):
        raise BadInput(f"the file names {name!r}, and opening a file runs no code: pass it with --algorithm as well")
    if given is None:
        return resolve(problem, name, params)
    same_algorithm = given == name or (names_code(name) and (not isinstance(given, str) or names_code(given)))
    return resolve(problem, given, params if same_algorithm else None)


def _differences(claim: Score, actual: Score, repeatable: bool) -> Iterator[str]:
    """Where no seed repeats the episodes, a fresh sample can only show that the claim is plausible."""
    keys = ["opt", "upper_bound", "lower_bound", "sense", "unbounded", "overrun", "bound", "violates_bound"]
    keys += ["prediction", "perfect_prediction", "prediction_error"]
    if not repeatable and actual.unbounded:
        keys += ["ratio", "interval"]
    elif repeatable or not (claim.interval and actual.interval and claim.ratio is not None):
        keys = ["value", *keys[:3], "ratio", "interval", *keys[3:]]
    else:
        (low, high), (least, most) = claim.interval, actual.interval
        consistent = low <= claim.ratio <= high and _agree(claim.value, claim.ratio * claim.opt)
        if not consistent or high < least or most < low or 3 * (high - low) < most - least:
            yield f"interval is {actual.interval!r} on a fresh sample, and the certificate says {claim.interval!r}"
    for key in keys:
        claimed, found = getattr(claim, key), getattr(actual, key)
        if key in claim.model_fields_set and not _agree(claimed, found):
            yield f"{key} is {found!r}, and the certificate says {claimed!r}"


def _agree(claimed: Any, found: Any, precision: float = 1e-9) -> bool:
    if isinstance(claimed, tuple | list) and isinstance(found, tuple | list):
        return len(claimed) == len(found) and all(map(_agree, claimed, found))
    if isinstance(claimed, float) and isinstance(found, float):
        return math.isclose(claimed, found, rel_tol=precision)
    return bool(claimed == found)
