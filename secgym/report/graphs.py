"""Items that are really the edges or the vertices of a graph, in a graph's terms rather than as rows of zeros."""

from collections.abc import Callable
from typing import Any

from secgym.model.instance import Instance

_ITEMS_EXAMINED = 64
"""Whether an instance is a graph is judged by so many, as it is asked again for every item that is shown."""

Keys = dict[str, Any]


def as_graph(instance: Instance, keys: Keys) -> Keys:
    """An item's keys, rewritten if its instance is a graph. Nothing is lost."""
    if isinstance(keys.get("edges"), list):
        return _replaced(keys, {"edges"}, _matching_edges(keys["edges"]))
    for old, rewrite in _FORMS:
        if (new := rewrite(keys)) is not None:
            examined = [{key: getattr(item, key, None) for key in old} for item in instance.items[:_ITEMS_EXAMINED]]
            if all(rewrite(each) is not None for each in examined) and any(map(_needs_graph, examined)):
                return _replaced(keys, old, new)
    return keys


def _replaced(keys: Keys, old: set[str], new: Keys) -> Keys:
    return {key: part for key, part in keys.items() if key == "name"} | new | {k: keys[k] for k in keys if k not in old}


def _matching_edges(edges: list[Keys]) -> Keys:
    """An adjacency list, and beside it each edge's value, or the one that they share."""
    if not all(isinstance(edge, dict) and set(edge) == {"to", "value"} for edge in edges):
        return {"edges": edges}
    return {"neighbours": [edge["to"] for edge in edges], "value": _shared([edge["value"] for edge in edges])}


def _edge(keys: Keys) -> Keys | None:
    """An item with one weight on two dimensions is an edge between them. On one dimension it has a single end."""
    if not isinstance(weight := keys.get("weight"), dict):
        return None
    ends = sorted(int(end) for end, amount in weight.items() if amount)
    amounts = {amount for amount in weight.values() if amount}
    if len(ends) > 2 or len(amounts) > 1:
        return None
    return {"edge": " - ".join(map(str, ends))} | ({} if amounts <= {1} else {"weight": amounts.pop()})


def _neighbours(keys: Keys) -> Keys | None:
    """An item with a value and a cost for each agent is a vertex, whose neighbours are the agents that bid."""
    values, costs = keys.get("value"), keys.get("cost")
    if not (isinstance(values, list | tuple) and isinstance(costs, list | tuple)):
        return None
    bidders = [agent for agent, pair in enumerate(zip(values, costs, strict=False)) if any(pair)]
    if len({values[agent] for agent in bidders}) > 1 or len({costs[agent] for agent in bidders}) > 1:
        return None
    return {"neighbours": bidders} | ({"value": values[bidders[0]], "cost": costs[bidders[0]]} if bidders else {})


def _needs_graph(keys: Keys) -> bool:
    """A knapsack has no item with two ends, and a single agent no choice of neighbours."""
    return len(keys.get("weight") or keys.get("cost") or ()) > 1


def _shared(numbers: list[float]) -> Any:
    return numbers[0] if len(set(numbers)) == 1 else numbers


_FORMS: tuple[tuple[set[str], Callable[[Keys], Keys | None]], ...] = (
    ({"weight"}, _edge),
    ({"value", "cost"}, _neighbours),
)
"""The keys that each rewriting replaces."""
