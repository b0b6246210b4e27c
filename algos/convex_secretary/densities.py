"""The definitions of Barman et al., "Secretary Problems with Convex Costs", on the items that have arrived.

An item is *eligible* if it fits alone, and its value covers its size at the marginal cost of its last unit. In several
dimensions its value is split into densities rho_i, and it ranks by their *level*: the most that any one of them could
earn in its dimension. tau is the item that a sample sets as the threshold.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from secgym.base.set_instance import TIE
from secgym.problems.convex_secretary.costs import net, tabulate_costs
from secgym.problems.convex_secretary.items import ConvexItem
from secgym.problems.convex_secretary.rules import ConvexGame

from .proper_densities import SIZE_CAP, proper_density
from .rank_key import RankKey, weigh

Items = Sequence[ConvexItem]


class Appraisal(NamedTuple):
    """What is worked out once for an eligible item."""

    key: RankKey
    """By level; in one dimension, by density."""
    worths: list[float]
    """rho_i s_i for each dimension."""


class RankedPrefix(NamedTuple):
    """The items of a ranking up to `last`, and their total value."""

    last: ConvexItem
    value: float
    cost_before: float
    rise: float
    """What the last item adds to the cost."""


class Densities:
    """Ranks items in the whole problem. The eligible items are the paper's set I, and nothing else is ever ranked."""

    def __init__(self, game: ConvexGame, size_cap: int = SIZE_CAP) -> None:
        self.game, self.tie = game, game.tolerance(TIE)
        self._curves, self._size_cap = tabulate_costs(game.costs), size_cap
        self._appraisals: dict[ConvexItem, Appraisal | None] = {}

    def appraisal(self, item: ConvexItem) -> Appraisal | None:
        """None for an item that is not eligible."""
        if item not in self._appraisals:
            self._appraisals[item] = self._appraise(item) if self._is_eligible(item) else None
        return self._appraisals[item]

    def ranking(self, items: Iterable[ConvexItem]) -> list[ConvexItem]:
        keys = {item: known.key for item in items if (known := self.appraisal(item))}
        return sorted(keys, key=keys.__getitem__, reverse=True)

    def passes(self, item: ConvexItem, tau: ConvexItem | None) -> bool:
        """Whether `item` is eligible and ranks before the item tau, if there is one."""
        mine, bar = self.appraisal(item), self.appraisal(tau) if tau else None
        if bar:
            self.game.note(threshold=bar.key.figure)
        return mine is not None and bar is not None and mine.key > bar.key

    def prefixes(self, ranked: Items) -> Iterator[RankedPrefix]:
        """For each item in turn, the set that ends with it, the matroid apart."""
        value, cost, loads = 0.0, 0.0, [0] * self.game.dimensions
        for item in ranked:
            value, rise = value + item.value, 0.0
            for dimension, (curve, size) in enumerate(zip(self.game.costs, item.size, strict=True)):
                rise += curve.rise(loads[dimension], size)
                loads[dimension] += size
            yield RankedPrefix(item, value, cost, rise)
            cost += rise

    def reaches(self, value: float, cost: float, target: float) -> bool:
        """Whether value - cost is at least `target`."""
        return net(value, target + cost, self.tie) >= 0

    def _is_eligible(self, item: ConvexItem) -> bool:
        charge = sum(size * cost.marginal(size) for cost, size in zip(self.game.costs, item.size, strict=True) if size)
        return item.value > 0 and net(item.value, charge, self.tie) >= 0 and self.game.independent([item])

    def _appraise(self, item: ConvexItem) -> Appraisal:
        worths = np.empty(len(item.size))
        level, scale = proper_density(self._curves, item.value, np.array(item.size), self._size_cap, self.tie, worths)
        return Appraisal(RankKey(level, scale, item.index, self.tie), worths.tolist())


class Projection:
    """A one-dimensional problem: the instance itself, or with a `dimension` i, values rho_i s_i under the cost C_i."""

    def __init__(self, densities: Densities, dimension: int | None = None) -> None:
        self.densities, self.game, self.tie = densities, densities.game, densities.tie
        self._whole, self.dimension = dimension is None, dimension or 0
        self.cost = self.game.costs[self.dimension]

    def value(self, item: ConvexItem) -> float:
        if self._whole:
            return item.value
        known = self.densities.appraisal(item)
        return known.worths[self.dimension] if known else 0.0

    def size(self, item: ConvexItem) -> int:
        return item.size[self.dimension]

    def density(self, item: ConvexItem) -> float:
        return self.value(item) / self.size(item) if self.size(item) else math.inf

    def is_eligible(self, item: ConvexItem) -> bool:
        value, size = self.value(item), self.size(item)
        charge = size * self.cost.marginal(size) if size else 0.0
        return value > 0 and net(value, charge, self.tie) >= 0 and self.densities.appraisal(item) is not None

    def ranking(self, items: Iterable[ConvexItem]) -> list[ConvexItem]:
        """Every proper density rises with the level, so all projections rank alike."""
        return self.densities.ranking(filter(self.is_eligible, items))

    def gain(self, item: ConvexItem) -> float:
        """What `item` adds to the held ones, the matroid apart."""
        return net(self.value(item), self.cost.rise(self.game.load(self.dimension), self.size(item)), self.tie)

    def profit(self, items: Items, index: int = 0) -> RankKey:
        """The profit of a set, for comparison with others. `index` breaks ties."""
        value = sum(map(self.value, items), 0.0)
        cost = self.cost.total(sum(map(self.size, items))) if self.game.independent(items) else math.inf
        return RankKey(net(value, cost, self.tie), value, index, self.tie)

    def fractional(self, ranked: Items) -> float:
        """The optimum if items could be cut into units of size 1."""
        load, profit = 0, 0.0
        for item in ranked:
            size, density = self.size(item), self.density(item)
            units = bisect_right(range(load + 1, load + size + 1), density, key=self.cost.marginal)
            profit += (self.value(item) if units == size else density * units) - self.cost.rise(load, units)
            load += units
        return profit

    def weight(self, item: ConvexItem, price: float) -> RankKey:
        return RankKey(*weigh(self.value(item), self.size(item), price, self.tie), item.index, self.tie)

    def basis(self, items: Items, price: float) -> list[ConvexItem]:
        """The heaviest independent set under `weight`."""
        weights = {item: weight for item in items if (weight := self.weight(item, price)).figure > 0}
        return self.game.basis(sorted(weights, key=weights.__getitem__, reverse=True))


def threshold_item(
    ranked: Items, offline_profit: Callable[[Items], float], share: float, tie: float
) -> ConvexItem | None:
    """The last item of the shortest prefix on which an offline algorithm earns `share` of what it does on them all."""
    target = share * offline_profit(ranked) * (1 - tie)
    return next((tau for end, tau in enumerate(ranked, 1) if offline_profit(ranked[:end]) >= target), None)
