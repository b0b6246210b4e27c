"""An item as its file holds it, and as an algorithm sees it."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from secgym.validation import Amount, Index, Record, Whole

LARGEST_SIZE = 10**9  # any total of sizes is then exact as a float


class Sized(Record):
    """An item in a file. It has `part` or `ends` only if the matroid reads that."""

    name: str | None = None
    value: Amount
    size: tuple[Annotated[Whole, Field(ge=0, le=LARGEST_SIZE)], ...]
    part: Index | None = None
    ends: tuple[Index, Index] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class ConvexItem:
    """An item as an algorithm sees it."""

    index: int
    name: str | None
    value: float
    size: tuple[int, ...]
    """One for each dimension."""
    part: int | None
    """Its part of a partition matroid, or the smallest set of a laminar one that holds it."""
    ends: tuple[int, int] | None
    """The vertices that it joins, in a graphic matroid."""


def is_blank(item: Sized | ConvexItem) -> bool:
    """Padding has no value and no size, and needs no place in the matroid."""
    return not item.value and not any(item.size)
