"""Turns the table read from another format's file into an instance of `submodular-packing`."""

import warnings
from typing import Any

from secgym.model.contents import Capacity, ItemTable, warn_if_heavy


def from_goods(
    goods: ItemTable, capacity: Capacity = None, objective: dict[str, Any] | None = None, capacities: Any = None
) -> dict[str, Any]:
    """A file's own capacities and weights stay as they are. Where it has none, `capacity` divides the weights."""
    limits, weights = goods.limits(capacity), goods.need("weights")
    if goods.capacities is None:
        limits, weights = [1.0] * len(limits), goods.shares(capacity)
    if capacities is not None:
        limits = capacities
    elif goods.capacities is None and capacity is None:
        warn_if_heavy(max(weight.values(), default=0.0) for weight in weights)
    elif all(any(amount > limits[dimension] for dimension, amount in weight.items()) for weight in weights):
        warnings.warn("no item fits within the capacity, so the optimum is 0", stacklevel=2)
    objective, items = goods.valued(objective)
    goods.ignore("parts")
    items = [item | {"weight": weight} for item, weight in zip(items, weights, strict=True)]
    return {"capacities": limits, "objective": objective, "items": items}
