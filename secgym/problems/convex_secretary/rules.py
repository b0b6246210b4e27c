"""The rules of `convex-secretary`, as an algorithm meets them in one episode."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

from secgym.coins import Coins
from secgym.model.game import Game, Move

from .costs import CapacityCost, Cost, net
from .instance import ConvexInstance
from .items import ConvexItem
from .matroids import IndependenceOracle, Matroid, basis, empty_set


class FeasibleSet:
    """A feasible set with its loads. Its profit is the sum of its items' gains, so no tiny gain is lost."""

    def __init__(self, instance: ConvexInstance) -> None:
        self._costs, self._tie = instance.costs, instance.tie
        self.items: dict[ConvexItem, None] = {}
        self.independent = empty_set(instance.matroid)
        self.loads = [0] * len(self._costs)
        self.profit = 0.0

    @classmethod
    def of(cls, instance: ConvexInstance, items: Iterable[ConvexItem]) -> Self:
        """Each of `items` in turn that adds to the profit."""
        feasible = cls(instance)
        for item in items:
            if feasible.gain(item) > 0:
                feasible.add(item)
        return feasible

    def gain(self, item: ConvexItem) -> float:
        if item in self.items:
            return 0.0
        cost = 0.0 if self.independent.admits(item) else math.inf
        for curve, load, size in zip(self._costs, self.loads, item.size, strict=True):
            cost += curve.rise(load, size)
        return net(item.value, cost, self._tie)

    def add(self, item: ConvexItem) -> bool:
        """Take `item` if it fits, and say whether it did."""
        gained = self.gain(item)
        if gained > -math.inf and item not in self.items:
            self.items[item] = None
            self.independent.add(item)
            self.loads = [load + size for load, size in zip(self.loads, item.size, strict=True)]
            self.profit += gained
        return gained > -math.inf


class ConvexGame(Game[ConvexInstance, ConvexItem]):
    """`n` items arrive in uniformly random order, and each is accepted or rejected for good.

    The profit is the accepted values less a convex cost of the load in each dimension. The accepted set must be
    independent and within every capacity, but it may make a loss. Wherever an item is named, its index will do.
    """

    _changes_only_by_moves = True
    _arrival_attributes = Game._arrival_attributes | {"_known"}

    def __init__(self, instance: ConvexInstance, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._known: dict[int, ConvexItem] = {}
        self._feasible = FeasibleSet(instance)

    @property
    def dimensions(self) -> int:
        return self._instance.dimensions

    @property
    def costs(self) -> tuple[Cost, ...]:
        """One for each dimension, with the methods `total`, `marginal` and `rise`."""
        return self._instance.costs

    @property
    def matroid(self) -> Matroid | None:
        """As in the file. An oracle refuses items that have not arrived."""
        return self._instance.matroid if self._instance.compilable else IndependenceOracle(self.independent)

    @property
    def rank(self) -> int:
        """The size of the matroid's largest independent set, which is announced."""
        return self._instance.rank if self._instance.matroid else self.n

    @property
    def held(self) -> tuple[ConvexItem, ...]:
        """What the algorithm has accepted, oldest first."""
        return tuple(self._feasible.items)

    def load(self, dimension: int = 0) -> int:
        """The total size of the held items."""
        return self._feasible.loads[dimension]

    def value(self, items: Iterable[ConvexItem | int] | None = None) -> float:
        """The profit of `items`, by default the held ones; -inf if they do not fit together."""
        feasible = self._filled(items)
        return feasible.profit if feasible else -math.inf

    def gain(self, item: ConvexItem | int, over: Iterable[ConvexItem | int] | None = None) -> float:
        """What `item` adds to the profit of `over`, by default the held items; -inf if they do not fit together.

        It is exactly 0 where the value ties with the extra cost.
        """
        known, feasible = self._item(item), self._filled(over)
        return feasible.gain(known) if feasible else -math.inf

    def fits(self, item: ConvexItem | int) -> bool:
        """Whether the matroid and the capacities have room for `item` beside the held ones."""
        return self.gain(item) > -math.inf

    def basis(self, items: Iterable[ConvexItem | int]) -> list[ConvexItem]:
        """Go through `items` in order, and keep each that leaves the kept ones independent in the matroid."""
        return basis(self._instance.matroid, list(dict.fromkeys(map(self._item, items))))

    def independent(self, items: Iterable[ConvexItem | int]) -> bool:
        distinct = dict.fromkeys(map(self._item, items))
        return len(self.basis(distinct)) == len(distinct)

    def accept(self, item: ConvexItem | int) -> None:
        """Take the item that has just arrived."""
        known = self._item(item)
        if known is not self._arrived[-1] or self._moves:
            self._refuse(f"cannot accept {known.index}: only the current arrival is on offer, and only once")
        if not self._feasible.add(known):
            self._refuse(f"cannot accept {known.index}: {self._obstacle(known)}")
        self._moves.append(Move("accept", known.index))

    def _obstacle(self, item: ConvexItem) -> str:
        for dimension, capacity in self._capacities().items():
            if (load := self.load(dimension) + item.size[dimension]) > capacity:
                return f"it would load dimension {dimension} to {load}, and the capacity is {capacity}"
        return "the held items would be dependent in the matroid"

    def _capacities(self) -> dict[int, int]:
        return {place: cost.capacity for place, cost in enumerate(self.costs) if isinstance(cost, CapacityCost)}

    def _gauges(self) -> dict[str, float]:
        shares = {f"dimension {place}": self.load(place) / max(1, most) for place, most in self._capacities().items()}
        return shares | self._feasible.independent.gauges()

    def _apply(self, move: Move) -> None:
        self.accept(move.item)

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        item = self._arrived[-1]
        return [None, Move("accept", item.index)] if not self._moves and self.fits(item) else [None]

    def _position(self, kinds: Sequence[int]) -> list[int]:
        return sorted(kinds[item.index] for item in self.held)

    def _reveal(self, item: ConvexItem) -> None:
        super()._reveal(item)
        self._known[item.index] = item

    def _item(self, item: ConvexItem | int) -> ConvexItem:
        index = item.index if isinstance(item, ConvexItem) else item
        if index not in self._known:
            self._refuse(f"item {index!r} has not arrived")
        return self._known[index]

    def _filled(self, items: Iterable[ConvexItem | int] | None) -> FeasibleSet | None:
        if items is None:
            return self._feasible
        feasible, known = FeasibleSet(self._instance), [self._item(item) for item in items]
        return feasible if all(map(feasible.add, known)) else None
