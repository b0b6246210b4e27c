"""The lower bounds of Chan, Jiang, Tang and Wu, "Online Submodular Maximization Problem with Vector Packing
Constraint".
"""

import math
from collections.abc import Iterable, Iterator
from itertools import count
from random import Random
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from secgym import limits
from secgym.construction import Construction
from secgym.errors import BadInput
from secgym.validation import Whole

_MAX_WEIGHTS = 20_000_000


def _item(dimensions: Iterable[int], weight: float, value: float = 1.0) -> dict[str, Any]:
    return {"value": value, "weight": dict.fromkeys(sorted(dimensions), weight)}


def _check_size(dimensions: float, weights: float) -> None:
    if dimensions > limits.DIMENSIONS or weights > _MAX_WEIGHTS:
        raise BadInput(
            f"too large: {dimensions:,.0f} dimensions and {weights:,.0f} weights, "
            f"where the limits are {limits.DIMENSIONS:,} and {_MAX_WEIGHTS:,}"
        )


class BigThenSmall(Construction):
    """Lemma 5. One item blocks every dimension, and small ones follow until it is dropped: 2 sqrt(slack / k).

    The small items are legal only for a slack of at most 1/3, and their number is rounded down.
    """

    problem = "vector-packing"
    name = "big-then-small"
    kind = "adaptive"

    k: Annotated[Whole, Field(ge=1, le=1000)] = 4
    slack: Annotated[float, Field(ge=1e-3, le=1 / 3)] = 0.25

    def header(self) -> dict[str, Any]:
        return {"dimensions": self.k, "slack": self.slack}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        yield _item(range(self.k), 1 - self.slack)
        for dimension in range(self.k):
            for _ in range(math.floor(1 / (2 * self.slack) + 1e-9)):
                if game and not any(held.index == 0 for held in game.held):
                    return
                yield _item([dimension], 2 * self.slack, math.sqrt(self.slack / self.k))


class ConflictTree(Construction):
    """Lemma 10. Each item conflicts with the held one alone, so a deterministic algorithm keeps 1 of k.

    It stops if the algorithm holds nothing, which the lemma leaves open. Unwatched, it assumes that item 0 is kept.
    """

    problem = "vector-packing"
    name = "conflict-tree"
    kind = "adaptive"

    k: Annotated[Whole, Field(ge=1, le=700)] = 4
    slack: Annotated[float, Field(ge=0, lt=0.5)] = 0.25

    def header(self) -> dict[str, Any]:
        return {"dimensions": 2 * self.k**2, "slack": self.slack}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        unused = count(self.k)
        private = [list(range(self.k))]  # for each item, the dimensions that no other uses
        yield _item(private[0], 1 - self.slack)
        while len(private) < 2 * self.k:
            held = [item.index for item in game.held] if game else [0]
            if not held or not private[held[0]]:
                return
            shared = private[held[0]].pop(0)
            private.append([next(unused) for _ in range(self.k - 1)])
            yield _item([shared, *private[-1]], 1 - self.slack)


class RandomPartitions(Construction):
    """Lemmas 11 and 12. Each phase cuts a pool into random blocks, one of which stays clear: about 4 / (3 phases)."""

    problem = "vector-packing"
    name = "random-partitions"
    kind = "oblivious"

    phases: Annotated[Whole, Field(ge=2, le=1000)] = 2
    block: Annotated[Whole, Field(ge=1)] | None = None
    """By default 100 phases log2(phases). A small block loses the hardness."""
    slack: Annotated[float, Field(ge=0, lt=0.5)] = 0.25

    @property
    def width(self) -> int:
        return self.block or math.ceil(100 * self.phases * math.log2(self.phases))

    def header(self) -> dict[str, Any]:
        return {"dimensions": self.phases + 4 * self.phases * self.width, "slack": self.slack}

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_size(self.header()["dimensions"], 4 * self.phases**2 * self.width)
        return self

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        pool = list(range(self.phases, self.header()["dimensions"]))
        for phase in range(self.phases):
            rng.shuffle(pool)
            starts = range(0, len(pool), self.width)
            yield from (_item([phase, *pool[start : start + self.width]], 1 - self.slack) for start in starts)
            leaving = rng.choice(starts)
            del pool[leaving : leaving + self.width]


class RetiringDimensions(Construction):
    """For Theorem 3, which the paper states without a construction: order 1/k against any algorithm, with no slack.

    In each phase an item arrives for each live dimension, and then one of them retires. Only the items whose own
    dimension has just retired fit together.
    """

    problem = "vector-packing"
    name = "retiring-dimensions"
    kind = "oblivious"

    k: Annotated[Whole, Field(ge=1, le=500)] = 8
    phases: Annotated[Whole, Field(ge=1, le=20)] | None = None
    """By default k // 2. More than 20 would bring the weights near the tolerance."""

    @property
    def length(self) -> int:
        return self.phases or min(20, max(1, self.k // 2))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.length > self.k:
            raise BadInput(f"phases={self.length} is more than k={self.k}")
        return self

    def header(self) -> dict[str, Any]:
        return {"dimensions": self.k, "slack": 2.0 ** -(self.length + 1)}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        delta, live = self.header()["slack"], list(range(self.k))
        for phase in range(1, self.length + 1):
            for home in live:
                item = _item(live, 2**phase * delta)
                item["weight"][home] = 1 - (2**phase - 1) * delta
                yield item
            live.remove(rng.choice(live))


class HiddenLeaf(Construction):
    """For Theorem 4, which the paper states without a construction: at most 2 / phases, however small the weights.

    The dimensions are the leaves of a tree, down which the adversary walks at random. All items but those of the
    branches taken weigh on the final leaf.
    """

    problem = "vector-packing"
    name = "hidden-leaf"
    kind = "oblivious"

    phases: Annotated[Whole, Field(ge=1, le=20)] = 2
    branching: Annotated[Whole, Field(ge=2, le=10**6)] | None = None
    """By default phases + 1."""
    copies: Annotated[Whole, Field(ge=1, le=10**5)] = 4
    slack: Annotated[float, Field(ge=0, lt=1)] = 0.25

    @property
    def children(self) -> int:
        return self.branching or self.phases + 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 1 / self.copies > 1 - self.slack:
            raise BadInput(f"a weight of 1/copies = {1 / self.copies:g} is more than 1 - slack")
        leaves = self.children**self.phases
        _check_size(leaves, leaves * self.children * self.copies)
        return self

    def header(self) -> dict[str, Any]:
        return {"dimensions": self.children**self.phases, "slack": self.slack}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        leaves = range(self.children**self.phases)
        for _ in range(self.phases):
            width = len(leaves) // self.children
            branches = [leaves[start : start + width] for start in range(0, len(leaves), width)]
            for branch in branches:
                yield from [_item((leaf for leaf in leaves if leaf not in branch), 1 / self.copies)] * self.copies
            leaves = rng.choice(branches)
