"""`observation="raw"` in `budgeted-allocation`, where an action is each agent's fraction of the item."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base.controls import ObservationAdapter, is_legal
from secgym.base.raw_controls import RawControls
from secgym.base.raw_numbers import Entry, entries
from secgym.model.game import Move
from secgym.objectives.continuous import Offer

from .rules import BudgetedGame


class BudgetedRawControls(RawControls):
    """A fraction is cut to the agent's room. Under `simplex`, claims for more than the item shrink in proportion."""

    def item_entries(self, game: BudgetedGame, item: Offer) -> Iterator[Entry]:
        yield from entries("", item)
        weights = getattr(game._instance.objective, "weights", ())
        yield from entries("cover_weights", [[weights[element] for element, _ in pairs] for pairs in item.covers])

    def _public(self, game: BudgetedGame) -> dict[str, Any]:
        readings = {"spent": game.spent, "gain": game.gain, "room": game.room}
        return super()._public(game) | {name: [*map(read, range(game.agents))] for name, read in readings.items()}

    def _actor(self) -> ObservationAdapter:
        return _Allocator()

    def _encode(self, game: BudgetedGame, item: Offer, moves: Sequence[Move]) -> Iterable[Any]:
        fractions = {move.target: move.fraction for move in moves}
        return [[fractions.get(agent, 0.0) for agent in range(self.levers)]]


class _Allocator(ObservationAdapter):
    def __init__(self) -> None:
        self.mask = np.zeros(0, np.bool_)

    def look(self, game: BudgetedGame, item: Offer) -> None:
        """There is no mask."""

    def act(self, game: BudgetedGame, item: Offer, action: Floats) -> bool:
        if not is_legal(action, self.mask):
            return False
        claims = [min(max(0.0, float(action[agent])), game.room(agent)) for agent in range(game.agents)]
        excess = max(1.0, sum(claims)) if game.simplex else 1.0
        for agent, claim in enumerate(claims):
            game.allocate(agent, claim / excess)
        return True


CONTROLS = BudgetedRawControls
