"""The rules of `submodular-secretary`, as an algorithm meets them in one episode."""

from secgym.base.set_game import SetGame
from secgym.coins import Coins
from secgym.objectives.sets import Option

from .instance import SecretaryInstance


class SecretaryGame(SetGame[SecretaryInstance, Option]):
    """`n` items arrive in uniformly random order. At most `k` may be accepted, and none can be given back."""

    _changes_only_by_moves = True

    def __init__(self, instance: SecretaryInstance, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self.k = self._k = instance.k  # the rules read their own copy

    def fits(self, item: Option | int) -> bool:
        if item is not self._offered:
            self._option(item)
        return len(self._held) < self._k

    def _obstacle(self, option: Option) -> str:
        return f"at most k={self._k} items may be accepted"

    def _gauges(self) -> dict[str, float]:
        return {"places": len(self._held) / self._k}
