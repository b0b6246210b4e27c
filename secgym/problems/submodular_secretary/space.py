"""The instances of `submodular-secretary` that a search may propose, as drafts: a row of numbers for each item."""

from typing import Annotated, Any

from pydantic import Field

from secgym.model.instance import Horizon
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from secgym.spaces.values import ItemCount, ObjectiveName, ValueColumns
from secgym.validation import Record, Whole, validated

from .instance import SecretaryInstance


class Settings(Record):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 10
    k: Annotated[Whole, Field(ge=1)] = 2
    horizon: Horizon = 0
    objective: ObjectiveName = "linear"


def space(settings: Settings) -> TableSpace:
    values = ValueColumns(settings.objective, settings.n)
    arrivals = max(settings.n, settings.horizon)

    def make(draft: Draft) -> SecretaryInstance:
        objective, items = values.build(*draft)
        horizon = arrivals if arrivals > len(items) else None
        return validated(
            SecretaryInstance, {"k": settings.k, "horizon": horizon, "objective": objective, "items": items}
        )

    def read(instance: Any) -> Draft:
        rows, shared = values.read(instance.options)
        return Draft(tuple(rows), shared)

    return TableSpace(settings.n, values.columns, values.shared, make, ordered=False, read=read, keys=values.keys)
