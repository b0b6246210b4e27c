"""What every registered environment must do."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.spaces import flatdim
from gymnasium.utils.env_checker import check_env, data_equivalence

import secgym
from secgym import registry
from secgym.envs import env_id
from tests.envs.rollouts import IDS, actions_for, finish
from tests.support import secretary


def test_each_problem_has_both_views():
    views = {env_id(problem, view) for problem in registry.problem_names() for view in ("", "Adversary")}
    assert set(IDS) == views | {"secgym/Secretary-v0"}
    assert {"secgym/VectorPacking-v0", "secgym/VectorPackingAdversary-v0"} <= views


def test_registering_imports_nothing_slow():
    code = "import sys, secgym; print(*{'numba', 'pydantic', 'torch'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


@pytest.mark.parametrize("name", IDS)
def test_passes_check_env(name):
    env = gymnasium.make(name).unwrapped
    check_env(env, skip_render_check=True)
    assert len(env.features) == env.observation_space.shape[0]


@pytest.mark.parametrize("name", IDS)
def test_a_seed_decides_the_episodes(name):
    def episodes(seed):
        env = gymnasium.make(name)
        actions = actions_for(env, seed=0)
        return [(env.reset(seed=seed if number == 0 else None), finish(env, actions)) for number in range(4)]

    assert data_equivalence(episodes(1), episodes(1), exact=True)
    if "Adversary" not in name:
        assert not data_equivalence(episodes(1), episodes(2))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"])
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        *((name, {}) for name in IDS),
        ("secgym/VectorPacking-v0", {"construction": "conflict-tree", "reward": "ratio"}),
        ("secgym/VectorPackingAdversary-v0", {"algorithm": "density-disposal", "objective": "coverage"}),
    ],
)
def test_a_copy_made_in_mid_episode_goes_its_own_equal_way(name, keywords, clone):
    env = gymnasium.make(name, **keywords)
    env.reset(seed=3)
    action = env.action_space.sample() if env.action_space.shape else int(name != "secgym/Secretary-v0")
    assert not env.step(action)[2]
    futures = [
        (finish(each, actions_for(env, 0)), each.reset(), finish(each, actions_for(env, 1)))
        for each in (clone(env), env)
    ]
    assert data_equivalence(*futures, exact=True)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        *((name, {}) for name in IDS),
        ("secgym/SubmodularSecretary-v0", {"reward": "ratio", "n": 4}),
        ("secgym/VectorPacking-v0", {"construction": "big-then-small"}),
        ("secgym/SubmodularSecretary-v0", {"instances": [secretary([1, 2]), secretary([4, 1, 2, 3], k=2)]}),
    ],
)
def test_the_batched_environment_equals_single_ones(name, keywords):
    native = gymnasium.make_vec(name, 3, **keywords)
    singles = gymnasium.make_vec(name, 3, vectorization_mode="sync", **keywords)
    assert type(native).__module__.startswith("secgym") and native.action_space == singles.action_space
    assert data_equivalence(native.reset(seed=5), singles.reset(seed=5), exact=True)
    native.action_space.seed(0)
    endings = 0
    for step in range(200):
        if step >= 45 and endings >= 6:
            break
        actions = native.action_space.sample()
        outcome = native.step(actions)
        assert data_equivalence(outcome, singles.step(actions), exact=True)
        endings += outcome[2].sum()
    assert endings >= 6
    chosen = np.array([False, True, False])
    assert np.array_equal(*(env.reset(options={"reset_mask": chosen})[0] for env in (native, singles)))


@pytest.mark.parametrize("name", ["secgym/VectorPacking-v0", "secgym/BudgetedAllocationAdversary-v0"])
def test_runs_in_other_processes(name):
    native = gymnasium.make_vec(name, 1)
    spawned = gymnasium.make_vec(name, 1, vectorization_mode="async", vector_kwargs={"context": "spawn"})
    try:
        assert data_equivalence(native.reset(seed=5), spawned.reset(seed=5), exact=True)
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), spawned.step(actions), exact=True)
    finally:
        spawned.close()


@pytest.mark.parametrize("name", IDS)
def test_renders_each_arrival(name):
    text, picture = (gymnasium.make(name, render_mode=mode) for mode in ("ansi", "rgb_array"))
    frames = []
    for env in (text, picture):
        env.reset(seed=0)
        first = env.render()
        for _ in range(3):
            env.step(np.full(env.action_space.shape, 0.5, np.float32) if env.action_space.shape else 0)
        frames.append((first, env.render()))
    (before, after), (blank, drawn) = frames
    assert "3" not in [line.split()[0] for line in before.splitlines()]
    assert "3" in [line.split()[0] for line in after.splitlines()]
    assert drawn.dtype == np.uint8 and drawn.shape == blank.shape == (320, 640, 3) and (drawn != blank).any()


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("Secretary", {"N": 5}, "unknown keyword 'N'. Did you mean 'n'"),
        ("VectorPacking", {"rewad": "ratio"}, "Did you mean 'reward'"),
        ("VectorPacking", {"dimension": 2}, "Did you mean 'dimensions'"),
        ("VectorPacking", {"reward": "ration"}, "Did you mean 'ratio'"),
        ("VectorPacking", {"n": 0}, "setting n: should be greater"),
        ("VectorPacking", {"construction": "conflict-tree", "n": 4}, "unknown keyword 'n'"),
        ("VectorPacking", {"construction": "conflict-tre"}, "Did you mean 'conflict-tree'"),
        ("VectorPacking", {"construction": "conflict-tree", "instances": "x.json"}, "one source"),
        ("VectorPacking", {"adversary": "anneal"}, "an SB3 model or a function"),
        ("VectorPackingAdversary", {"algoritm": "greedy"}, "Did you mean 'algorithm'"),
        ("VectorPackingAdversary", {"algorithm": "greed"}, "Did you mean 'greedy'"),
    ],
)
def test_refuses_what_it_does_not_know(make, name, keywords, message):
    with pytest.raises(secgym.BadInput, match=message):
        make(f"secgym/{name}-v0", **keywords)


def test_refuses_a_step_after_the_end_or_of_the_wrong_shape():
    env = gymnasium.make("secgym/BudgetedAllocation-v0", n=1, agents=2).unwrapped
    env.reset(seed=0)
    with pytest.raises(secgym.BadInput, match="expected an action from Box"):
        env.step(0.5)
    assert env.step([0.5, 0.5])[2]
    with pytest.raises(ResetNeeded):
        env.step([0.5, 0.5])


def test_the_classical_game_pays_the_known_chance():
    """Watching 2 of 5 and then taking a leader wins with chance (2/5)(1/2 + 1/3 + 1/4) = 13/30."""
    env = gymnasium.make_vec("secgym/Secretary-v0", 1000, n=5)
    observations, _ = env.reset(seed=0)
    wins = episodes = 0
    for _ in range(1000):
        observations, rewards, ended, _, _ = env.step((observations[:, 0] > 0.1) & (observations[:, 1] > 0))
        wins, episodes = wins + rewards.sum(), episodes + ended.sum()
    assert wins / episodes == pytest.approx(13 / 30, abs=0.005)


@pytest.mark.parametrize(
    ("problem", "policy", "adversary"),
    [
        ("BudgetedAllocation", (5, 1), (8, 2)),
        ("ConvexSecretary", (11, 2), (11, 12)),
        ("SubmodularMatching", (41, 5), (16, 8)),
        ("SubmodularPacking", (11, 2), (11, 3)),
        ("SubmodularSecretary", (11, 2), (9, 1)),
        ("VectorPacking", (15, 2), (10, 2)),
    ],
)
def test_the_released_layouts_stay(problem, policy, adversary):
    """An adversary's action follows the columns of the search space, so a change there needs a new version here."""
    envs = [gymnasium.make(f"secgym/{problem}{view}-v0") for view in ("", "Adversary")]
    assert [(flatdim(env.observation_space), flatdim(env.action_space)) for env in envs] == [policy, adversary]
