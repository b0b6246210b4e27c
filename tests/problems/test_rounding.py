"""The faults that a search would exploit: weights at the tolerance, values across 24 decades, near-equal densities."""

import itertools
from random import Random

import pytest

import secgym
from secgym.base import set_optimum as solver
from tests.support import packing, secretary


class TakeWhatFits:
    def arrive(self, item, game):
        if game.fits(item):
            game.accept(item)


@pytest.mark.parametrize("nodes", [10**6, -1000], ids=["enumeration", "HiGHS"])
@pytest.mark.parametrize(("excess", "held"), [(0, 2), (9e-10, 2), (1e-9, 2), (1.1e-9, 1), (2e-9, 1), (8e-7, 1)])
def test_algorithms_and_the_optimum_agree_on_what_fits(excess, held, nodes, monkeypatch):
    monkeypatch.setattr(solver, "_THOROUGH_NODES", nodes)
    instance = packing([(1, [0.5, 0.1]), (1, [0.5 + excess, 0.1])])
    scores = [secgym.evaluate(instance, algorithm) for algorithm in ("greedy", "best-subset", TakeWhatFits)]
    assert [(score.value, score.opt) for score in scores] == [(held, held)] * 3


@pytest.mark.parametrize(
    ("weights", "capacity", "held"),
    [([0.1, 0.2], 0.3, 2), ([0.5, 0.5 + 1e-9], 1, 1), ([5e9, 5e9], 1e10, 2), ([5e9, 5e9 + 1], 1e10, 1), ([0, 1], 0, 1)],
)
def test_a_capacity_holds_what_sums_to_it_and_no_more(weights, capacity, held):
    items = [{"value": 1, "weight": {0: weight}} for weight in weights]
    score = secgym.evaluate({"problem": "submodular-packing", "capacities": [capacity], "items": items}, TakeWhatFits)
    assert (score.value, score.opt) == (held, held)


def test_what_fits_does_not_depend_on_the_order_of_summation():
    weights = [0.1, 0.2, 0.3, 0.4 + 1e-9]
    orders = (packing([(1, [weight]) for weight in order]) for order in itertools.permutations(weights))
    assert len({secgym.evaluate(instance, "greedy").value for instance in orders}) == 1


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_the_scale_of_the_values_does_not_matter(scale):
    rng = Random(1)
    pairs = [(rng.uniform(1, 50), [rng.uniform(0.05, 0.7) for _ in range(3)]) for _ in range(40)]
    usual, scaled = (secgym.evaluate(packing([(v * s, w) for v, w in pairs]), "density-disposal") for s in (1, scale))
    assert scaled.ratio == usual.ratio


def test_tiny_values_keep_their_ranks_beside_huge_ones():
    """Sums of 1e12 and 1e-12 tie in floats, but the small items still use up places."""
    far, near = secretary([1e12] + [rank * 1e-12 for rank in range(1, 10)], 2), secretary([1e8, *range(1, 10)], 2)
    ratios = [secgym.evaluate(instance, "sample-and-resolve").ratio for instance in (far, near)]
    assert ratios == pytest.approx([0.470952, 0.470952], abs=1e-6)


def test_densities_that_are_equal_as_written_tie_and_nearly_equal_ones_do_not():
    def survivors(second_value):
        instance = packing([(0.9, [0.3]), (second_value, [0.45]), (100, [0.3])])
        return [
            move.item for move in secgym.replay(instance, "density-disposal").steps[-1].moves if move.verb == "drop"
        ]

    assert (survivors(1.35), survivors(1.35 * (1 - 1e-15)), survivors(1.35 * (1 - 1e-9))) == ([0], [0], [1])
