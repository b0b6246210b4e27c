import numpy as np
import pytest

import secgym
from secgym.base import set_optimum

COUNT = 11
OBJECTIVES = {
    "linear": ({"type": "linear"}, lambda rng: {"value": 10 ** rng.uniform(-3, 3)}),
    "coverage": ({"type": "coverage", "weights": [*range(1, 16)]}, lambda rng: {"covers": rng.integers(0, 15, 3)}),
    "facility-location": ({"type": "facility-location"}, lambda rng: {"serves": rng.integers(0, 9, 4) / 8}),
    "budget-additive": ({"type": "budget-additive", "budget": 3.0}, lambda rng: {"value": rng.random()}),
}


def drawn(kind, seed):
    rng = np.random.default_rng(seed)
    objective, worth = OBJECTIVES[kind]
    items = [worth(rng) | {"weight": dict(enumerate(rng.integers(0, 10, 2) * 1.0))} for _ in range(COUNT)]
    return secgym.load(
        {"problem": "submodular-packing", "capacities": [17, 20], "objective": objective, "items": items}
    )


def by_brute_force(instance):
    weights = np.array([[item.weight[0], item.weight[1]] for item in instance.items])
    subsets = np.arange(2**COUNT)[:, None] >> np.arange(COUNT) & 1
    fitting = subsets[(subsets @ weights <= instance.capacities).all(axis=1)]
    return max(instance.objective.value([instance.views[index] for index in np.flatnonzero(row)]) for row in fitting)


@pytest.mark.parametrize("nodes", [set_optimum._THOROUGH_NODES, 0], ids=["enumeration", "HiGHS"])
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_it_agrees_with_brute_force(monkeypatch, kind, nodes):
    monkeypatch.setattr(set_optimum, "_THOROUGH_NODES", nodes)
    for seed in range(5):
        instance = drawn(kind, seed)
        best = secgym.optimum(instance)
        assert best.value == pytest.approx(by_brute_force(instance), rel=1e-12)
        assert best.settled


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_out_of_time_it_brackets_the_optimum(monkeypatch, kind):
    monkeypatch.setattr(set_optimum, "_THOROUGH_NODES", 0)
    for seed in range(5):
        instance = drawn(kind, seed)
        best = secgym.optimum(instance, seconds=1e-9)
        assert 0 < best.value <= by_brute_force(instance) <= best.upper_bound


@pytest.mark.parametrize("dimensions", [1, 2], ids=["knapsack", "HiGHS"])
@pytest.mark.parametrize(("excess", "optimum"), [(0, 21), (1e-10, 11)])
def test_a_hair_too_much_does_not_fit(monkeypatch, dimensions, excess, optimum):
    monkeypatch.setattr(set_optimum, "_THOROUGH_NODES", 0)
    pairs = [(10, 0.5), (11, 0.5 + excess), *[(1, 0.9)] * 30]
    items = [{"value": value, "weight": dict.fromkeys(range(dimensions), weight)} for value, weight in pairs]
    best = secgym.optimum({"problem": "submodular-packing", "capacities": [1] * dimensions, "items": items})
    assert (best.value, best.settled) == (optimum, True)


def test_a_large_secretary_instance_takes_the_k_best():
    values = np.random.default_rng(0).integers(0, 50, 500).tolist()
    best = secgym.optimum({"problem": "submodular-secretary", "k": 40, "items": [{"value": each} for each in values]})
    assert best.value == best.upper_bound == sum(sorted(values)[-40:])
