"""A hard instance for paging."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym import limits
from secgym.construction import Construction
from secgym.validation import Whole


class MissingPage(Construction):
    """Always request the one page that is not in the cache. The optimum misses at most once in k requests.

    It is from Sleator and Tarjan, Amortized efficiency of list update and paging rules. Without an algorithm it goes
    round the pages, which is what it does to `lru` and `fifo`.
    """

    problem = "paging"
    name = "missing-page"
    kind = "adaptive"

    k: Annotated[Whole, Field(ge=1, le=10_000)] = 3
    n: Annotated[Whole, Field(ge=1, le=limits.ITEMS)] | None = None
    """By default 4 k."""

    def header(self) -> dict[str, Any]:
        return {"k": self.k}

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        pages = range(self.k + 1)
        for place in range(self.n or 4 * self.k):
            yield {"page": pages[place % len(pages) - 1] if game is None else sum(pages) - sum(game.cache)}
