"""Turns the table read from another format's file into an instance of `convex-secretary`."""

import warnings
from collections.abc import Sequence
from typing import Any

from secgym import limits
from secgym.errors import BadInput
from secgym.model.contents import Capacity, ItemTable

from .instance import MOST_DIMENSIONS

_SQUARE = {"type": "power", "coefficient": 1.0, "exponent": 2.0}
_UNSET = object()  # as None is a matroid too: the free one


def from_goods(
    goods: ItemTable,
    capacity: Capacity = None,
    costs: list[dict[str, Any]] | None = None,
    k: int | None = None,
    matroid: Any = _UNSET,
) -> dict[str, Any]:
    """Weights are sizes, and capacities are costs. `k` is the most items to take, in all or from each part."""
    count, dimensions = len(goods.names), goods.dimensions
    if dimensions > MOST_DIMENSIONS or count * dimensions > limits.CELLS:
        raise BadInput(
            f"{count:,} items by {dimensions:,} dimensions, "
            f"and the limits are {MOST_DIMENSIONS:,} dimensions and {limits.CELLS:,} cells"
        )
    parts: Sequence[int | None] = [None] * count if goods.parts is None else goods.parts
    columns = zip(goods.names, goods.need("values"), goods.need("weights"), parts, strict=True)
    items = [
        {"name": name, "value": value, "size": _sizes(weight, dimensions, name or f"item {index}"), "part": part}
        for index, (name, value, weight, part) in enumerate(columns)
    ]
    goods.ignore("covers")
    if costs is not None and capacity is not None:
        raise BadInput("give either the setting capacity or the setting costs")
    costs = _costs(goods, capacity) if costs is None else costs
    return {"costs": costs, "matroid": _matroid(goods, k) if matroid is _UNSET else matroid, "items": items}


def _sizes(weight: dict[int, float], dimensions: int, name: str) -> list[int]:
    for size in weight.values():
        if not size.is_integer():
            raise BadInput(f"sizes are whole numbers, and that of {name!r} is {size!r}")
    return [int(weight.get(dimension, 0)) for dimension in range(dimensions)]


def _costs(goods: ItemTable, capacity: Capacity) -> list[dict[str, Any]]:
    if goods.capacities is None and capacity is None:
        warnings.warn("a size s costs s^2, as neither --set capacity nor --set costs says otherwise", stacklevel=2)
        return [_SQUARE] * goods.dimensions
    return [{"type": "capacity", "capacity": int(each)} for each in goods.limits(capacity)]


def _matroid(goods: ItemTable, k: int | None) -> dict[str, Any] | None:
    if goods.parts is not None:
        if k is None and len({*goods.parts}) < len(goods.parts):
            warnings.warn("one item may be taken from each part, as --set k does not say otherwise", stacklevel=2)
        return {"type": "partition", "capacities": [1 if k is None else k] * (max(goods.parts) + 1)}
    return None if k is None else {"type": "uniform", "rank": k}
