"""The compiled optima of subsets, against `secgym.optimum` on the instance that holds only those items."""

import dataclasses
from random import Random

import numpy as np
import pytest

import secgym
from secgym import registry
from secgym.base import lookup
from secgym.base.subset_optimum import subset_optimum
from secgym.envs.builder import coding_for
from secgym.objectives.sets import SetFunction
from tests.support import instances, packing, secretary

PROBLEMS = [
    "budgeted-allocation",
    "convex-secretary",
    "submodular-matching",
    "submodular-packing",
    "submodular-secretary",
    "vector-packing",
]


def check(instance, length, rng, rows=3):
    picks = np.array([rng.sample(range(len(instance.items)), length) for _ in range(rows)])
    optima = np.zeros(rows)
    subset_optimum(instance)(picks, optima)
    expected = [secgym.optimum(instance.reordered(sorted(row))).value for row in picks.tolist()]
    assert optima == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_instances_of_every_setting_with_ties_and_exact_fits(problem, both_ways):
    rng = Random(0)
    for instance in (each.padded for each in instances(problem, 8, 60)):
        if getattr(instance, "linear", True):
            check(instance, rng.randint(1, len(instance.items)), rng)
        else:
            assert subset_optimum(instance) is None


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        *((problem, {}) for problem in PROBLEMS),
        ("budgeted-allocation", {"agents": 5, "high": 1}),
        ("convex-secretary", {"n": 16}),
        ("convex-secretary", {"n": 16, "cost": "capacity"}),
        ("submodular-matching", {"objective": "coverage", "n": 5}),
        ("submodular-packing", {"n": 16, "dimensions": 3}),
    ],
)
def test_episodes_of_the_built_in_distribution(problem, settings):
    settings, rng = registry.problem(problem).settings(**settings), Random(0)
    check(coding_for(problem, settings).typical(rng, 100), settings.n, rng, rows=8)


def test_a_subset_that_is_too_hard_is_nan_and_leaves_the_next_alone():
    # Value equals weight and no set fills the capacity, so no bound cuts anything.
    instance = packing([(2 / 41, [2 / 41])] * 40 + [(0.5, [0.5])] * 39)
    optima = np.zeros(2)
    subset_optimum(instance)(np.array([range(40), range(39, 79)]), optima)
    assert np.isnan(optima[0]) and optima[1] == 1


def test_what_has_no_compiled_way(monkeypatch):
    assert subset_optimum(instances("bin-packing", 4)[0]) is None
    assert subset_optimum(secretary([1, 2]).replace(objective=SetFunction(function=len))) is None
    instance = secretary([1, 2])
    changed = dataclasses.replace(lookup.problem(instance.problem), solve=lambda instance, seconds: ([], None))
    monkeypatch.setattr(lookup, "problem", lambda name: changed)
    assert subset_optimum(instance) is None


def test_an_index_out_of_range_is_refused():
    with pytest.raises(ValueError, match="from 0 to 1"):
        subset_optimum(secretary([1, 2]))(np.array([[2]]), np.zeros(1))
