"""Checking a stored strategy with no solver: optima come from brute force, and the ratio from backward induction."""

import math
from collections.abc import Iterator
from typing import Any

from secgym.errors import BadInput
from secgym.model import assumptions as forms
from secgym.proofs.minimax.game import FiniteGame, History, State
from secgym.proofs.minimax.induction import against_distribution, against_tree
from secgym.proofs.minimax.strategy import Strategy, StrategyLike, read_strategy
from secgym.scoring.verify import Verdict

_ROUNDING = 1e-9


def verify_strategy(source: StrategyLike) -> Verdict:
    """Whether the best reply to the strategy has the ratio that it claims."""
    strategy = read_strategy(source)
    if fault := next(illegalities(strategy), None):
        return Verdict(None, (fault,))
    ratio = best_ratio(strategy, strategy.new_game())
    finite = ratio if math.isfinite(ratio) else None
    figures: dict[str, Any] = {"sense": strategy.kinds.sense, "exact": True}
    figures["interval"] = None if finite is None else (ratio, ratio)
    figures |= {"method": "backward induction", "unbounded": finite is None, "n": strategy.n}
    if math.isclose(ratio, strategy.ratio, rel_tol=_ROUNDING):
        return Verdict(finite, (), statement=strategy.statement, figures=figures)
    fault = f"ratio: it claims {strategy.ratio:.12g}, and the best reply to its strategy has {ratio:.12g}"
    return Verdict(finite, (fault,), figures=figures)


def best_ratio(strategy: Strategy, game: FiniteGame) -> float:
    """Of any algorithm against the strategy. Where a tree has no node, the adversary stops."""

    def send(history: History, state: State) -> int | None:
        return strategy.sends.get((history, state.key, state.value))

    return game.signed(
        against_distribution(game, strategy.chances) if strategy.randomised else against_tree(game, send)
    )


def playable(source: StrategyLike) -> Strategy:
    """Raises `BadInput` if the strategy breaks its own rules. Its ratio is not checked."""
    strategy = read_strategy(source)
    for fault in illegalities(strategy):
        raise BadInput(f"{'the strategy' if source is strategy else source}: {fault}")
    return strategy


def illegalities(strategy: Strategy) -> Iterator[str]:
    """Where the adversary sends what it may not. Only the first is meant to be read."""
    kinds, claim = strategy.kinds, strategy.claim
    parsed = [forms.parse(text) for text in claim.assumptions]
    yield from forms.breaches([each for each in parsed if not isinstance(each, forms.Order)], kinds)
    game = strategy.new_game()
    if kinds.arrivals != len(kinds.items):
        yield "horizon: the kinds of a strategy have no padding"
    if kinds.random_order and not strategy.randomised:
        yield "a tree watches the algorithm, which an adversary cannot do in a random order"
    if strategy.randomised and abs((total := math.fsum(strategy.chances.values())) - 1) > _ROUNDING:
        yield f"the chances add up to {total:.12g}"
    sent = [(*node.arrived, node.send) for node in claim.tree or () if node.send is not None]
    for history in dict.fromkeys([*sent, *strategy.chances]):
        if not (claim.n if kinds.random_order else 1) <= len(history) <= claim.n:
            yield f"it sends {len(history)} items, and n is {claim.n}"
        elif max(history) >= len(kinds.items):
            yield f"it sends kind {max(history)}, and there are {len(kinds.items)}, counted from 0"
        elif not game.allows(history):
            yield f"it sends the kinds {list(history)}, against {forms.quoted(game.orders)}"
