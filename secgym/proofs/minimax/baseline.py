"""The best algorithm for a strategy's game, as an algorithm that can be scored."""

import os
from functools import lru_cache
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.proofs.minimax.alpha_beta import AlphaBeta
from secgym.proofs.minimax.frozen import frozen
from secgym.proofs.minimax.game import GameWithSolver, History, Script, State, Turn
from secgym.proofs.minimax.linear_program import equilibrium
from secgym.proofs.minimax.size import refuse_if_too_large
from secgym.proofs.minimax.verifying import playable

_OTHER_KEYS = ("items", "name", "prediction")
"""They may differ between an instance and the kinds."""


class BestAlgorithm(Algorithm):
    """Guarantees the ratio of the file `strategy` on every instance of its game: up to n copies of its kinds."""

    def __init__(self, strategy: str) -> None:
        if not os.path.isfile(strategy):
            raise BadInput(f"{strategy}: no such file")
        self._file = strategy, os.path.abspath(strategy), os.stat(strategy).st_mtime_ns
        self._script: Script = ()

    def check(self, instance: Instance) -> None:
        game, name = _solution(*self._file).game, self._file[0]
        own, other = game.kinds.to_dict(), instance.to_dict()
        for key in sorted((own.keys() | other.keys()) - {*_OTHER_KEYS}):
            if own.get(key) != other.get(key):
                raise BadInput(f"{key}: {name} has {own.get(key)!r}, and this instance has {other.get(key)!r}")
        count = len(instance.items)
        if count > game.n or (game.random_order and count < game.n):
            raise BadInput(f"{name} is a game of n={game.n} items, and this instance has {count}")
        if not game.allows(tuple(_kind_of(record, game.kinds, name) for record in instance.items)):
            raise BadInput(f"this instance is not in the order that {name} assumes")

    def bound(self, instance: Instance, optimum: Any) -> Bound:
        return Bound(None, "it is the best for one game, whose ratio is in its file")

    def arrive(self, item: Any, game: Any) -> None:
        solution = _solution(*self._file)
        options = solution.options(self._script, _arriving_kind(item, game, solution.game.kinds, self._file[0]))
        left = sum(weight for _, weight in options)
        for turn, weight in options:
            if turn is options[-1][0] or game.coins.flip(min(1.0, weight / left)):
                break
            left -= weight
        for place in turn.places:
            game._apply(game._legal_moves(False)[place])
        self._script += (turn,)


class _Solution:
    """The game, solved again: a file holds only the adversary's side."""

    def __init__(self, path: str) -> None:
        strategy = playable(path)
        self.game = GameWithSolver(strategy.kinds, strategy.n, strategy.claim.assumptions)
        refuse_if_too_large(self.game, strategy.randomised)
        self._policy = equilibrium(self.game).policy if strategy.randomised else None
        self._search = AlphaBeta(self.game)
        self._turns: dict[tuple[Any, int], dict[State, Turn]] = {}

    def options(self, script: Script, kind: int) -> list[tuple[Turn, float]]:
        """The turns to choose from after `script`, with weights."""
        game, state = self.game, self.game.start
        history: History = ()
        for count, turn in enumerate(script):
            turns = self._turns_after(script[:count], turn.kind)
            state = next(then for then, each in turns.items() if each.places == turn.places)
            history = (game.merged if self._policy is None else game.known)(history, turn.kind)
        turns = self._turns_after(script, kind)
        if self._policy is None:
            longer, payoff = game.merged(history, kind), self._search.payoff()
            safe = (then for then in game.replies(state, kind) if self._search.guarantees(longer, then, payoff))
            return [(turns[next(safe)], 1.0)]
        weights = self._policy.get((history, state, kind)) or {game.replies(state, kind)[0]: 1.0}
        return [(turns[then], weight) for then, weight in weights.items()]

    def _turns_after(self, script: Script, kind: int) -> dict[State, Turn]:
        """Equal states may number their bins or items differently, so the moves come from this very script."""
        key = tuple((turn.kind, turn.places) for turn in script), kind
        if key not in self._turns:
            self._turns[key] = self.game.turns(script, kind)
        return self._turns[key]


@lru_cache(maxsize=4)
def _solution(name: str, path: str, modified: int) -> _Solution:
    return _Solution(path)


def _kind_of(record: Any, kinds: Instance, name: str) -> int:
    for kind, each in enumerate(kinds.items):
        if dict(each) | {"name": None} == dict(record) | {"name": None}:
            return kind
    raise BadInput(f"{name} has no kind of item like {record.model_dump(mode='json', exclude_none=True)}")


def _arriving_kind(item: Any, game: Any, kinds: Instance, name: str) -> int:
    """An adversary that watches has no instance yet, so there the item is compared as the algorithm sees it."""
    if item.index < len(game._instance.items):
        return _kind_of(game._instance.items[item.index], kinds, name)
    for kind, record in enumerate(kinds.items):
        if frozen(kinds.view(item.index, record.model_copy(update={"name": item.name}))) == frozen(item):
            return kind
    raise BadInput(f"{name} has no kind of item like {item!r}")
