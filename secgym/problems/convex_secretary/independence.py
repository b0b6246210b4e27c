"""An independent set that grows an item at a time, for each way of describing a matroid."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from .items import ConvexItem, is_blank


class Independent:
    """With no matroid, every item is admitted."""

    def admits(self, item: ConvexItem) -> bool:
        """Whether the set, which does not hold `item`, stays independent with it."""
        return True

    def add(self, item: ConvexItem) -> None:
        """Take an item that it admits."""

    def extend(self, items: Iterable[ConvexItem]) -> list[ConvexItem]:
        """Take each item in turn that it admits, and return those."""
        kept = []
        for item in items:
            if self.admits(item):
                self.add(item)
                kept.append(item)
        return kept

    def gauges(self) -> dict[str, float]:
        """The share in use of each capacity, for replays."""
        return {}


class LaminarState(Independent):
    """Nested sets with a capacity each. An item that names no part lies in the set `default`."""

    def __init__(
        self, capacities: Sequence[int], parents: Sequence[int | None] = (), default: int | None = None
    ) -> None:
        self.capacities, self._parents, self._default = capacities, parents, default
        self._counts: Counter[int] = Counter()

    def sets_of(self, item: ConvexItem) -> Iterator[int]:
        part = self._default if item.part is None else item.part
        while part is not None:
            yield part
            part = self._parents[part] if self._parents else None

    def admits(self, item: ConvexItem) -> bool:
        return all(self._counts[part] < self.capacities[part] for part in self.sets_of(item))

    def add(self, item: ConvexItem) -> None:
        for part in self.sets_of(item):
            self._counts[part] += 1

    def gauges(self) -> dict[str, float]:
        if self._default is not None:
            return {"places": self._counts[self._default] / max(1, self.capacities[self._default])}
        return {f"part {part}": count / self.capacities[part] for part, count in sorted(self._counts.items())}


class ForestState(Independent):
    """The edges of a graphic matroid, as a union-find forest of their vertices."""

    def __init__(self) -> None:
        self._above: dict[int, int] = {}

    def admits(self, item: ConvexItem) -> bool:
        return item.ends is None or self._root(item.ends[0]) != self._root(item.ends[1])

    def add(self, item: ConvexItem) -> None:
        if item.ends is not None:
            self._above[self._root(item.ends[0])] = self._root(item.ends[1])

    def _root(self, vertex: int) -> int:
        above = self._above
        while vertex in above:
            above[vertex] = above.get(above[vertex], above[vertex])
            vertex = above[vertex]
        return vertex


class OracleState(Independent):
    """It puts each question to a user's function, from which it hides the padding."""

    def __init__(self, function: Callable[[frozenset[int]], bool]) -> None:
        self._function = function
        self._indexes: frozenset[int] = frozenset()

    def admits(self, item: ConvexItem) -> bool:
        return is_blank(item) or bool(self._function(self._indexes | {item.index}))

    def add(self, item: ConvexItem) -> None:
        if not is_blank(item):
            self._indexes |= {item.index}
