"""The game against a deterministic algorithm, by alpha-beta search with a table of the bounds found so far."""

import math

from secgym.proofs.minimax.game import FiniteGame, History, State
from secgym.proofs.minimax.strategy import Node


class AlphaBeta:
    """At each position the adversary stops, or sends an item to which the algorithm replies."""

    def __init__(self, game: FiniteGame) -> None:
        self._game = game
        self._bounds: dict[tuple[History, State], tuple[float, float]] = {}

    def payoff(self, below: float = math.inf) -> float:
        """The value of the game, if it is under `below`. Otherwise some number that is not."""
        return self._search((), self._game.start, -math.inf, below)

    def guarantees(self, history: History, state: State, payoff: float) -> bool:
        """Whether the algorithm can be sure of at least `payoff` from here."""
        return self._search(history, state, math.nextafter(payoff, -math.inf), payoff) >= payoff

    def tree(self) -> list[Node]:
        """The adversary's choice wherever the algorithm's replies can lead, dominated ones included."""
        game, better = self._game, math.nextafter(self.payoff(), math.inf)

        def wins(history: History, state: State, kind: int) -> bool:
            longer = game.merged(history, kind)
            return not any(self.guarantees(longer, then, better) for then in game.replies(state, kind))

        positions: list[tuple[History, State]] = [((), game.start)]
        nodes, met = [], set(positions)
        for history, state in positions:
            send = None
            if not history or game.payoff(history, state) >= better:
                send = next(kind for kind in game.next_kinds(history) if wins(history, state, kind))
                following = [(game.merged(history, send), then) for then in game.replies(state, send, dominated=True)]
                positions += [each for each in following if each not in met]
                met.update(following)
            nodes.append(Node(arrived=history, state=state.key, value=state.value, send=send))
        return nodes

    def _search(self, history: History, state: State, alpha: float, beta: float) -> float:
        """The value if it lies between `alpha` and `beta`, and otherwise a bound on it that is at or past that end."""
        game = self._game
        if (bounds := self._bounds.get((history, state))) is None:
            bounds = -math.inf, game.payoff(history, state) if history else math.inf
        low, best = bounds
        if low >= beta or low == best:
            return low
        for kind in game.next_kinds(history):
            if best <= alpha:
                break
            longer, ceiling, reply = game.merged(history, kind), min(beta, best), -math.inf
            for then in game.replies(state, kind):
                reply = max(reply, self._search(longer, then, max(alpha, reply), ceiling))
                if reply >= ceiling:
                    break
            best = min(best, reply)
        self._bounds[history, state] = (low if best <= alpha else best), (bounds[1] if best >= beta else best)
        return best
