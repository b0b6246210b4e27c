"""Hard instances for the submodular secretary problem."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym import limits
from secgym.construction import Construction
from secgym.model.instance import Horizon
from secgym.validation import Whole

Count = Annotated[Whole, Field(ge=1, le=limits.ITEMS)]


def one_big_values(n: int) -> list[float]:
    """10^8, and then distinct values below 10."""
    return [1e8, *(10 * rank / n for rank in range(n - 1, 0, -1))]


class _Secretary(Construction):
    problem = "submodular-secretary"

    n: Count = 10
    k: Count = 2
    horizon: Horizon = 0

    def header(self) -> dict[str, Any]:
        return {"k": self.k, "horizon": self.horizon or None}


class OneBig(_Secretary):
    """One item is all that matters, and the others are distinct so that they use up the k places."""

    name = "one-big"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"value": value} for value in one_big_values(self.n))


class AllEqual(_Secretary):
    """Equal values, which expose a tie rule that reads the arrival order."""

    name = "all-equal"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"value": 1} for _ in range(self.n))
