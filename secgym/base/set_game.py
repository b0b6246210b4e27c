"""The rules that the problems with a set objective share: the value oracle, and accepting what fits.

An *option* is what can be accepted: an item, or an edge of a matching.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from secgym.base.set_instance import SetInstance
from secgym.coins import Coins
from secgym.model.game import Game, ItemT, Move
from secgym.objectives.sets import Option

SetInstanceT = TypeVar("SetInstanceT", bound=SetInstance)


class SetGame(Game[SetInstanceT, ItemT]):
    """A game in which the algorithm holds a set of options. Wherever it names one, its index will do."""

    def __init__(self, instance: SetInstanceT, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._known: dict[int, Any] = {}
        self._held: dict[Any, None] = {}
        self._current: Sequence[Option] = ()

    @property
    def held(self) -> tuple[Any, ...]:
        """What the algorithm has accepted and still has, oldest first."""
        return tuple(self._held)

    @property
    def linear(self) -> bool:
        """Whether values simply add up."""
        return self._instance.objective.type == "linear"

    def value(self, items: Iterable[Any] | None = None) -> float:
        """The objective on `items`, by default the held ones. It refuses an item that has not arrived."""
        return self._instance.objective.value(self._set(items))

    def gain(self, item: Any, over: Iterable[Any] | None = None) -> float:
        """What `item` adds to the items `over`, by default the held ones."""
        return self._instance.objective.gain(self._option(item), self._set(over))

    def fits(self, item: Any) -> bool:
        """Whether the constraints have room for `item` beside the held ones."""
        return self._obstacle(self._option(item)) is None

    def accept(self, item: Any) -> None:
        """Take the item that has just arrived."""
        option = self._option(item)
        if option not in self._current:
            self._refuse(f"cannot accept {option.index}: only the current arrival is on offer, and only once")
        if obstacle := self._obstacle(option):
            self._refuse(f"cannot accept {option.index}: {obstacle}")
        self._current = ()
        self._held[option] = None
        self._moves.append(self._take(option))

    def _apply(self, move: Move) -> None:
        self.accept(move.item)

    def _obstacle(self, option: Any) -> str | None:
        """The constraint that taking `option` would break."""
        raise NotImplementedError

    def _take(self, option: Any) -> Move:
        """Charge an accepted option to the constraints."""
        return Move("accept", option.index)

    def _options_of(self, item: Any) -> Sequence[Option]:
        return (item,)

    def _reveal(self, item: ItemT) -> None:
        super()._reveal(item)
        self._current = self._options_of(item)
        for option in self._current:
            self._known[option.index] = option

    def _option(self, item: Any) -> Any:
        index = item.index if isinstance(item, Option) else item
        try:
            return self._known[index]
        except KeyError:
            self._refuse(f"item {index!r} has not arrived")

    def _set(self, items: Iterable[Any] | None) -> dict[Any, None]:
        return self._held if items is None else dict.fromkeys(map(self._option, items))
