"""Turns the table read from another format's file into an instance of `submodular-matching`."""

import warnings
from typing import Any

from secgym.model.contents import BidTable


def from_market(market: BidTable) -> dict[str, Any]:
    """An item has an edge to each agent that values it."""
    warnings.warn("costs and budgets play no part in a matching: each agent takes one item", stacklevel=2)
    edges = ([{"to": agent, "value": value} for agent, value in enumerate(row) if value] for row in market.values)
    return {"items": [{"name": name, "edges": each} for name, each in zip(market.names, edges, strict=True)]}
