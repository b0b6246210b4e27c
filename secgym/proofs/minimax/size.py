"""Refusing a game that is too large, before solving it."""

import math

from secgym.errors import BadInput
from secgym.proofs.minimax.game import FiniteGame

MOST_ARRIVALS = 100
"""The solvers recurse once for each."""
_MOST_POSITIONS = {False: 5e6, True: 2e5}
"""By whether it is randomised. Alpha-beta visits few of them, and the LP has a column for each reply at each."""
_SAMPLED_TURNS = 4000


class TooLarge(BadInput):
    """The game has too many positions."""


def refuse_if_too_large(game: FiniteGame, randomised: bool) -> None:
    """A *position* is a history with a state. Their number is estimated from the states along one history."""
    kinds, limit, began = len(game.kinds.items), _MOST_POSITIONS[randomised], game.turns_played
    counts = [_histories(game, length, randomised) for length in range(1, game.n + 1)]
    states, growth, sizes = 1.0, 1.0, list[float]()
    for length, count in enumerate(counts, 1):
        if game.turns_played - began < _SAMPLED_TURNS and sum(sizes) <= limit:
            reached = len(game.reachable(tuple(turn % kinds for turn in range(length))))
            states, growth = reached, max(1.0, reached / states)
        else:
            growth = 1 + (growth - 1) * (length - 1) / length  # as for a polynomial, which is what merging gives
            states *= growth
        sizes.append(count * states)
    if (size := sum(sizes)) <= limit:
        return
    fitting = sum(sum(sizes[:length]) <= limit for length in range(1, game.n))
    ways = [f"n to {fitting}"] * bool(fitting) + ["the number of kinds"] * (kinds > 1)
    other = ", or solve the deterministic game" if randomised and not game.random_order else ""
    raise TooLarge(
        f"the game is too large: {kinds:,} kinds and n={game.n} give about {size:.1e} positions, and the limit is "
        f"{limit:.0e}. Reduce {' or '.join(ways) or 'the number of moves'}{other}"
    )


def _histories(game: FiniteGame, length: int, randomised: bool) -> float:
    kinds, orders = len(game.kinds.items), {order.kind for order in game.orders}
    is_multiset = game.random_order or orders - {"distinct"} or (game.order_free and not randomised)
    if "distinct" in orders:
        count = math.comb(kinds, length) if is_multiset else math.perm(kinds, length)
    else:
        count = math.comb(kinds + length - 1, length) if is_multiset else kinds**length
    return float(min(count, 10**200))
