"""The rules of `submodular-packing`, as an algorithm meets them in one episode."""

from collections.abc import Iterable, Sequence

from secgym.base.packing import PackingGame, PackingItem
from secgym.objectives.multilinear import expected_gains

from .instance import SubmodularPackingInstance


class SubmodularPackingGame(PackingGame[SubmodularPackingInstance]):
    """`n` items arrive in uniformly random order. Accept those that fit within `capacities`; none can be given back."""

    _changes_only_by_moves = True

    @property
    def capacities(self) -> tuple[float, ...]:
        return self._instance.capacities

    def expected_gains(self, items: Iterable[PackingItem], chances: Sequence[float]) -> list[float]:
        """What each of `items` adds, on average, to a random set that holds each of them with its chance."""
        return expected_gains(self._instance.objective, list(self._set(items)), chances)
