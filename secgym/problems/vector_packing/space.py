"""The instances of `vector-packing` that a search may propose, as drafts: a row of numbers for each item."""

from typing import Annotated

from pydantic import Field

from secgym.base.packing import Dimensions
from secgym.base.packing_space import Sparsity, packing_space
from secgym.spaces.table import TableSpace
from secgym.spaces.values import ItemCount, ObjectiveName
from secgym.validation import Record

from .buffer import instance_buffer
from .instance import VectorInstance


class Settings(Record):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 8
    dimensions: Dimensions | None = None
    """By default as many as k."""
    k: Sparsity | None = None
    """The most non-zero weights of an item. By default all the dimensions."""
    slack: Annotated[float, Field(ge=0, lt=1)] = 0.25
    objective: ObjectiveName = "linear"

    @property
    def constraints(self) -> int:
        return self.dimensions or self.k or 1


def space(settings: Settings) -> TableSpace:
    heaviest = round(1 - settings.slack, 15)
    lightest = heaviest * min(1e-3, max(1e-6, settings.slack / 10), 1 / settings.n)
    header = {"dimensions": settings.constraints, "slack": settings.slack}
    return packing_space(
        VectorInstance,
        lambda _: header,
        settings.n,
        settings.objective,
        settings.constraints,
        settings.k,
        (lightest, heaviest),
        instance_buffer,
    )
