"""The rules of `vector-packing`, as an algorithm meets them in one episode."""

from secgym.base.packing import PackingGame, PackingItem
from secgym.model.game import Move

from .instance import VectorInstance


class VectorGame(PackingGame[VectorInstance]):
    """Items arrive in a fixed order, and their number is not announced. Every capacity is 1.

    The held set must fit at all times, so drop first and accept afterwards. A dropped item never returns.
    """

    _changes_only_by_moves = True
    _dropped_value = 0.0
    """What the dropped items are worth, each alone. A search may reward it."""

    @property
    def slack(self) -> float:
        """No weight is more than 1 - slack."""
        return self._instance.slack

    def drop(self, item: PackingItem | int) -> None:
        """Give up a held item, at no cost."""
        option = self._option(item)
        if option not in self._held:
            self._refuse(f"cannot drop {option.index}: it is not held")
        del self._held[option]
        for dimension, amount in option._units:
            self._used[dimension] -= amount
        self._moved_in = self.round
        self._dropped_value += option.value
        if self._logged:
            self._moves.append(Move("drop", option.index))

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        """Drops come before the accept. As they are free, only one that makes room for the arrival is of any use."""
        if (item := self._offered) is None:
            return [None]
        full = {place for place, amount in item._units if self._used.get(place, 0) + amount > self._limit}
        drops = [Move("drop", held.index) for held in self._held if dominated or not full.isdisjoint(held.weight)]
        moves: list[Move | None] = [*drops] if full else [self._move_of(item), *drops]
        return [None, *moves] if dominated or (full and not self._has_moved()) else moves

    def _apply(self, move: Move) -> None:
        (self.drop if move.verb == "drop" else self.accept)(move.item)
