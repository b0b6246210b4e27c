"""The finite game in which an adversary sends copies of a few kinds of item, played through the problem's own rules."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from secgym.base import lookup
from secgym.coins import Coins, new_state
from secgym.errors import BadInput
from secgym.model import assumptions as forms
from secgym.model.game import Game, Move
from secgym.model.instance import Instance
from secgym.online.game import OnlineGame
from secgym.proofs.minimax.frozen import frozen
from secgym.scoring.optimum import optimum

History = tuple[int, ...]
"""The kinds that have arrived."""
_SOLVER_SECONDS = 5.0
_MOST_MOVES_IN_A_TURN = 1000


class Turn(NamedTuple):
    """The algorithm's moves at an item of one `kind`, with the place of each among those that were legal."""

    kind: int
    moves: tuple[Move, ...]
    places: tuple[int, ...]


Script = tuple[Turn, ...]


class State:
    """Where the algorithm stands after some arrivals. Equal states are one object, and `script` is one way there."""

    __slots__ = ("key", "replies", "script", "value")

    def __init__(self, key: Any, value: float, script: Script) -> None:
        self.key, self.value, self.script = key, value, script
        self.replies: dict[tuple[int, bool], list[State]] = {}


class FiniteGame:
    """Up to `n` arrivals, or in a random order exactly `n`, each a copy of an item of `kinds`.

    The *payoff* is the ratio, negated for a cost, so the algorithm always maximises it and the adversary minimises it.
    """

    def __init__(self, kinds: Instance, n: int, assume: Sequence[str] = ()) -> None:
        self.kinds, self.n, self.assume = kinds, n, tuple(assume)
        self.problem, self.random_order = lookup.problem(kinds.problem), kinds.random_order
        self.order_free = self.random_order or kinds.optimum_depends_on_order is False
        """Whether the optimum is the same in every order."""
        self.turns_played = 0
        self.on_turn: Callable[[], None] = lambda: None
        """Called for each turn that is tried. It may raise, to give up."""
        self.orders = _assumed_orders(kinds, assume)
        self._coins = Coins(new_state())
        self._instances: dict[History, Instance] = {}
        self._views: dict[History, Any] = {}
        self._optima: dict[History, float] = {}
        self._states: dict[tuple[Any, ...], State] = {}
        game = self._replayed((), ())
        # A plugin's subclass may have moves or state that the inherited lists leave out.
        is_known = isinstance(game, OnlineGame) or type(game).__module__.startswith("secgym.")
        if not is_known or type(game)._legal_moves is Game._legal_moves:
            raise BadInput(
                f"minimax needs finitely many moves, and {kinds.problem} lists none. "
                "A problem lists them by being written as a secgym.OnlineProblem"
            )
        self.start = self._state(game, ())
        self._reachable: dict[History, list[State]] = {(): [self.start]}

    def instance(self, history: History) -> Instance:
        if history not in self._instances:
            self._instances[history] = self.kinds.replace(items=tuple(self.kinds.items[kind] for kind in history))
        return self._instances[history]

    def next_kinds(self, history: History) -> Sequence[int]:
        """What the adversary may send after `history`."""
        kinds = range(len(self.kinds.items) if len(history) < self.n else 0)
        return [kind for kind in kinds if self.allows((*history, kind))] if self.orders else kinds

    def allows(self, history: History) -> bool:
        """Whether these arrivals keep to the assumed orders."""
        return not (self.orders and any(forms.breaches(self.orders, self.instance(history))))

    def known(self, history: History, kind: int) -> History:
        """What the algorithm knows after one more arrival. A uniformly random order itself tells it nothing."""
        return tuple(sorted((*history, kind))) if self.random_order else (*history, kind)

    def merged(self, history: History, kind: int) -> History:
        """The history after one more arrival, sorted where its order matters to no later ratio or arrival."""
        is_multiset = self.order_free and all(order.kind == "distinct" for order in self.orders)
        return tuple(sorted((*history, kind))) if is_multiset else (*history, kind)

    def replies(self, state: State, kind: int, dominated: bool = False) -> list[State]:
        """Where the algorithm can go, the best so far first. Only with `dominated` are pointless moves included."""
        if (kind, dominated) not in state.replies:
            found = sorted(self.turns(state.script, kind, dominated), key=lambda then: -self.signed(then.value))
            state.replies[kind, dominated] = found
        return state.replies[kind, dominated]

    def turns(self, script: Script, kind: int, dominated: bool = False) -> dict[State, Turn]:
        """A turn for each state that one more arrival can lead to."""
        history = (*(turn.kind for turn in script), kind)
        found: dict[State, Turn] = {}
        pending, met = [Turn(kind, (), ())], set()
        while pending and len(pending[-1].moves) <= _MOST_MOVES_IN_A_TURN:
            turn = pending.pop()
            self.turns_played += 1
            self.on_turn()
            game = self._replayed(history, (*script, turn))
            legal = game._legal_moves(dominated)
            if turn.moves and legal != [None]:  # several orders of moves may meet in mid-turn
                if (key := position(game, history)) in met:
                    continue
                met.add(key)
            longer = [(place, move) for place, move in enumerate(legal) if move is not None]
            pending += [Turn(kind, (*turn.moves, move), (*turn.places, place)) for place, move in longer[::-1]]
            if None in legal:
                game._end_turn()
                found.setdefault(self._state(game, (*script, turn)), turn)
        if pending or not found:
            cause = "need never end" if pending else "has no legal move"
            raise BadInput(f"{self.kinds.problem}: a turn {cause} after the items {list(history)}, by their indexes")
        return found

    def reachable(self, history: History) -> list[State]:
        """Every state that these arrivals can lead to, bar dominated ones."""
        if history not in self._reachable:
            before, kind = self.reachable(history[:-1]), history[-1]
            self._reachable[history] = list(dict.fromkeys(then for now in before for then in self.replies(now, kind)))
        return self._reachable[history]

    def optimum(self, history: History) -> float:
        if history not in self._optima:
            same = tuple(sorted(history)) if self.order_free else history
            self._optima[history] = self._solved(history) if same == history else self.optimum(same)
        return self._optima[history]

    def _solved(self, history: History) -> float:
        """By brute force."""
        return max((state.value for state in self.reachable(history)), key=self.signed)

    def payoff(self, history: History, state: State) -> float:
        """If the sequence ends here. With no ratio, the algorithm counts as optimal."""
        opt, convention = self.optimum(history), self.problem.convention
        ratio = math.inf if convention.is_unbounded(state.value, opt) else convention.ratio(state.value, opt)
        return self.signed(1.0 if ratio is None else ratio)

    def signed(self, number: float) -> float:
        """From a ratio to a payoff, and back."""
        return -number if self.kinds.sense == "min" else number

    def _replayed(self, history: History, script: Script) -> Game[Any, Any]:
        """A new game after `script`, with its last turn still open. Replaying needs no copy of a user's state."""
        game = self.problem.game(self.instance(history), self._coins)
        game._logged = False
        for count, turn in enumerate(script, 1):
            if count > 1:
                game._end_turn()
            game._reveal(self._last_view(history[:count]))
            for move in turn.moves:
                game._apply(move)
        return game

    def _last_view(self, history: History) -> Any:
        """Always the same object, as a move may hold it."""
        if history not in self._views:
            self._views[history] = self.instance(history).view(len(history) - 1, self.kinds.items[history[-1]])
        return self._views[history]

    def _state(self, game: Game[Any, Any], script: Script) -> State:
        key, value = position(game, [turn.kind for turn in script]), float(game.value())
        return self._states.setdefault((len(script), key, value), State(key, value, script))


