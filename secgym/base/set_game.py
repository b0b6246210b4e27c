"""The rules that the problems with a set objective share: the value oracle, and accepting what fits.

An *option* is what can be accepted: an item, or an edge of a matching.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

from secgym.base.set_instance import SetInstance
from secgym.coins import Coins
from secgym.model.game import Game, ItemT, Move
from secgym.objectives.sets import Option

SetInstanceT = TypeVar("SetInstanceT", bound=SetInstance)


class SetGame(Game[SetInstanceT, ItemT]):
    """A game in which the algorithm holds a set of options. Wherever it names one, its index will do."""

    _arrival_attributes = Game._arrival_attributes | {"_known", "_offered", "_moved_in"}

    def __init__(self, instance: SetInstanceT, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._objective = instance.objective
        self._known: dict[int, Any] = {}
        self._held: dict[Any, None] = {}
        self._offered: Any = None
        """The current arrival, until an option of it is accepted."""
        self._moved_in = 0
        """The round of the latest move."""

    @property
    def held(self) -> tuple[Any, ...]:
        """What the algorithm has accepted and still has, oldest first."""
        return tuple(self._held)

    @property
    def linear(self) -> bool:
        """Whether values simply add up."""
        return self._objective.type == "linear"

    def value(self, items: Iterable[Any] | None = None) -> float:
        """The objective on `items`, by default the held ones. It refuses an item that has not arrived."""
        return self._objective.value(self._held if items is None else self._set(items))

    def gain(self, item: Any, over: Iterable[Any] | None = None) -> float:
        """What `item` adds to the items `over`, by default the held ones."""
        return self._objective.gain(self._option(item), self._held if over is None else self._set(over))

    def fits(self, item: Any) -> bool:
        """Whether the constraints have room for `item` beside the held ones."""
        raise NotImplementedError

    def accept(self, item: Any) -> None:
        """Take the item that has just arrived."""
        option = self._option(item)
        if option is not self._offered and not self._is_offered(option):
            self._refuse(f"cannot accept {option.index}: only the current arrival is on offer, and only once")
        if not self.fits(option):
            self._refuse(f"cannot accept {option.index}: {self._obstacle(option)}")
        self._offered, self._moved_in, self._held[option] = None, self.round, None
        self._take(option)
        if self._logged:
            self._moves.append(self._move_of(option))

    def _apply(self, move: Move) -> None:
        self.accept(move.item)

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        return [None, self._move_of(self._offered)] if self._offered and self.fits(self._offered) else [None]

    def _position(self, kinds: Sequence[int]) -> Any:
        return sorted(kinds[option.index] for option in self._held)

    def _is_offered(self, option: Any) -> bool:
        """Whether it is a part of the current arrival, where an arrival brings several options."""
        return False

    def _obstacle(self, option: Any) -> str:
        """The constraint that keeps `option` from fitting."""
        raise NotImplementedError

    def _take(self, option: Any) -> None:
        """Charge an accepted option to the constraints."""

    def _move_of(self, option: Any) -> Move:
        return Move("accept", option.index)

    def _reveal(self, item: Any) -> None:
        super()._reveal(item)
        self._offered = item

    def _run(self, items: list[Any], arrive: Callable[[Any, Any], Any]) -> None:
        self._logged, self._arrived = False, items
        for self.round, item in enumerate(items, 1):
            self._offered = item
            if (answer := arrive(item, self)) and self._moved_in != self.round:
                self._refuse_answer(answer)

    def _linear_terms(self) -> Collection[Any]:
        return self._held if self.linear and type(self).value is SetGame.value else ()

    def _has_moved(self) -> bool:
        return self._moved_in == self.round

    def _option(self, item: Any) -> Any:
        if item is self._offered and item is not None:
            return item
        index, known = item.index if isinstance(item, Option) else item, self._known
        if index not in known:
            self._index_arrivals()
            if index not in known:
                self._refuse(f"item {index!r} has not arrived")
        return known[index]

    def _index_arrivals(self) -> None:
        """Bring `_known` up to date. Many algorithms name no item but the current one, and never need it."""
        item: Any
        for item in self._arrived[len(self._known) : self.round]:
            self._known[item.index] = item

    def _set(self, items: Iterable[Any]) -> dict[Any, None]:
        options: dict[Any, None] = {}
        held = self._held
        for item in items:
            options[item if item in held else self._option(item)] = None
        return options
