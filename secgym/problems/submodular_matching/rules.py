"""The rules of `submodular-matching`, as an algorithm meets them in one episode."""

from collections.abc import Sequence
from typing import Any

from secgym.base.set_game import SetGame
from secgym.coins import Coins
from secgym.model.game import Move

from .instance import Edge, MatchingInstance, Vertex


class MatchingGame(SetGame[MatchingInstance, Vertex]):
    """`n` vertices arrive in uniformly random order. Accept at most one of `item.edges`, to a vertex that is free.

    The objective, `held`, `gain`, `fits` and `accept` are all about edges.
    """

    _changes_only_by_moves = True

    def __init__(self, instance: MatchingInstance, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._matched: dict[int, int] = {}
        self._served: set[int] = set()
        self._indexed = 0

    def fits(self, item: Edge | int) -> bool:
        edge = self._option(item)
        return edge.to not in self._matched and edge.item not in self._served

    def _index_arrivals(self) -> None:
        self._known |= {edge.index: edge for item in self._arrived[self._indexed : self.round] for edge in item.edges}
        self._indexed = self.round

    def _is_offered(self, option: Edge) -> bool:
        return self._offered is not None and option in self._offered.edges

    def _option(self, item: Any) -> Any:
        if isinstance(item, Vertex):
            self._refuse(f"item {item.index} is a vertex: name one of its edges instead")
        return super()._option(item)

    def _obstacle(self, option: Edge) -> str:
        if option.to in self._matched:
            return f"vertex {option.to} is already matched to item {self._matched[option.to]}"
        return f"item {option.item} is already matched"

    def _take(self, option: Edge) -> None:
        self._matched[option.to] = option.item
        self._served.add(option.item)

    def _move_of(self, option: Edge) -> Move:
        return Move("match", option.item, option.to, edge=option.index)

    def _apply(self, move: Move) -> None:
        self.accept(move.edge)

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        edges = self._offered.edges if self._offered else ()
        return [None, *(self._move_of(edge) for edge in edges if self.fits(edge))]

    def _position(self, kinds: Sequence[int]) -> Any:
        return sorted((kinds[edge.item], self._arrived[edge.item].edges.index(edge)) for edge in self._held)

    def _gauges(self) -> dict[str, float]:
        return {f"vertex {vertex}": 1.0 for vertex in sorted(self._matched)}
