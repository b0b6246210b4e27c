import numpy as np
import pytest

from adversaries.local.cmaes import CMAES, usual_size


def minimum(cost, n, low, high):
    strategy = CMAES.around(np.zeros(n), np.full(n, low), np.full(n, high), 0.3, 2 * usual_size(n), seed=0)
    while not strategy.converged and strategy.generation < 1500:
        points = strategy.pending()
        strategy.tell([float(cost(point)) for point in points])
    return points[0]


def test_it_follows_the_curved_valley_of_rosenbrocks_function():
    def rosenbrock(x):
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    assert minimum(rosenbrock, 6, -2.0, 2.0) == pytest.approx(np.ones(6), abs=1e-5)


def test_it_meets_a_bound_exactly():
    found = minimum(lambda x: ((x - [3, 0.5, -3]) ** 2).sum(), 3, -1.0, 1.0)
    assert (found[0], found[2]) == (1, -1) and found[1] == pytest.approx(0.5, abs=1e-3)
