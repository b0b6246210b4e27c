"""The machinery of `programmed-ties`: anneal a table of matchings, then build an instance whose exact box follows it.

There are n items, n vertices and n heavy elements. Edge (item, vertex) covers the heavy element `labels[item, vertex]`.
For each set S of items, `table[S]` matches all of S with no heavy element twice, so it is one of the best matchings.
"""

import math
from typing import Any

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.coins import KEY, State, new_state, pick, uniform
from secgym.kernels import kernel

_HEAVY = 1e9
_HOT, _COLD = 4e-4, 1e-5


def programmed_instance(n: int, arrivals: int, moves: int, seed: int) -> tuple[list[float], list[dict[str, Any]]]:
    """The elements' weights and the items, against a sample of just under half of the arrivals."""
    sampled = math.ceil(arrivals / 2) - 1
    start = [
        math.perm(sampled, i) * math.perm(arrivals - sampled, n - i) / math.perm(arrivals, n) for i in range(n + 1)
    ]
    smallest = 1 + next(size for size, chance in enumerate(start) if chance)
    labels = np.random.default_rng(seed).integers(n, size=(n, n))
    np.fill_diagonal(labels, range(n))
    table, coins = np.tile(np.arange(n), (1 << n, 1)), new_state()
    coins[KEY] = seed
    deciding = np.array([subset for subset in range(1 << n) if subset.bit_count() >= smallest])
    sizes = np.array([subset.bit_count() for subset in range(1 << n)])
    for done in range(0, moves, 2000):  # in slices, so that Ctrl-C is heard
        heat = _HOT * (_COLD / _HOT) ** (done / moves)
        _anneal(table, labels, deciding, np.array(start)[sizes], sizes, min(2000, moves - done), heat, coins)
    return _realised(table, labels, deciding.tolist())


def _realised(table: Ints, labels: Ints, subsets: list[int]) -> tuple[list[float], list[dict[str, Any]]]:
    """Tiny element (S, u) is covered by u's edge in table[S] and by every edge of the items outside S. So it is at
    stake only on subsets of S, and on S itself it outweighs u's elements for all larger sets together.
    """
    n = len(labels)
    members = {subset: [item for item in range(n) if subset >> item & 1] for subset in subsets}
    used = sorted({(item, int(table[subset, item])) for subset in subsets for item in members[subset]})
    covers = {edge: [int(labels[edge])] for edge in used}
    by_size = {n: 1}
    for size in range(n - 1, 0, -1):
        by_size[size] = 1 + sum(math.comb(n - size, larger - size) * by_size[larger] for larger in by_size)
    weights = [_HEAVY] * n
    for subset, items in members.items():
        for item in items:
            for edge in used:
                if edge == (item, table[subset, item]) or edge[0] not in items:
                    covers[edge].append(len(weights))
            weights.append(by_size[len(items)])
    edges = [
        [{"to": vertex, "covers": covers[owner, vertex]} for owner, vertex in used if owner == item]
        for item in range(n)
    ]
    return weights, [{"edges": own} for own in edges]


@kernel
def _ratio(table: Ints, labels: Ints, start: Floats, sizes: Ints) -> float:
    """The expected share of the heavy elements that the algorithm gets, over every sample and order of the rest."""
    n, total = len(labels), 0.0
    frames, mass = np.zeros((n * n + 1, 3), np.int64), np.zeros(n * n + 1)
    for sample in range(1 << n):
        depth = int(start[sample] > 0)
        frames[0, 0], frames[0, 1], frames[0, 2], mass[0] = sample, 0, 0, start[sample]
        while depth > 0:
            depth -= 1
            arrived, vertices, elements = frames[depth, 0], frames[depth, 1], frames[depth, 2]
            share = mass[depth] / max(1, n - sizes[arrived])
            for item in range(n):
                if not arrived >> item & 1:
                    vertex = table[arrived | 1 << item, item]
                    element = 0 if vertices >> vertex & 1 else 1 << labels[item, vertex]
                    total += share * (element & ~elements != 0)
                    if sizes[arrived] < n - 1:
                        frames[depth, 0], frames[depth, 1] = arrived | 1 << item, vertices | 1 << vertex
                        frames[depth, 2], mass[depth] = elements | element, share
                        depth += 1
    return total / n


@kernel
def _is_best(table: Ints, labels: Ints, subset: int) -> bool:
    elements = 0
    for item in range(len(labels)):
        if subset >> item & 1:
            if elements >> labels[item, table[subset, item]] & 1:
                return False
            elements |= 1 << labels[item, table[subset, item]]
    return True


@kernel
def _anneal(
    table: Ints, labels: Ints, deciding: Ints, start: Floats, sizes: Ints, moves: int, heat: float, coins: State
) -> None:
    """A move shuffles one row of the table, which is always a permutation of the vertices, or relabels one edge."""
    n, ratio = len(labels), _ratio(table, labels, start, sizes)
    for _ in range(moves):
        subset, item, vertex = deciding[pick(coins, len(deciding))], pick(coins, n), pick(coins, n)
        row, label = table[subset].copy(), labels[item, vertex]
        if uniform(coins) < 0.15:
            labels[item, vertex] = pick(coins, n)
            legal = True
            for other in deciding:
                legal = legal and _is_best(table, labels, other)
        else:
            legal = False
            for _ in range(30):
                one, two = pick(coins, n), pick(coins, n)
                table[subset, one], table[subset, two] = table[subset, two], table[subset, one]
                legal = one != two and (subset >> one & 1) == 1 and _is_best(table, labels, subset)
                if legal:
                    break
        candidate = _ratio(table, labels, start, sizes) if legal else np.inf
        if candidate <= ratio - heat * math.log(1 - uniform(coins)):
            ratio = candidate
        else:
            labels[item, vertex] = label
            for place in range(n):
                table[subset, place] = row[place]
