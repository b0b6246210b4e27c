"""Turns the table read from another format's file into an instance of `vector-packing`."""

import warnings
from typing import Any

from secgym.errors import BadInput
from secgym.model.contents import Capacity, ItemTable, listing, warn_if_heavy

from .instance import TOL


def from_goods(goods: ItemTable, capacity: Capacity = None, objective: dict[str, Any] | None = None) -> dict[str, Any]:
    """Weights become shares of the capacities, and the slack is what the largest leaves."""
    shares = goods.shares(capacity)
    objective, items = goods.valued(objective)
    goods.ignore("parts")
    heaviest = [max(weight.values(), default=0.0) for weight in shares]
    fitting = [index for index, share in enumerate(heaviest) if share <= 1 + TOL]
    if len(fitting) < len(items):
        if not fitting:
            raise BadInput("every item weighs more than the capacity: give that with --set capacity=C")
        lost = [goods.names[index] or f"item {index}" for index, share in enumerate(heaviest) if share > 1 + TOL]
        if goods.capacities is None and capacity is None:
            warn_if_heavy(heaviest, f"are left out, as heavier than a capacity: {listing(lost)}")
        else:
            warnings.warn(f"left out, as heavier than a capacity: {listing(lost)}", stacklevel=2)
        items = [item | {"name": item["name"] or f"item {index}"} for index, item in enumerate(items)]
    if (spare := TOL * max(goods.limits(capacity), default=0.0)) >= 1:
        warnings.warn(
            f"this problem's tolerance lets a load pass the largest capacity by {spare:g}, "
            "so the optimum may be above the file's own",
            stacklevel=2,
        )
    return {
        "dimensions": goods.dimensions,
        "slack": max(0.0, 1 - max((heaviest[index] for index in fitting), default=0.0)),
        "objective": objective,
        "items": [items[index] | {"weight": shares[index]} for index in fitting],
    }
