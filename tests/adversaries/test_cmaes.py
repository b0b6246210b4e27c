import numpy as np
import pytest

from adversaries.local.cmaes import CMAES, default_population


def minimum(cost, n, low, high):
    cmaes = CMAES.around(np.zeros(n), np.full(n, low), np.full(n, high), 0.3, 2 * default_population(n), seed=0)
    while not cmaes.converged and cmaes.generation < 1500:
        points = cmaes.pending()
        cmaes.tell([float(cost(point)) for point in points])
    return points[0]


def test_it_follows_the_curved_valley_of_rosenbrocks_function():
    def rosenbrock(x):
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    assert minimum(rosenbrock, 6, -2.0, 2.0) == pytest.approx(np.ones(6), abs=1e-5)


def test_it_meets_a_bound_exactly():
    found = minimum(lambda x: ((x - [3, 0.5, -3]) ** 2).sum(), 3, -1.0, 1.0)
    assert (found[0], found[2]) == (1, -1) and found[1] == pytest.approx(0.5, abs=1e-3)


def test_on_a_quadratic_the_covariance_becomes_a_multiple_of_the_inverse_hessian():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    root = np.geomspace(1, 1000, 5)[:, None] * rotation  # of a Hessian with condition number 10^6
    cmaes = CMAES.around(np.ones(5), np.full(5, -100.0), np.full(5, 100.0), 0.3, 2 * default_population(5), seed=0)
    while not cmaes.converged and cmaes.generation < 300:
        cmaes.tell(np.square(cmaes.pending() @ root.T).sum(axis=1).tolist())
    assert cmaes.converged and np.linalg.cond(root @ cmaes.covariance @ root.T) < 10
