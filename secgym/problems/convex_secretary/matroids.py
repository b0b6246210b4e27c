"""The matroids that an instance may have."""

import random
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from secgym import limits
from secgym.errors import BadInput
from secgym.validation import Index, Record, Whole

from .independence import ForestState, Independent, LaminarState, OracleState
from .items import ConvexItem, Sized, is_blank

Count = Annotated[Whole, Field(ge=0)]
Capacities = Annotated[tuple[Count, ...], Field(max_length=limits.DIMENSIONS)]


class Matroid(Record):
    """A matroid as the file describes it. `empty` starts an independent set that can grow."""

    key: ClassVar[str | None] = None
    """The key of an item that places it in this matroid."""

    type: str

    def empty(self) -> Independent:
        raise NotImplementedError

    def check(self, items: Sequence[Sized]) -> None:
        """Refuse an item whose key points outside the matroid."""


class Uniform(Matroid):
    """Any `rank` items are independent."""

    type: Literal["uniform"] = "uniform"
    rank: Count

    def empty(self) -> LaminarState:
        return LaminarState((self.rank,), default=0)


class _Parts(Matroid):
    key = "part"
    capacities: Capacities

    def check(self, items: Sequence[Sized]) -> None:
        for index, item in enumerate(items):
            if item.part is not None and item.part >= len(self.capacities):
                raise BadInput(
                    f"items[{index}].part: {item.part} is out of range, as the matroid has "
                    f"{len(self.capacities)} capacities, counted from 0"
                )


class Partition(_Parts):
    """Part p may hold `capacities[p]` items."""

    type: Literal["partition"] = "partition"

    def empty(self) -> LaminarState:
        return LaminarState(self.capacities)


class Laminar(_Parts):
    """Set p lies inside set `parents[p]`, which is listed before it, or inside none."""

    type: Literal["laminar"] = "laminar"
    parents: tuple[Index | None, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.parents) != len(self.capacities):
            raise BadInput(f"there are {len(self.capacities)} capacities but {len(self.parents)} parents")
        for part, parent in enumerate(self.parents):
            if parent is not None and parent >= part:
                raise BadInput(f"parents[{part}] is {parent}, but a set's parent must be listed before it")
        return self

    def empty(self) -> LaminarState:
        return LaminarState(self.capacities, self.parents)


class Graphic(Matroid):
    """Items are edges, and a set is independent if it has no cycle."""

    key = "ends"
    type: Literal["graphic"] = "graphic"
    vertices: Annotated[Whole, Field(ge=1, le=2 * limits.ITEMS)]

    def empty(self) -> ForestState:
        return ForestState()

    def check(self, items: Sequence[Sized]) -> None:
        for index, item in enumerate(items):
            if item.ends and max(item.ends) >= self.vertices:
                raise BadInput(
                    f"items[{index}].ends: vertex {max(item.ends)} is out of range, as there are {self.vertices}, "
                    "counted from 0"
                )


class IndependenceOracle(Matroid):
    """A user's own matroid: `function` says whether a frozenset of item indexes is independent."""

    type: Literal["oracle"] = "oracle"
    function: Callable[[frozenset[int]], bool]

    def __init__(self, function: Callable[[frozenset[int]], bool] | None = None, **fields: Any) -> None:
        super().__init__(function=function, **fields)  # type: ignore[call-arg]

    def empty(self) -> OracleState:
        return OracleState(self.function)

    def check(self, items: Sequence[Sized]) -> None:
        """Try the axioms on random sets."""
        if not self.function(frozenset()):
            raise BadInput("the independence oracle must accept the empty set")
        indexes, rng = [index for index, item in enumerate(items) if not is_blank(item)], random.Random(0)
        for _ in range(min(100, 4 * len(indexes) ** 2)):
            some = rng.sample(indexes, rng.randint(1, min(len(indexes), rng.choice((5, 30)))))
            small, large = sorted((self._maximal(some), self._maximal(some[::-1])), key=len)
            for index in large:
                if not self.function(large - {index}):
                    raise BadInput(
                        f"the independence oracle is not a matroid: it accepts {sorted(large)} "
                        f"but not its subset {sorted(large - {index})}"
                    )
            if len(small) < len(large):
                raise BadInput(
                    f"the independence oracle is not a matroid: {sorted(large)} is larger than {sorted(small)}, "
                    "yet none of its items extends that set"
                )

    def _maximal(self, indexes: Sequence[int]) -> frozenset[int]:
        kept: frozenset[int] = frozenset()
        for index in indexes:
            if self.function(kept | {index}):
                kept |= {index}
        return kept


AnyMatroid = Annotated[Uniform | Partition | Laminar | Graphic | IndependenceOracle, Field(discriminator="type")]


def empty_set(matroid: Matroid | None) -> Independent:
    return matroid.empty() if matroid else Independent()


def basis(matroid: Matroid | None, items: Sequence[ConvexItem]) -> list[ConvexItem]:
    """Go through `items` in order, and keep each that leaves the kept ones independent."""
    return empty_set(matroid).extend(items)
