"""Hard instances for bin packing."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym import limits
from secgym.construction import Construction
from secgym.validation import Whole

Capacity = Annotated[float, Field(gt=0)]


class ThreeSizes(Construction):
    """A third each of sizes just above 1/7, 1/3 and 1/2, smallest first. The optimum puts one of each in a bin.

    First fit and best fit use 5/3 as many bins where n is 9 or a multiple of 18. It is from Johnson, Demers, Ullman,
    Garey and Graham, Worst-case performance bounds for simple one-dimensional packing algorithms.
    """

    problem = "bin-packing"
    name = "three-sizes"

    n: Annotated[Whole, Field(ge=3, le=limits.ITEMS)] = 18
    capacity: Capacity = 1.0

    def header(self) -> dict[str, Any]:
        return {"capacity": self.capacity}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"size": share * self.capacity} for share in (0.15, 0.34, 0.51) for _ in range(self.n // 3))


class Alternating(Construction):
    """Halves alternate with tiny items that keep the next half out, so that next fit uses 2 OPT - 1 bins.

    The halves pair up in the optimum, and the tiny items join the odd one out.
    """

    problem = "bin-packing"
    name = "alternating"

    n: Annotated[Whole, Field(ge=2, le=100_000)] = 20
    capacity: Capacity = 1.0

    def header(self) -> dict[str, Any]:
        return {"capacity": self.capacity}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        halves = (self.n + 1) // 2
        halves -= 1 - halves % 2
        for place in range(2 * halves - 1):
            yield {"size": self.capacity * (1 / (2 * halves) if place % 2 else 0.5)}