class GameWithSolver(FiniteGame):
    """Asks the problem's solver for optima where one serves every order, which spares listing all states."""

    def _solved(self, history: History) -> float:
        if self.order_free and (best := optimum(self.instance(history), seconds=_SOLVER_SECONDS)).settled:
            return best.value
        return super()._solved(history)


class QuickGame(FiniteGame):
    """The same with the quick optimum, for ranking candidates."""

    def _solved(self, history: History) -> float:
        return self.problem.quick_optimum(self.instance(history)) if self.order_free else super()._solved(history)


def position(game: Game[Any, Any], history: Sequence[int]) -> Any:
    """The state of a game as nested tuples, which a file can hold."""
    return frozen(game._position(history))


def histories(game: FiniteGame, history: History = ()) -> Iterator[History]:
    """Every instance that the adversary may choose. In a random order, each multiset once."""
    if len(history) == game.n or (history and not game.random_order):
        yield history
    for kind in game.next_kinds(history):
        if not (game.random_order and history and kind < history[-1]):
            yield from histories(game, (*history, kind))


def _assumed_orders(kinds: Instance, assume: Sequence[str]) -> list[forms.Order]:
    """The assumptions that limit the sequence. The kinds themselves must meet the others."""
    parsed = [forms.parse(text) for text in assume]
    forms.check_keys(parsed, {key for item in kinds.items for key in forms.numeric_keys(item)})
    for breach in forms.breaches([each for each in parsed if not isinstance(each, forms.Order)], kinds):
        raise BadInput(breach)
    orders = [each for each in parsed if isinstance(each, forms.Order)]
    for order in orders:
        if kinds.random_order and order.kind != "distinct":
            raise BadInput(f"assumption {order.text!r}: minimax cannot assume an order where the order is random")
    return orders
