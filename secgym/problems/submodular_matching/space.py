"""The instances of `submodular-matching` that a search may propose, as drafts: a row of numbers for each item."""

from functools import partial
from typing import Annotated, Any

from pydantic import Field

from secgym.model.instance import Horizon
from secgym.spaces.columns import Label
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from secgym.spaces.values import ItemCount, ObjectiveName, ValueColumns
from secgym.validation import Record, Whole, validated

from .buffer import instance_buffer
from .instance import MatchingInstance


class Settings(Record):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 7
    vertices: ItemCount | None = None
    """On the offline side. By default n."""
    edges: Annotated[Whole, Field(ge=1, le=100)] = 4
    """The most edges of one item."""
    horizon: Horizon = 0
    objective: ObjectiveName = "linear"


def space(settings: Settings) -> TableSpace:
    values, vertices = ValueColumns(settings.objective, settings.n), settings.vertices or settings.n
    slot = (*values.columns, Label("vertex", vertices, optional=True))
    width, arrivals = len(slot), max(settings.n, settings.horizon)

    def make(draft: Draft) -> MatchingInstance:
        slots = [
            {row[end - 1]: row[end - width : end] for end in range(width, len(row) + 1, width) if row[end - 1] >= 0}
            for row in draft.rows
        ]
        objective, edges = values.build([cells for item in slots for cells in item.values()], draft.shared)
        unplaced = iter(edges)
        items = [{"edges": [{"to": int(to), **next(unplaced)} for to in item]} for item in slots]
        horizon = arrivals if arrivals > len(items) else None
        return validated(MatchingInstance, {"horizon": horizon, "objective": objective, "items": items})

    def read(instance: Any) -> Draft:
        cells, shared = values.read(instance.options)
        absent = (*(-1.0 if isinstance(column, Label) else 0.0 for column in slot),)
        rows = [
            sum(((*cells[edge.index], edge.to) for edge in vertex.edges), ())
            + absent * (settings.edges - len(vertex.edges))
            for vertex in instance.views
        ]
        return Draft(tuple(rows), shared)

    columns = slot * settings.edges
    conditions = {place: place // width * width + width - 1 for place in range(len(columns)) if (place + 1) % width}
    make_buffer = partial(instance_buffer, values=values, edges=settings.edges, vertices=vertices)
    return TableSpace(settings.n, columns, values.shared, make, False, read, conditions, make_buffer, values.keys)
