"""The pool of hard instances, as a user's own training loop meets it."""

import pickle

import gymnasium
import numpy as np
import pytest

import secgym
from tests.support import packing

PACKING = "secgym/VectorPacking-v0"


def ratios(env, count):
    """Of `greedy`, on the instances of so many episodes."""
    found = []
    for seed in range(count):
        env.reset(seed=seed)
        found.append(secgym.evaluate(env.unwrapped.instance, "greedy").ratio)
    return np.array(found)


def test_an_environment_draws_harder_instances_after_a_refresh():
    pool = secgym.Pool("vector-packing", {"n": 4}, adversary="anneal")
    env = gymnasium.make(PACKING, instances=pool)
    before, worst = ratios(env, 40), pool.refresh("greedy", effort=0.05)
    assert np.median(ratios(env, 40)) < 0.1 < np.median(before)
    assert secgym.evaluate(pool.instances[0], "greedy").ratio == pytest.approx(worst) and worst < 1e-3


def test_a_costs_pool_reports_the_exact_ratio_of_a_randomised_algorithm():
    pool = secgym.Pool("ski-rental", {"price": 4, "n": 8}, assume=["rent == 1"])
    assert pool.refresh("random-day", effort=0.01) == pytest.approx(256 / 175)
    assert pool.refresh("break-even", effort=0.01) == pytest.approx(7 / 4)


def test_the_users_own_instances_get_their_share_and_size_the_environment():
    own = secgym.load(packing([(1, [0.1, 0.1])] * 20))
    pool, rng = secgym.Pool("vector-packing", {"n": 4}, instances=[own], share=0.25), np.random.default_rng(0)
    assert np.mean([pool(rng) == own for _ in range(800)]) == pytest.approx(0.25, abs=0.05)
    assert gymnasium.make(PACKING, instances=pool, observation="raw").action_space.n == 21


def test_a_copy_in_another_process_is_replaced_or_warned_of():
    pool = secgym.Pool("vector-packing", {"n": 4}, adversary="anneal")
    remote = pickle.loads(pickle.dumps(gymnasium.make(PACKING, instances=pool).unwrapped))
    pool.refresh("greedy", effort=0.05)
    remote.set_pool(pickle.loads(pickle.dumps(pool)))
    assert np.median(ratios(remote, 40)) < 0.1
    pool.refresh("greedy", effort=0)
    with pytest.warns(UserWarning, match="has missed a refresh"):
        pool.refresh("greedy", effort=0)


def test_sb3_trains_on_it_and_is_attacked_in_turn():
    contrib = pytest.importorskip("sb3_contrib")
    from secgym.learning.sb3 import BatchedEnv

    pool = secgym.Pool("vector-packing", {"n": 4})
    env = BatchedEnv(gymnasium.make_vec(PACKING, 4, instances=pool, reward="worst-prefix"))
    model = contrib.MaskablePPO("MlpPolicy", env, n_steps=16, batch_size=64, n_epochs=1, seed=0)
    for _ in range(2):
        agent = secgym.as_algorithm(model.learn(64, reset_num_timesteps=False), env)
        worst = pool.refresh(agent, effort=0.02)
        assert secgym.evaluate(pool.instances[0], agent).ratio == pytest.approx(worst)
