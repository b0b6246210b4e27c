"""`observation="raw"` in `vector-packing`, where the agent chooses what to drop."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base.controls import Controls, ObservationAdapter, is_legal
from secgym.base.packing import PackingItem
from secgym.base.raw_controls import RawControls
from secgym.model.game import Move
from secgym.model.instance import Instance

from .rules import VectorGame

_REJECT, _ACCEPT, _FIRST_DROP = range(3)


class VectorRawControls(RawControls):
    """0 rejects the item and 1 accepts it, if it fits. 2 + t drops arrival t, counted from 0, and the turn goes on."""

    def __init__(self, usual: Controls, examples: Sequence[Instance], overrun: float = 0.0) -> None:
        super().__init__(usual, examples, overrun)
        self.choices = _FIRST_DROP + self.sizes["n"] - 1

    def _actor(self) -> ObservationAdapter:
        return _Packer(self.choices)

    def _encode(self, game: VectorGame, item: PackingItem, moves: Sequence[Move]) -> Iterable[Any]:
        dropped = {move.item for move in moves if move.verb == "drop"}
        drops = [_FIRST_DROP + turn for turn, each in enumerate(game.arrived[:-1]) if each.index in dropped]
        return [*drops, _ACCEPT if len(moves) > len(dropped) and item.index not in dropped else _REJECT]


class _Packer(ObservationAdapter):
    def __init__(self, choices: int) -> None:
        self.mask = np.arange(choices) == _REJECT

    def look(self, game: VectorGame, item: PackingItem) -> None:
        held, self.mask = set(game.held), np.zeros_like(self.mask)
        self.mask[: _FIRST_DROP + game.round - 1] = True, game.fits(item), *(each in held for each in game.arrived[:-1])

    def act(self, game: VectorGame, item: PackingItem, action: Floats) -> bool:
        legal = is_legal(action, self.mask)
        self.goes_on = legal and bool(action[0] >= _FIRST_DROP)
        if self.goes_on:
            game.drop(game.arrived[int(action[0]) - _FIRST_DROP])
            self.look(game, item)
        elif legal and action[0] == _ACCEPT:
            game.accept(item)
        return legal


CONTROLS = VectorRawControls
