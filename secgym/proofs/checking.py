"""Checking a saved proof: the case analysis is walked again, with the log in place of a solver."""

from fractions import Fraction
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.proofs.analysis import Analysis, Crash, DrawsCoins, check_followable, model_for, repeatable
from secgym.proofs.cells import Worst
from secgym.proofs.checker import Checker, Flaw
from secgym.proofs.linear import exclusively
from secgym.proofs.model import Model
from secgym.proofs.saved import UNBOUNDED, SavedProof, SizeLog, most_items, statement
from secgym.proofs.set_models import ReadsIndex
from secgym.validation import settings_for


def check(saved: SavedProof, instance: Instance, player: Player, assumptions: list[str]) -> dict[str, str]:
    """What is proved, as labelled lines. Raises `Flaw` if a step does not hold."""
    problem = lookup.problem(instance.problem)
    model = model_for(problem, settings_for(problem.settings, saved.settings), assumptions)
    check_followable(model, player)
    n, claim = model.settings.n, _claim(saved, model.is_cost)
    if n > most_items(model) or [size.n for size in saved.sizes] != [*range(1 if model.is_cumulative else n, n + 1)]:
        raise Flaw(f"it does not have a log for each size that n={n} needs")
    if instance.arrivals > n or _header(instance) != _header(model.instance([])):
        raise Flaw("its instance is not among those that it covers")
    is_tight = False
    for size in saved.sizes:
        try:
            is_tight |= _check_size(model, player, size, claim)
        except Flaw as flaw:
            raise Flaw(f"at n={size.n}, {flaw}") from None
    if not is_tight:
        raise Flaw("no leaf reaches the ratio that it claims")
    return statement(model, n, claim)


def _header(instance: Instance) -> dict[str, Any]:
    return {key: part for key, part in instance.to_dict().items() if key not in ("items", "name")}


def _claim(saved: SavedProof, is_cost: bool) -> Worst:
    if saved.fraction == UNBOUNDED and is_cost:
        return Worst(Fraction(0), not saved.attained)
    if saved.fraction == UNBOUNDED or (is_cost and not Fraction(saved.fraction)):
        raise Flaw(f"this problem's worst ratio cannot be {saved.fraction}")
    return Worst(Fraction(saved.fraction) ** (-1 if is_cost else 1), not saved.attained)


def _check_size(model: Model, player: Player, size: SizeLog, claim: Worst) -> bool:
    """Returns whether some leaf reaches the claim."""
    try:
        judges = [Checker(log, claim) for log in size.unpacked()]
    except ValueError:
        raise Flaw("its log is damaged") from None
    try:
        with exclusively(), repeatable(player):
            parts = Analysis(model, player, size.n, size.draws_coins, size.reads_index).begin(judges[0])
            if len(parts) != len(judges) - 1:
                raise Flaw("its logs do not cover every instance")
            for part, judge in zip(parts, judges[1:], strict=True):
                part(judge)
    except (DrawsCoins, ReadsIndex):
        raise Flaw("the algorithm draws coins or reads an index, and the proof says that it does not") from None
    except Crash as crash:
        raise Flaw(f"a path that the log leaves open raises {type(crash.error).__name__}") from None
    except BadInput as error:
        raise Flaw(str(error)) from None
    for judge in judges:
        judge.finish()
    return any(judge.is_tight for judge in judges)
