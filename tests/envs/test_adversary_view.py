"""The agent as the adversary: what it is paid, and what it may watch."""

import itertools
import math

import gymnasium
import numpy as np
import pytest

import secgym
from secgym import registry
from secgym.envs import env_id
from tests.envs.rollouts import actions_for, finish, total

PACKING = "secgym/VectorPackingAdversary-v0"


class Coin:
    def arrive(self, item, game):
        if game.fits(item) and game.coins.flip():
            game.accept(item)


class Picky(secgym.Algorithm):
    def arrive(self, item, game):
        pass

    def check(self, instance):
        if any(item.weight[0] > 0.5 for item in instance.items):
            raise secgym.BadInput("too heavy")


class Broken:
    def arrive(self, item, game):
        raise RuntimeError("oops")


@pytest.mark.parametrize("problem", registry.problem_names())
def test_the_return_is_the_certified_ratios_distance_from_one(problem):
    env = gymnasium.make(env_id(problem, "Adversary"), n=5)
    ratios = []
    for seed in range(8):
        env.reset(seed=seed)
        steps = finish(env, actions_for(env, seed))
        worst = env.unwrapped.instance
        ratios.append(secgym.evaluate(worst, "greedy", exact=True).ratio if worst else 1.0)
        assert steps[-1][4]["ratio"] == pytest.approx(ratios[-1]) and total(steps) == pytest.approx(abs(1 - ratios[-1]))
    if problem != "bin-packing":  # a few random sizes are packed optimally
        assert max(ratios) > 1.01 if registry.problem(problem).sense == "min" else min(ratios) < 0.99


@pytest.mark.parametrize(("reward", "paid"), [("ratio", 1 - 1e-4), ("log-ratio", math.log(1e4))])
def test_the_worst_prefix_counts(reward, paid):
    """`greedy` takes a heavy item worth 1 and misses one worth 10,000. A light one as valuable then makes amends."""
    env = gymnasium.make(PACKING, n=3, reward=reward)
    env.reset(seed=0)
    steps = finish(env, iter(np.array([[-0.75, 1], [1, 1], [1, -1]], np.float32)))
    assert [step[1] for step in steps] == pytest.approx([0, paid, 0], rel=1e-4)
    assert [item.value for item in env.unwrapped.instance.items] == [1, 10_000]


@pytest.mark.parametrize("lever", [-1.0, np.nan], ids=["worthless", "invalid"])
@pytest.mark.parametrize("reward", ["ratio", "log-ratio"])
@pytest.mark.parametrize("problem", registry.problem_names())
def test_an_instance_with_no_optimum_earns_nothing(problem, reward, lever):
    settings = {"agents": 2} if "agents" in registry.problem(problem).settings.model_fields else {}
    env = gymnasium.make(env_id(problem, "Adversary"), reward=reward, **settings).unwrapped
    env.reset(seed=0)
    steps = finish(env, itertools.repeat(np.full(env.action_space.shape, lever)))
    smallest_items_cost = registry.problem(problem).sense == "min" and not math.isnan(lever)
    assert total(steps) == 0 and (smallest_items_cost or env.instance is None)
    assert steps[0][4]["illegal"] == math.isnan(lever)


def test_an_item_that_the_algorithm_cannot_run_on_is_left_out():
    env = gymnasium.make(PACKING, algorithm=Picky, n=2).unwrapped
    env.reset(seed=0)
    steps = finish(env, iter([[1, 1], [1, -1]]))
    assert [(step[1], step[4]["illegal"]) for step in steps] == [(0, True), (1, False)]
    assert len(env.instance.items) == 1


def test_extra_resources_do_not_make_the_empty_instance_best():
    keywords = {"algorithm": "generalized-sequential", "params": {"overrun": 0.5}, "n": 2, "high": 1}
    env = gymnasium.make("secgym/BudgetedAllocationAdversary-v0", **keywords).unwrapped
    assert env.reset(seed=0)[1]["ratio"] == 1.5
    assert total(finish(env, itertools.repeat([1]))) == pytest.approx(0.5)


def first_steps(**keywords):
    env = gymnasium.make(PACKING, n=2, **keywords).unwrapped
    for seed in range(12):
        env.reset(seed=seed)
        observation, reward, _, _, info = env.step([0, 0])
        yield observation[env.features.index("took")], reward, *info


def test_it_watches_decisions_but_never_coins():
    assert set(first_steps(algorithm="greedy")) == {(1, 0, "ratio", "illegal")}
    assert set(first_steps(algorithm=Coin)) == {(-1, 0.5, "ratio", "illegal")}


def test_watching_coins_is_a_labelled_mode():
    seen = set(first_steps(algorithm=Coin, watch_randomised=True))
    assert seen == {(1, 0, "watched_ratio", "illegal"), (-1, 1, "watched_ratio", "illegal")}


def test_in_a_random_order_it_commits_blind():
    envs = [gymnasium.make("secgym/SubmodularSecretaryAdversary-v0", algorithm=name) for name in ("greedy", "dynkin")]
    for env in envs:
        env.reset(seed=0)
    one, other = (finish(env, actions_for(env, 0)) for env in envs)
    assert all(np.array_equal(a[0], b[0]) and a[1] == b[1] == 0 for a, b in zip(one[:-1], other[:-1], strict=True))
    assert one[-1][1] != other[-1][1]


def test_agents_are_listed_by_spending():
    env = gymnasium.make("secgym/BudgetedAllocationAdversary-v0", agents=3, high=1, n=2).unwrapped
    env.reset(seed=0)
    steps = finish(env, iter([[-1, 0.5, 1], [1, -1, -1]]))
    assert steps[0][0][env.features.index("spent") :][:3].tolist() == [1, -1, -1]
    assert env.instance.costs.round(2).tolist() == [[0, 0.5, 1], [0, 0, 1]]


def test_a_failure_of_the_algorithm_comes_with_its_instance():
    env = gymnasium.make(PACKING, algorithm=Broken).unwrapped
    env.reset(seed=0)
    with pytest.raises(secgym.AlgorithmFailure, match="oops") as failure:
        env.step([1, 1])
    assert [item.value for item in failure.value.instance.items] == [10_000]
