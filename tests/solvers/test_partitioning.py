"""The offline solvers of bin packing, scheduling and paging, against brute force."""

import math
from functools import cache
from itertools import product
from random import Random

import numpy as np
import pytest

from secgym.solvers import bin_packing, makespan, paging, partitioning


def partitions(sizes):
    """The loads of every way to share the sizes among any number of bins."""
    ways = {()}
    for size in sizes:
        ways = {
            tuple(sorted((*way[:place], sum(way[place : place + 1]) + size, *way[place + 1 :])))
            for way in ways
            for place in range(len(way) + 1)
        }
    return ways


def loads_of(sizes, homes):
    return np.bincount(homes, sizes)


def small_lists(count):
    rng = Random(0)
    for _ in range(count):
        low, high = rng.choice([(1, 20), (4, 11), (5, 9), (3, 14)])
        yield [rng.randint(low, high) for _ in range(rng.randint(1, 8))]


def test_bin_packing_equals_brute_force():
    beyond_bound = 0
    for sizes in small_lists(250):
        fewest = min(len(way) for way in partitions(sizes) if max(way) <= 20)
        shares, room = [size / 20 for size in sizes], 1 + 1e-9
        homes, least = bin_packing.pack(shares, room, 0)
        assert bin_packing.fewest_bins(shares, room) == max(homes) + 1 == least == fewest
        assert loads_of(sizes, homes).max() <= 20
        bound = bin_packing.lower_bound(partitioning.falling(shares)[0], room)
        assert math.ceil(sum(sizes) / 20) <= bound <= fewest
        beyond_bound += bound < fewest
    assert beyond_bound


def test_makespan_equals_brute_force():
    for sizes in small_lists(120):
        ways = partitions(sizes)
        for machines, unit in product((1, 2, 3, 4), (1, 0.1)):
            least = unit * min(max(way) for way in ways if len(way) <= machines)
            jobs = [unit * size for size in sizes]
            homes, bound = makespan.schedule(jobs, machines, 0)
            assert bound is None and max(homes) < machines
            assert loads_of(jobs, homes).max() == pytest.approx(least)
            assert makespan.least_makespan(jobs, machines) == pytest.approx(least)
            assert makespan.lower_bound(partitioning.falling(jobs)[0], machines) <= least + 1e-9


def test_a_planted_packing_is_found_where_best_fit_decreasing_fails():
    sizes = [51, 26, 23] * 12 + [27, 27, 23, 23] * 6
    assert max(bin_packing.pack(sizes, 100, 0)[0]) + 1 == 22  # with no time: Johnson's 11/9
    homes, least = bin_packing.pack(sizes, 100, 60)
    assert max(homes) + 1 == least == 18 and loads_of(sizes, homes).max() == 100


def test_a_schedule_is_bracketed_without_time_and_proved_with_it():
    jobs = [max(10, 19 - place // 2) for place in range(21)]
    homes, bound = makespan.schedule(jobs, 10, 0)
    assert (loads_of(jobs, homes).max(), bound) == (39, 30)
    homes, bound = makespan.schedule(jobs, 10, 60)
    assert (loads_of(jobs, homes).max(), bound) == (30, None)


def test_the_kernels_give_the_same_compiled_and_interpreted(both_ways):
    sizes, homes = np.array([7.0, 6, 5, 5, 4, 4, 3]), np.zeros(7, dtype=np.int64)
    assert partitioning.branch(sizes, 3, 20.0, 0.0, 10**6, homes) == (12, True)
    assert partitioning.branch(sizes, 3, 20.0, 0.0, 3, homes) == (math.inf, False)
    homes, loads = np.arange(7), sizes.copy()
    partitioning.exchange(sizes, homes, loads, 12.0, 1.0, 0.01, 0, 300)
    assert (np.bincount(homes, sizes, 7) == loads).all() and np.count_nonzero(loads) == 3


def test_belady_equals_brute_force():
    rng = Random(0)
    for _ in range(200):
        k, requests = rng.randint(1, 3), [rng.randrange(5) for _ in range(rng.randint(0, 12))]

        @cache
        def misses(rest, held):
            if not rest:
                return 0
            if rest[0] in held:
                return misses(rest[1:], held)
            return 1 + min(misses(rest[1:], held - {page} | {rest[0]}) for page in held)

        evicted = [page for page in paging.evictions(requests, k) if page is not None]
        assert len(evicted) == misses(tuple(requests), frozenset(range(k)))
