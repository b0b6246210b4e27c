"""The exact black box on a linear objective: a maximum-weight bipartite matching, in polynomial time.

Among matchings whose weight is within the share `tie` of the largest, it gives the one with the fewest edges, and then
with the lowest edge numbers. The method is successive shortest paths in a flow network: a source, the arriving
vertices, the offline vertices and a sink, where an edge costs minus its weight.
"""

from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.kernels import kernel

_SOURCE = 0
_SINK = 1
_FIRST_VERTEX = 2


class _Network(NamedTuple):
    """Arcs come in opposite pairs, a and a ^ 1. Arc 2e is edge e, and is closed while e is in the matching."""

    head: Ints
    cost: Floats
    is_open: Ints
    first: Ints
    """The first arc out of each node, or -1."""
    following: Ints
    """The next arc out of the same node, or -1."""
    potential: Floats
    """For each node. No open arc costs less than the rise in potential along it, as Dijkstra's algorithm needs."""


@kernel
def best_matching(left: Ints, right: Ints, weights: Floats, vertices: int, tie: float) -> Ints:
    """A 1 for each chosen edge. The weights are positive, and both sides' ends are numbered together from 0."""
    network = _network(left, right, weights, vertices)
    total, loss = 0.0, 0.0
    while loss < np.inf:  # one edge more, while that loses nothing
        total -= loss
        loss = _augment(network, _SOURCE, _SINK, 0.0)
    slack, loss = tie * total, 0.0
    while loss < np.inf:  # one edge fewer, while that is a tie
        slack -= loss
        loss = _augment(network, _SINK, _SOURCE, slack)
    chosen = np.zeros(len(weights), np.int64)
    for edge in range(len(weights)):  # keep each edge that can be swapped in, along a cycle, for what slack is left
        if network.is_open[2 * edge]:
            start, end = network.head[2 * edge], network.head[2 * edge + 1]
            network.is_open[2 * edge] = 0
            loss = _augment(network, start, end, slack + weights[edge]) - weights[edge]
            if loss == np.inf:
                continue
            slack -= max(0.0, loss)
        chosen[edge], network.is_open[2 * edge + 1] = 1, 0
    return chosen


@kernel
def _network(left: Ints, right: Ints, weights: Floats, vertices: int) -> _Network:
    edges, nodes = len(weights), _FIRST_VERTEX + vertices
    arcs = 2 * (edges + vertices)
    head, cost, is_open = np.zeros(arcs, np.int64), np.zeros(arcs), np.zeros(arcs, np.int64)
    first, following, potential = np.zeros(nodes, np.int64), np.zeros(arcs, np.int64), np.zeros(nodes)
    for edge in range(edges):
        one, other, weight = left[edge] + _FIRST_VERTEX, right[edge] + _FIRST_VERTEX, weights[edge]
        head[2 * edge], head[2 * edge + 1], cost[2 * edge], cost[2 * edge + 1] = other, one, -weight, weight
        from_source, to_sink = 2 * (edges + left[edge]), 2 * (edges + right[edge])
        head[from_source], head[from_source + 1], head[to_sink], head[to_sink + 1] = one, _SOURCE, _SINK, other
        is_open[2 * edge] = is_open[from_source] = is_open[to_sink] = 1
        potential[other] = min(potential[other], -weight)
        potential[_SINK] = min(potential[_SINK], -weight)
    for node in range(nodes):
        first[node] = -1
    for arc in range(arcs):
        if is_open[arc] or is_open[arc ^ 1]:
            following[arc], first[head[arc ^ 1]] = first[head[arc ^ 1]], arc
    return _Network(head, cost, is_open, first, following, potential)


@kernel
def _augment(network: _Network, start: int, end: int, most: float) -> float:
    """Send a unit along the cheapest path and return its cost. If that is over `most`, do nothing and return inf."""
    head, cost, is_open, first, following, potential = network
    nodes, limit = len(first), most + potential[start] - potential[end]
    if limit < 0:
        return np.inf
    distance, arriving, frontier = np.zeros(nodes), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        distance[node] = np.inf
    distance[start], node, waiting = 0.0, start, 0
    while node != end:
        arc = first[node]
        while arc >= 0:
            if is_open[arc]:
                onward = head[arc]
                length = distance[node] + max(0.0, cost[arc] + potential[node] - potential[onward])  # for rounding
                if length <= limit and length < distance[onward]:
                    if distance[onward] == np.inf:
                        frontier[waiting] = onward
                        waiting += 1
                    distance[onward], arriving[onward] = length, arc
            arc = following[arc]
        if waiting == 0:
            return np.inf
        nearest = 0
        for place in range(1, waiting):
            if distance[frontier[place]] < distance[frontier[nearest]]:
                nearest = place
        waiting -= 1
        node, frontier[nearest] = frontier[nearest], frontier[waiting]
    for each in range(nodes):
        potential[each] += min(distance[each], distance[end])
    total = 0.0
    while node != start:
        arc = arriving[node]
        is_open[arc], is_open[arc ^ 1], node = 0, 1, head[arc ^ 1]
        total += cost[arc]
    return total
