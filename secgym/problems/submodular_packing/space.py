"""The instances of `submodular-packing` that a search may propose, as drafts: a row of numbers for each item."""

from typing import Annotated

from pydantic import Field

from secgym.base.packing import Dimensions
from secgym.base.packing_space import Sparsity, packing_space
from secgym.model.instance import Horizon
from secgym.spaces.table import TableSpace
from secgym.spaces.values import ItemCount, ObjectiveName
from secgym.validation import Record

from .instance import SubmodularPackingInstance


class Settings(Record):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 6
    dimensions: Dimensions = 2
    k: Sparsity | None = None
    """The most non-zero weights of an item, the paper's d. By default all the dimensions."""
    capacity: Annotated[float, Field(ge=1, le=1e9)] = 2.0
    """Of every constraint. Weights are at most 1, so this is the least that the paper's B can be."""
    horizon: Horizon = 0
    objective: ObjectiveName = "linear"


def space(settings: Settings) -> TableSpace:
    arrivals = max(settings.n, settings.horizon)
    capacities = (settings.capacity,) * settings.dimensions
    return packing_space(
        SubmodularPackingInstance,
        lambda items: {"capacities": capacities, "horizon": arrivals if arrivals > items else None},
        settings.n,
        settings.objective,
        settings.dimensions,
        settings.k,
        (min(1e-2, 1 / settings.n), 1.0),
    )
