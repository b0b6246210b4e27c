"""Turns the table read from another format's file into an instance of `submodular-secretary`."""

from typing import Any

from secgym.model.contents import ItemTable


def from_goods(goods: ItemTable, objective: dict[str, Any] | None = None) -> dict[str, Any]:
    """No file says how many items may be taken, so `k` is left to the user."""
    objective, items = goods.valued(objective)
    goods.ignore("weights", "parts")
    return {"objective": objective, "items": items}
