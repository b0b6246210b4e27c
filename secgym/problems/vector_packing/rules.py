"""The rules of `vector-packing`, as an algorithm meets them in one episode."""

from secgym.base.packing import PackingGame, PackingItem
from secgym.model.game import Move

from .instance import VectorInstance


class VectorGame(PackingGame[VectorInstance]):
    """Items arrive in a fixed order, and their number is not announced. Every capacity is 1.

    The held set must fit at all times, so drop first and accept afterwards. A dropped item never returns.
    """

    _changes_only_by_moves = True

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
        self._bins.add(option.weight, -1)
        self._moves.append(Move("drop", option.index))
