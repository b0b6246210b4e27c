"""The instances that a search may propose for the two packing problems, as drafts: a row of numbers for each item."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from secgym.base.packing import PackingInstance
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.columns import Column, Label, Number
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from secgym.spaces.values import ObjectiveName, ValueColumns
from secgym.validation import Whole, validated

_MOST_WEIGHTS = 1000  # of one item
Sparsity = Annotated[Whole, Field(ge=1, le=_MOST_WEIGHTS)]


def packing_space(
    kind: type[PackingInstance],
    header: Callable[[int], dict[str, Any]],
    n: int,
    objective: ObjectiveName,
    dimensions: int,
    sparsity: int | None,
    weights: tuple[float, float],
    instance_buffer: Callable[..., InstanceBuffer | None] | None = None,
) -> TableSpace:
    """A row has a weight for every dimension or, if it may use only some, pairs of a dimension and a weight."""
    values, slots = ValueColumns(objective, n), min(sparsity or _MOST_WEIGHTS, dimensions)
    dense, first = slots == dimensions, len(values.columns)
    weight = Number("weight", *weights, zero=slots > 1)
    slot: tuple[Column, ...] = (weight,) if dense else (Label("dimension", dimensions), weight)

    def make(draft: Draft) -> PackingInstance:
        worth, items = values.build(*draft)
        for item, row in zip(items, draft.rows, strict=True):
            pairs = enumerate(row[first:]) if dense else zip(map(int, row[first::2]), row[first + 1 :: 2], strict=True)
            item["weight"] = {dimension: amount for dimension, amount in sorted(pairs) if amount}
        return validated(kind, header(len(items)) | {"objective": worth, "items": items})

    def cells(amounts: Any) -> tuple[float, ...]:
        if dense:
            return tuple(amounts.get(dimension, 0.0) for dimension in range(dimensions))
        return sum(amounts.items(), ()) + (0.0, 0.0) * (slots - len(amounts))

    def read(instance: Any) -> Draft:
        rows, shared = values.read(instance.options)
        return Draft(tuple(row + cells(item.weight) for row, item in zip(rows, instance.views, strict=True)), shared)

    columns = values.columns + slot * slots
    conditions = {} if dense else {place: place + 1 for place in range(first, len(columns), 2)}
    make_buffer = partial(instance_buffer, values=values, slots=slots) if instance_buffer else None
    return TableSpace(
        n, columns, values.shared, make, not kind.random_order, read, conditions, make_buffer, values.keys
    )
