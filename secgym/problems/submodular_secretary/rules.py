"""The rules of `submodular-secretary`, as an algorithm meets them in one episode."""

from secgym.base.set_game import SetGame
from secgym.objectives.sets import Option

from .instance import SecretaryInstance


class SecretaryGame(SetGame[SecretaryInstance, Option]):
    """`n` items arrive in uniformly random order. At most `k` may be accepted, and none can be given back."""

    _changes_only_by_moves = True

    @property
    def k(self) -> int:
        return self._instance.k

    def _obstacle(self, option: Option) -> str | None:
        return f"at most k={self.k} items may be accepted" if len(self._held) >= self.k else None

    def _gauges(self) -> dict[str, float]:
        return {"places": len(self._held) / self.k}
