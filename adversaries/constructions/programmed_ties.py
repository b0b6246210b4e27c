"""The construction `programmed-ties`, against `sample-and-resolve` for matching.

It anneals a table of matchings, then builds an instance on which the exact offline solver follows that table.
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
_FIRST_TEMPERATURE = 4e-4
_LAST_TEMPERATURE = 1e-5
_STEPS_PER_CALL = 2000
"""Ctrl-C is heard only between calls of compiled code."""
_RELABEL_CHANCE = 0.15


def programmed_instance(n: int, arrivals: int, steps: int, seed: int) -> tuple[list[float], list[dict[str, Any]]]:
    """The elements' weights and the items, against a sample of just under half of the arrivals."""
    sampled = math.ceil(arrivals / 2) - 1
    sample_chance = [
        math.perm(sampled, i) * math.perm(arrivals - sampled, n - i) / math.perm(arrivals, n) for i in range(n + 1)
    ]
    smallest = 1 + next(size for size, chance in enumerate(sample_chance) if chance)
    labels = np.random.default_rng(seed).integers(n, size=(n, n))
    np.fill_diagonal(labels, range(n))
    table, coins = np.tile(np.arange(n), (1 << n, 1)), new_state()
    coins[KEY] = seed
    deciding = np.array([subset for subset in range(1 << n) if subset.bit_count() >= smallest])
    sizes = np.array([subset.bit_count() for subset in range(1 << n)])
    for done in range(0, steps, _STEPS_PER_CALL):
        temperature = _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (done / steps)
        _anneal(
            table,
            labels,
            deciding,
            np.array(sample_chance)[sizes],
            sizes,
            min(_STEPS_PER_CALL, steps - done),
            temperature,
            coins,
        )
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
def _ratio(table: Ints, labels: Ints, sample_chance: Floats, sizes: Ints) -> float:
    """The expected share of the heavy elements that the algorithm gets, over every sample and order of the rest."""
    n, total = len(labels), 0.0
    stack, mass = np.zeros((n * n + 1, 3), np.int64), np.zeros(n * n + 1)
    for sample in range(1 << n):
        depth = int(sample_chance[sample] > 0)
        stack[0, 0], stack[0, 1], stack[0, 2], mass[0] = sample, 0, 0, sample_chance[sample]
        while depth > 0:
            depth -= 1
            arrived, vertices, elements = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            share = mass[depth] / max(1, n - sizes[arrived])
            for item in range(n):
                if not arrived >> item & 1:
                    vertex = table[arrived | 1 << item, item]
                    element = 0 if vertices >> vertex & 1 else 1 << labels[item, vertex]
                    total += share * (element & ~elements != 0)
                    if sizes[arrived] < n - 1:
                        stack[depth, 0], stack[depth, 1] = arrived | 1 << item, vertices | 1 << vertex
                        stack[depth, 2], mass[depth] = elements | element, share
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
    table: Ints,
    labels: Ints,
    deciding: Ints,
    sample_chance: Floats,
    sizes: Ints,
    steps: int,
    temperature: float,
    coins: State,
) -> None:
    """A step shuffles one row of the table, which is always a permutation of the vertices, or relabels one edge."""
    n, ratio = len(labels), _ratio(table, labels, sample_chance, sizes)
    for _ in range(steps):
        subset, item, vertex = deciding[pick(coins, len(deciding))], pick(coins, n), pick(coins, n)
        row, label = table[subset].copy(), labels[item, vertex]
        if uniform(coins) < _RELABEL_CHANCE:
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
        candidate = _ratio(table, labels, sample_chance, sizes) if legal else np.inf
        if candidate <= ratio - temperature * math.log(1 - uniform(coins)):
            ratio = candidate
        else:
            labels[item, vertex] = label
            for place in range(n):
                table[subset, place] = row[place]
