"""The best that any algorithm can do against a given adversary, by backward induction over every legal reply."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache

from secgym.proofs.minimax.game import FiniteGame, History, State


def against_tree(game: FiniteGame, send: Callable[[History, State], int | None]) -> float:
    """The payoff of the best deterministic algorithm. `send` gives the next kind, or None to stop."""

    @cache
    def best(history: History, state: State) -> float:
        if (kind := send(history, state)) is None:
            return game.payoff(history, state)
        return max(best(game.merged(history, kind), then) for then in game.replies(state, kind, dominated=True))

    return best((), game.start)


def against_distribution(game: FiniteGame, chances: Mapping[History, float]) -> float:
    """The mean payoff of the best algorithm that knows the distribution. By Yao's principle, coins cannot add to it."""
    next_kinds: dict[History, set[int]] = {}

    @cache
    def lead_to(history: History) -> None:
        for place in range(len(history)) if game.random_order else range(len(history))[-1:]:
            before = history[:place] + history[place + 1 :]
            next_kinds.setdefault(before, set()).add(history[place])
            lead_to(before)

    @cache
    def best(history: History, state: State) -> float:
        """The part of the mean that comes from the sequences that begin with one order of `history`."""
        total = 0.0
        if chance := chances.get(history):
            total = game.payoff(history, state) * chance / (_orders(history) if game.random_order else 1)
        for kind in sorted(next_kinds.get(history, ())):
            total += max(best(game.known(history, kind), then) for then in game.replies(state, kind, dominated=True))
        return total

    for history in chances:
        lead_to(history)
    return best((), game.start)


def _orders(history: History) -> int:
    return math.factorial(len(history)) // math.prod(map(math.factorial, Counter(history).values()))
