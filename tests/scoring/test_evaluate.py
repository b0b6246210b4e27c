import math
import tracemalloc

import numpy as np
import pytest

import secgym
from secgym.algorithm import Compiled
from secgym.kernels import kernel
from secgym.scoring.sampling import RunningStats
from secgym.scoring.schedule import Schedule
from tests.support import packing, secretary

ONE_ITEM = packing([(1, [0.5])])
TEN = secretary([1e8, *range(1, 10)], 2)


def acting(decide):
    class Coined:
        def arrive(self, item, game):
            if decide(game.coins) and game.fits(item):
                game.accept(item)

    return Coined


@pytest.mark.parametrize(
    ("decide", "chance"),
    [
        (lambda coins: coins.flip(0.3), 0.3),
        (lambda coins: coins.flip(1e-12), 1e-12),
        (lambda coins: coins.choice("abc") == "b", 1 / 3),
        (lambda coins: coins.binomial(5, 0.2) == 2, math.comb(5, 2) * 0.2**2 * 0.8**3),
        (lambda coins: coins.pick(4) == 0 or (coins.flip() and coins.pick(3) > 0), 1 / 4 + 3 / 4 / 3),
    ],
)
def test_discrete_coins_are_enumerated_and_sampled_alike(decide, chance):
    exact, sampled = secgym.evaluate(ONE_ITEM, acting(decide)), secgym.evaluate(ONE_ITEM, acting(decide), episodes=3000)
    assert exact.exact and exact.ratio == pytest.approx(chance, rel=1e-12) and exact.interval == (exact.ratio,) * 2
    assert sampled.interval[0] <= chance <= sampled.interval[1] < sampled.interval[0] + 0.07


def heads_in_a_row(coins):
    return next(count for count in range(10**6) if coins.flip()) == 1


@pytest.mark.parametrize("decide", [lambda coins: coins.uniform() < 0.25, heads_in_a_row])
def test_coins_without_a_finite_tree_cannot_be_exact(decide):
    with pytest.raises(secgym.BadInput, match=r"out of reach.*--episodes"):
        secgym.evaluate(ONE_ITEM, acting(decide), exact=True)
    assert secgym.evaluate(ONE_ITEM, acting(decide), episodes=4000).ratio == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    ("instance", "algorithm", "method"),
    [
        (ONE_ITEM, "greedy", "one run"),
        (TEN, "dynkin", "subset DP"),
        (secretary(range(6), 2), "kleinberg", "enumeration"),
        (secretary(range(30), 2), "dynkin", "Monte Carlo"),
    ],
)
def test_the_method_is_chosen_and_named(instance, algorithm, method):
    assert secgym.evaluate(instance, algorithm).method == method


def test_sampled_orders_are_uniform():
    schedule, counts = Schedule(4, True, seed=5), {}
    for _ in range(24_000):
        schedule.advance()
        counts[tuple(schedule.order)] = counts.get(tuple(schedule.order), 0) + 1
    assert len(counts) == 24
    assert sum((count - 1000) ** 2 / 1000 for count in counts.values()) < 49.7  # chi-squared, 23 degrees, p = 0.001


def test_a_seed_gives_the_same_result_at_any_thread_count_and_another_seed_another():
    scores = [secgym.evaluate(TEN, "kleinberg", episodes=150_001, seed=7, threads=threads) for threads in (1, 2, 5)]
    assert scores[0] == scores[1] == scores[2]
    assert secgym.evaluate(TEN, "kleinberg", episodes=150_001, seed=8).value != scores[0].value


def test_intervals_cover_the_exact_value():
    intervals = [secgym.evaluate(TEN, "sample-and-resolve", episodes=2000, seed=seed).interval for seed in range(60)]
    assert sum(low <= 0.470952 <= high for low, high in intervals) >= 57


def test_the_interval_covers_value_that_no_episode_has_shown():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        tally = RunningStats()
        tally.add(np.where(rng.random(1000) < 1e-3, 1.0, 1e-9))
        covered += tally.interval(1.0)[0] <= 1e-3 <= tally.interval(1.0)[1]
    assert covered >= 190


def test_sampling_allocates_no_array_as_long_as_the_episodes():
    secgym.evaluate(TEN, "dynkin", episodes=10)
    tracemalloc.start()
    secgym.evaluate(TEN, "dynkin", episodes=2_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2_000_000 / 4


@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e90])
def test_an_interval_is_the_same_at_any_scale(scale):
    def interval(scale):
        return secgym.evaluate(secretary([scale * v for v in (1, 2, 3, 50, 4, 5)]), "dynkin", episodes=70_000).interval

    assert interval(scale) == pytest.approx(interval(1), rel=1e-9)


class Boastful(secgym.Algorithm):
    def arrive(self, item, game):
        if game.fits(item):
            game.accept(item)

    def bound(self, instance, optimum):
        return secgym.Bound(0.5, "a wrong theorem")


@pytest.mark.parametrize(("episodes", "violates"), [(None, True), (3000, True), (5, False)])
def test_a_violation_needs_the_whole_interval_under_the_bound(episodes, violates):
    assert secgym.evaluate(secretary([100, 1, 1, 1]), Boastful, episodes=episodes).violates_bound is violates


@kernel
def _earn_nothing(data, order, coins):
    return 0.0


def test_a_kernel_that_disagrees_with_arrive_is_refused():
    class Divided(Boastful):
        def compiled(self, instance):
            return Compiled(_earn_nothing, 0)

    with pytest.raises(secgym.BadInput, match="one of its two definitions is wrong"):
        secgym.evaluate(ONE_ITEM, Divided)


def test_a_plain_class_may_use_any_names_of_its_own():
    class Plain:
        bound, check, compiled, start = 3, "mate", None, 0

        def arrive(self, item, game):
            game.accept(item)

    assert secgym.evaluate(ONE_ITEM, Plain).ratio == 1


def test_a_hopeless_choice_is_refused_at_once_with_the_faster_one():
    items = [{"covers": [index, (7 * index + 1) % 1000, (13 * index + 5) % 1000]} for index in range(1000)]
    data = {"problem": "submodular-secretary", "k": 8, "objective": {"type": "coverage", "weights": [1] * 1000}}
    with pytest.raises(secgym.BadInput, match=r"an estimated .* s for each episode. Use --param blackbox=greedy"):
        secgym.evaluate(data | {"items": items}, "sample-and-resolve")
