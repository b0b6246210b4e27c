"""`density-disposal` compiled for a whole episode, in the symbols of `density_disposal.py`, which defines it.

`table` is the instance as arrays, `hand` is the set held so far, and an item's worth is its gain on arrival.
"""

import numpy as np

from secgym.arrays import Floats, Ints
from secgym.base.set_kernels import SetArrays, accept, drop, earned, new_hand
from secgym.coins import State
from secgym.kernels import kernel, lean_kernel
from secgym.objectives.compiled import absorb, gain

Constants = tuple[float, float, float, float, float]
"""beta, alpha, gamma, the saturating load, and the tolerance."""


@kernel
def play(data: tuple[SetArrays, Constants], order: Ints, coins: State) -> float:
    table, constants = data
    beta, alpha, _, _, tol = constants
    start, constraint, share = table.loads.start, table.loads.row, table.loads.share
    hand, levels = new_hand(table), np.zeros(table.worths.elements)
    slot = np.full(table.loads.rows, -1, np.int64)
    held, fractions, worths = np.empty(len(order), np.int64), np.empty(len(order)), np.empty(len(order))
    count = widest = 0
    for item in order:
        widest = max(widest, start[item + 1] - start[item])
    x, rates, weights = np.empty(len(order)), np.empty(len(order)), np.empty((min(len(order), 16), widest))
    scratch = np.empty(widest, np.int64), np.empty(widest), rates
    for item in order:
        if count > len(weights):
            weights = np.empty((2 * count, widest))
        # The held items' weights on the new item's dimensions.
        first, last = start[item], start[item + 1]
        for entry in range(first, last):
            slot[constraint[entry]] = entry - first
        for v in range(count):
            x[v] = fractions[v]
            for i in range(last - first):
                weights[v, i] = 0.0
            for entry in range(start[held[v]], start[held[v] + 1]):
                if slot[constraint[entry]] >= 0:
                    weights[v, slot[constraint[entry]]] = share[entry]
        for entry in range(first, last):
            slot[constraint[entry]] = -1

        worth = gain(table.worths, levels, item)
        theta = _grow(share[first:last], worth, weights, worths, x[:count], constants, table.tie, scratch)
        if theta < alpha - tol:
            continue
        before, count = count, 0
        for v in range(before):
            if x[v] > 0 and x[v] >= beta - tol:
                held[count], fractions[count], worths[count] = held[v], x[v], worths[v]
                count += 1
            else:
                drop(table, hand, held[v])
        accept(table, hand, item)
        held[count], fractions[count], worths[count] = item, theta, absorb(table.worths, levels, item)
        count += 1
    return earned(table, hand)


@lean_kernel
def _grow(
    w: Floats,
    worth: float,
    weights: Floats,
    worths: Floats,
    x: Floats,
    constants: Constants,
    tie: float,
    scratch: tuple[Ints, Floats, Floats],
) -> float:
    _, _, gamma, saturation, tol = constants
    victims, loads, rates = scratch
    for i in range(len(w)):
        victims[i] = -1
    theta = 0.0
    while theta < 1 - tol:
        price = 0.0
        for i in range(len(w)):
            others, least, candidate = 0.0, np.inf, -1
            for v in range(len(x)):
                others += x[v] * weights[v, i]
                if x[v] > 0 and weights[v, i] > 0 and worths[v] / weights[v, i] < least * (1 - tie):
                    least, candidate = worths[v] / weights[v, i], v
            loads[i] = theta * w[i] + others
            if victims[i] < 0 and loads[i] >= saturation - tol:
                victims[i] = candidate
            if victims[i] >= 0:
                price += w[i] * (worths[victims[i]] / weights[victims[i], i])
        if gamma * worth <= price:
            return theta

        step = 1 - theta
        for v in range(len(x)):
            rates[v] = 0.0
        for i in range(len(w)):
            v = victims[i]
            if v >= 0:
                rates[v] = max(rates[v], w[i] / weights[v, i])
                step = min(step, x[v] / rates[v])
        for i in range(len(w)):
            if victims[i] < 0 and loads[i] < saturation - tol:
                drain = 0.0
                for v in range(len(x)):
                    drain += rates[v] * weights[v, i]
                if w[i] > drain:
                    step = min(step, (saturation - loads[i]) / (w[i] - drain))
        theta += step
        for v in range(len(x)):
            x[v] = x[v] - step * rates[v] if x[v] - step * rates[v] > tol else 0.0
        for i in range(len(w)):
            if victims[i] >= 0 and x[victims[i]] == 0:
                victims[i] = -1
    return 1.0
