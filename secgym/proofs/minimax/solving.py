"""`minimax`: from kinds of item, or from a problem, to the value of the game and the adversary's strategy."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.files.instances import InstanceLike, load
from secgym.model import assumptions as forms
from secgym.model.instance import Instance
from secgym.proofs.minimax.alpha_beta import AlphaBeta
from secgym.proofs.minimax.game import GameWithSolver
from secgym.proofs.minimax.kinds_search import KindsSearch, as_kinds, refuse_if_no_instance
from secgym.proofs.minimax.linear_program import equilibrium
from secgym.proofs.minimax.size import refuse_if_too_large
from secgym.proofs.minimax.strategy import Arrivals, Claim, Draw, Strategy
from secgym.proofs.minimax.verifying import best_ratio
from secgym.scoring.evaluate import check_seed
from secgym.spaces.assumed_table import assuming
from secgym.validation import Record, Whole, settings_for

_DEFAULT_SECONDS = 30.0
_SOLVER_PRECISION = 1e-6
_MOST_KINDS = 50


class _FileSettings(Record):
    n: Arrivals


class _SearchSettings(_FileSettings):
    kinds: Annotated[Whole, Field(ge=1, le=_MOST_KINDS)] = 3


def minimax(
    source: InstanceLike | type,
    settings: Mapping[str, Any] | None = None,
    *,
    randomised: bool = False,
    assume: Iterable[str] = (),
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Strategy:
    """The best ratio that any algorithm can guarantee against up to `n` copies of the items of an instance.

    Given a problem, it searches for the hardest `kinds` items, for `seconds` or `evaluations`. Both `n` and `kinds` are
    `settings`. `progress` is told the share of the budget that is spent, and the hardest ratio so far.
    """
    check_seed(seed)
    texts, given = forms.texts_of(assume), dict(settings or {})
    if _is_problem(source):
        own = settings_for(_SearchSettings, {key: given.pop(key) for key in ("n", "kinds") if key in given})
        kinds = _hardest_kinds(source, own, given, randomised, texts, (seconds, evaluations), seed, progress)
        n = own.n
    else:
        if "kinds" in given or evaluations is not None:
            raise BadInput("a file's items are the kinds. To search for kinds, name a problem instead")
        kinds, n = as_kinds(load(source)), settings_for(_FileSettings, given).n  # type: ignore[arg-type]
        _check_kinds(kinds, randomised)
        refuse_if_too_large(GameWithSolver(kinds, n, texts), randomised)
    strategy = _solved(GameWithSolver(kinds, n, texts), randomised)
    if out is not None:
        strategy.save(out)
    return strategy


def _is_problem(source: Any) -> bool:
    if not isinstance(source, str):
        return isinstance(source, type)
    is_file = os.path.isfile(source) or source.endswith(".json") or source.startswith("atlas:")
    return source in lookup.problem_names() or not is_file


def _check_kinds(kinds: Instance, randomised: bool) -> None:
    if not kinds.items:
        raise BadInput("items: there are none, and minimax needs at least one kind")
    if not kinds.compilable:
        raise BadInput("minimax copies items, which a Python function of their indexes cannot follow")
    _check_order(kinds.random_order, randomised)


def _check_order(random_order: bool, randomised: bool) -> None:
    if random_order and not randomised:
        raise BadInput("in a random order, minimax finds the best of all algorithms, coins allowed. Add --randomised")


def _hardest_kinds(
    source: Any,
    own: _SearchSettings,
    given: dict[str, Any],
    randomised: bool,
    texts: tuple[str, ...],
    budget: tuple[float | None, int | None],
    seed: int,
    progress: Callable[[float, float], None] | None,
) -> Instance:
    for name, limit in zip(("seconds", "evaluations"), budget, strict=True):
        if limit is not None and not 0 < limit < math.inf:
            raise BadInput(f"{name} should be a finite number greater than 0, got {limit}")
    seconds, evaluations = (_DEFAULT_SECONDS, None) if budget == (None, None) else budget
    problem = lookup.problem(source)
    _check_order(problem.random_order or given.get("order") == "random", randomised)
    space = problem.space(settings_for(problem.settings, given | {"n": max(own.n, own.kinds)}))
    space = assuming(space, [text for text in texts if not isinstance(forms.parse(text), forms.Order)])
    limits = seconds or math.inf, evaluations or math.inf
    return KindsSearch(space, own.kinds, own.n, randomised, texts, *limits, progress or (lambda *_: None)).run(seed)


def _solved(game: GameWithSolver, randomised: bool) -> Strategy:
    """The ratio that is reported is the one that `verify` finds, and the solver's must agree with it."""
    refuse_if_no_instance(game)
    claim = Claim(n=game.n, assumptions=game.assume, ratio=None, tree=())
    if randomised:
        payoff, chances, _ = equilibrium(game)
        draws = tuple(Draw(chance=chance, kinds=history) for history, chance in chances.items())
        claim = claim.model_copy(update={"tree": None, "distribution": draws})
    else:
        search = AlphaBeta(game)
        payoff, claim = search.payoff(), claim.model_copy(update={"tree": tuple(search.tree())})
    strategy = Strategy(game.kinds, claim)
    ratio = best_ratio(strategy, strategy.new_game())
    if not math.isclose(ratio, game.signed(payoff), rel_tol=_SOLVER_PRECISION, abs_tol=_SOLVER_PRECISION / 100):
        raise BadInput(
            f"the solver finds {game.signed(payoff):.9g} and backward induction {ratio:.9g}, so neither is reported. "
            "The kinds' numbers may be too far apart, or the problem's optimum may be wrong or depend on the order"
        )
    return Strategy(game.kinds, claim.model_copy(update={"ratio": ratio if math.isfinite(ratio) else None}))
