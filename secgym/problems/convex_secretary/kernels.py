"""The rules for compiled algorithms: `new_hand`, then `gain` and `accept`, then `earned`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints
from secgym.errors import IllegalMove
from secgym.kernels import kernel, lean_kernel

from .costs import Curves, net, rise
from .items import Sized
from .matroids import Graphic, Laminar, Matroid, Partition, Uniform

LIMIT, PARENT = range(2)


class MatroidArrays(NamedTuple):
    """A matroid as arrays: a graph, or else nested sets, of which uniform and partition matroids are special cases."""

    graphic: bool
    places: Ints
    """A row for each item: its lower and higher vertex, or its smallest set twice. -1 if nothing constrains it."""
    nodes: Ints
    """A row for each set or vertex, with its LIMIT and its PARENT or -1."""


class ConvexArrays(NamedTuple):
    """`instance.table`: an instance as arrays. `sizes` has a row for each item."""

    values: Floats
    sizes: Ints
    curves: Curves
    layout: MatroidArrays
    tie: float


class Hand(NamedTuple):
    """The set held so far. All zeros while it is empty."""

    held: NDArray[np.bool_]
    loads: Ints
    used: Ints
    """For each set, its items held. For each vertex, 1 + the vertex that it hangs from, or 0 at a root."""
    profit: Floats
    """One entry."""


def tabulate_matroid(matroid: Matroid | None, items: Sequence[Sized]) -> MatroidArrays:
    places = np.full((len(items), 2), -1)
    nodes: list[tuple[int, int]] = []
    match matroid:
        case Uniform():
            places[:], nodes = 0, [(matroid.rank, -1)]
        case Partition() | Laminar():
            places.T[:] = [-1 if item.part is None else item.part for item in items]
            parents = getattr(matroid, "parents", [None] * len(matroid.capacities))
            nodes = [(limit, -1 if up is None else up) for limit, up in zip(matroid.capacities, parents, strict=True)]
        case Graphic():
            touched = sorted({end for item in items for end in item.ends or ()})
            number = {vertex: place for place, vertex in enumerate(touched)}
            places.T[0] = [number[min(item.ends)] if item.ends else -1 for item in items]
            places.T[1] = [number[max(item.ends)] if item.ends else -1 for item in items]
            nodes = [(1, -1)] * len(touched)
    return MatroidArrays(isinstance(matroid, Graphic), places, np.array(nodes, np.int64).reshape(-1, 2))


@lean_kernel
def _root(used: Ints, vertex: int) -> int:
    while used[vertex]:
        vertex = used[vertex] - 1
    return vertex


@lean_kernel
def admits(layout: MatroidArrays, used: Ints, item: int) -> bool:
    node = layout.places[item, 0]
    if layout.graphic and node >= 0:
        return _root(used, node) != _root(used, layout.places[item, 1])
    while node >= 0 and used[node] < layout.nodes[node, LIMIT]:
        node = layout.nodes[node, PARENT]
    return bool(node < 0)


@lean_kernel
def occupy(layout: MatroidArrays, used: Ints, item: int) -> int:
    """Add an item that the matroid admits. `vacate` undoes the latest addition, given the node returned here."""
    first = node = layout.places[item, 0]
    if layout.graphic and node >= 0:
        lower, upper = _root(used, node), _root(used, layout.places[item, 1])
        if lower * 2654435761 % 2**32 > upper * 2654435761 % 2**32:  # linking by a hash keeps the trees shallow
            lower, upper = upper, lower
        used[lower] = upper + 1
        return lower
    while node >= 0:
        used[node] += 1
        node = layout.nodes[node, PARENT]
    return int(first)


@lean_kernel
def vacate(layout: MatroidArrays, used: Ints, node: int) -> None:
    while node >= 0:
        used[node] = 0 if layout.graphic else used[node] - 1
        node = layout.nodes[node, PARENT]


@kernel
def new_hand(table: ConvexArrays) -> Hand:
    count, dimensions = table.sizes.shape
    used = np.zeros(len(table.layout.nodes), np.int64)
    return Hand(np.zeros(count, np.bool_), np.zeros(dimensions, np.int64), used, np.zeros(1))


@lean_kernel
def gain(table: ConvexArrays, hand: Hand, item: int) -> float:
    """What an item that is not held would add to the profit; -inf if it does not fit."""
    cost = 0.0 if admits(table.layout, hand.used, item) else np.inf
    for dimension in range(len(hand.loads)):
        cost += rise(table.curves, dimension, hand.loads[dimension], table.sizes[item, dimension])
    return net(table.values[item], cost, table.tie)


@lean_kernel
def fits(table: ConvexArrays, hand: Hand, item: int) -> bool:
    return gain(table, hand, item) > -np.inf


@lean_kernel
def accept(table: ConvexArrays, hand: Hand, item: int) -> None:
    gained = gain(table, hand, item)
    if hand.held[item] or gained == -np.inf:
        raise IllegalMove("a compiled algorithm accepted an item that does not fit")
    hand.held[item] = True
    hand.profit[0] += gained
    occupy(table.layout, hand.used, item)
    for dimension in range(len(hand.loads)):
        hand.loads[dimension] += table.sizes[item, dimension]


@lean_kernel
def earned(table: ConvexArrays, hand: Hand) -> float:
    return float(hand.profit[0])


@kernel
def own_profits(table: ConvexArrays) -> Floats:
    hand, profits = new_hand(table), np.zeros(len(table.values))
    for item in range(len(profits)):
        profits[item] = gain(table, hand, item)
    return profits


# Their released names.
Table = ConvexArrays
Layout = MatroidArrays
