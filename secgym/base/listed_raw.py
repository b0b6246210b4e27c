"""`observation="raw"` for an `OnlineProblem`: its public attributes, and a step for each of the moves that it lists."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base.controls import ObservationAdapter, is_legal
from secgym.base.raw_controls import RawControls
from secgym.base.raw_numbers import Entry, entries
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.online.definition import Call, Item

_TRIAL_EXAMPLES = 8
_TRIAL_ARRIVALS = 64
_MOST_STEPS = 1000
"""In a turn of a trial episode."""


class ListedRawControls(RawControls):
    """Action 0 ends the turn, and j makes the j-th move that the problem lists. The observation lists them too."""

    def state_entries(self, game: Any, item: Any) -> Iterator[Entry]:
        yield from super().state_entries(game, item)
        verbs = list(game._definition.moves)
        for place, (verb, *arguments) in enumerate(_listed(game)):
            named = [part.index if isinstance(part, Item) else part for part in arguments if part is not item]
            yield from entries("moves[]", {"verb": 1 + verbs.index(verb), "arguments": named}, (place,))

    def _public(self, game: Any) -> dict[str, Any]:
        return vars(game._state) | ({"n": game.n} if game._instance.random_order else {})

    def _make_room(self, examples: Sequence[Instance]) -> None:
        """Lists grow in play, so trial episodes make the first listed move at each step, or the last."""
        super()._make_room(examples)
        shapes, n = self.state_layout.shapes, self.sizes["n"]
        at_start = dict(shapes)
        for instance in sorted(examples, key=lambda each: -each.arrivals)[:_TRIAL_EXAMPLES]:
            for pick in (0, -1):
                self._play_trial(instance, pick)
        # Unless the usual controls have found a limit on the ways to play, there may be one for each item.
        ways = self.usual.choices if self.usual.choices < min(n, _TRIAL_ARRIVALS) else max(n, self.usual.choices)
        moves = shapes.get("moves[].verb", (1,))[0]
        moves = max(moves, ways) if ways > 2 else moves  # one of two ways may be to do nothing
        for name, shape in shapes.items():
            if name.startswith("moves[]"):
                shapes[name] = (moves, *shape[1:])
            elif shape and shape != at_start.get(name):
                shapes[name] = (max(n, shape[0]), *shape[1:])
        self.choices = 1 + moves

    def _play_trial(self, instance: Instance, pick: int) -> None:
        first, *others = instance.views[:_TRIAL_ARRIVALS]
        game = self._game_at(instance, first)
        for item in (*others, None):
            for _ in range(_MOST_STEPS):
                self.state_layout.make_room(self.state_entries(game, game._item))
                if not _listed(game):
                    break
                game.play(_listed(game)[pick])
            if None not in game.moves():
                return
            game._end_turn()
            if item:
                game._reveal(item)

    def _actor(self) -> ObservationAdapter:
        return _Mover(self.choices)

    def _encode(self, game: Any, item: Any, moves: Sequence[Any]) -> Iterable[Any]:
        for move in moves:  # lazily, as each move changes the list
            yield 1 + _listed(game).index(move.call) if move.call in _listed(game) else 0


class _Mover(ObservationAdapter):
    def __init__(self, choices: int) -> None:
        self.mask = np.arange(choices) == 0

    def look(self, game: Any, item: Any) -> None:
        if (count := len(_listed(game))) >= len(self.mask):
            raise BadInput(f"the actions have room for {len(self.mask) - 1} moves, and the rules list {count}")
        self.mask = np.arange(len(self.mask)) <= count
        self.mask[0] = None in game.moves()

    def act(self, game: Any, item: Any, action: Floats) -> bool:
        """An illegal action counts as the first legal one."""
        legal = is_legal(action, self.mask)
        if choice := int(action[0] if legal else self.mask.argmax()):
            game.play(_listed(game)[choice - 1])
        self.goes_on = bool(choice and _listed(game))
        if self.goes_on:
            self.look(game, item)
        return legal


def _listed(game: Any) -> list[Call]:
    return [move for move in game.moves() if move is not None]
