"""A stored strategy as a hardness construction, which any algorithm or environment can play against."""

from collections.abc import Iterator
from random import Random
from typing import Any

from secgym.construction import Construction
from secgym.errors import BadInput
from secgym.proofs.minimax.game import History, position


class _Stored(Construction):
    """It is not registered, so its problem may differ from object to object."""

    name = "minimax strategy"
    strategy: Any
    """A `Strategy`."""

    @property
    def problem(self) -> str:  # type: ignore[override]
        return self.strategy.kinds.problem

    def header(self) -> dict[str, Any]:
        return {key: part for key, part in self.strategy.kinds.to_dict().items() if key not in ("items", "name")}

    def record(self, kind: int) -> dict[str, Any]:
        return self.strategy.kinds.items[kind].model_dump(mode="json", exclude_none=True)


class DistributionConstruction(_Stored):
    """Draws an instance."""

    kind = "oblivious"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        chances = self.strategy.chances
        (history,) = rng.choices(list(chances), list(chances.values()))
        if self.strategy.kinds.random_order:  # an item's index would otherwise hint at what else is to come
            history = rng.sample(history, len(history))
        return map(self.record, history)


class TreeConstruction(_Stored):
    """Chooses each item by the state of the algorithm."""

    kind = "adaptive"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        if game is None:
            raise BadInput("a tree watches an algorithm, so name one with --algorithm")
        finite, sent = self.strategy.new_game(), list[int]()
        history: History = ()
        while (key := (history, position(game, sent), game.value())) in self.strategy.sends:
            if (kind := self.strategy.sends[key]) is None:
                return
            yield self.record(kind)
            sent.append(kind)
            history = finite.merged(history, kind)
        raise BadInput(
            f"after {len(sent)} items the algorithm is in a state that the strategy has no answer to. It has extra "
            "resources, or it made a move that the problem does not list, or the problem or the file has changed"
        )
