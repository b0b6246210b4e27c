"""Training, the PPO adversary, and Stable-Baselines3 as a user meets it."""

import csv
import random
from random import Random

import gymnasium
import numpy as np
import pytest

import secgym
from adversaries.ppo.collector import TrajectoryCollector
from secgym.player import resolve
from secgym.runs.arena import Arena
from secgym.runs.folder import read_state
from secgym.runs.island import Island
from secgym.runs.task import SearchTask
from tests.envs.rollouts import IDS
from tests.support import ROOT, cli, cli_json, packing

sb3 = pytest.importorskip("stable_baselines3", reason="needs the extra rl")
contrib = pytest.importorskip("sb3_contrib", reason="needs the extra rl")
from stable_baselines3.common.env_checker import check_env  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402
from stable_baselines3.common.vec_env import SubprocVecEnv  # noqa: E402

from secgym.learning.checkpoint import _actor_of  # noqa: E402
from secgym.learning.sb3 import BatchedEnv, layers_of, learner, model_state_of  # noqa: E402

PACKING = "secgym/VectorPacking-v0"
QUICK = {"params": {"n_steps": 512, "pool_size": 64, "attack_effort": 0.01}, "attack_seconds": 0}
BRIEF = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0, "device": "cpu"}


@pytest.mark.parametrize("name", IDS)
def test_stock_ppo_needs_no_wrapper(name):
    env = gymnasium.make(name)
    check_env(env)
    for kind in [sb3.PPO] + [contrib.MaskablePPO] * (not env.action_space.shape):
        model = kind("MlpPolicy", env, **BRIEF)
        before = model.policy.parameters_to_vector()
        assert not np.array_equal(model.learn(16).policy.parameters_to_vector(), before)


@pytest.mark.parametrize("batched", [False, True], ids=["subprocess", "batched"])
def test_masks_reach_maskable_ppo(batched):
    name, illegal = "secgym/SubmodularMatching-v0", []
    if batched:
        env = BatchedEnv(gymnasium.make_vec(name, 4))
    else:
        env = make_vec_env(f"secgym:{name}", 1, vec_env_cls=SubprocVecEnv)

    def note(scope, _):
        illegal.extend(info["illegal"] for info in scope["infos"])
        return True

    try:
        contrib.MaskablePPO("MlpPolicy", env, **BRIEF).learn(64, note)
        assert len(illegal) == 64 and not any(illegal)
        sb3.PPO("MlpPolicy", env, **BRIEF).learn(64, note)
        assert any(illegal)
    finally:
        env.close()


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("secgym/VectorPacking-v0", contrib.MaskablePPO, BRIEF),
        ("secgym/BudgetedAllocation-v0", sb3.PPO, BRIEF),
        ("secgym/BudgetedAllocation-v0", sb3.TD3, {"buffer_size": 1, "seed": 1}),
    ],
)
def test_a_model_earns_as_an_algorithm_what_it_does_in_the_environment(name, kind, options, tmp_path):
    env = gymnasium.make(name).unwrapped
    model = kind("MlpPolicy", env, **options)
    algorithms = [secgym.as_algorithm(model, env)]
    if kind is sb3.TD3:
        with pytest.raises(secgym.BadInput, match="tanh perceptron"):
            secgym.save_policy(model, env, tmp_path / "policy.npz")
    else:
        secgym.save_policy(model, name, tmp_path / "policy.npz")
        algorithms.append(tmp_path / "policy.npz")
    values = []
    for seed in range(4):
        (observation, info), ended = env.reset(seed=seed), False
        while not ended:
            observation, _, ended, _, info = env.step(model.predict(observation, deterministic=True)[0])
        values.append(info["value"])
        assert [secgym.evaluate(env.instance, each).value for each in algorithms] == pytest.approx(
            [info["value"]] * len(algorithms), rel=1e-5
        )
    assert any(values)


def test_a_model_for_another_environment_is_refused():
    with pytest.raises(secgym.BadInput, match="not those of this environment"):
        secgym.as_algorithm(sb3.PPO("MlpPolicy", "secgym/SubmodularSecretary-v0"), "secgym/VectorPacking-v0")


def test_a_trained_adversary_is_a_source_of_items():
    theirs = gymnasium.make("secgym/SubmodularSecretaryAdversary-v0").unwrapped
    model, (observation, _) = sb3.PPO("MlpPolicy", theirs, **BRIEF), theirs.reset(seed=0)
    for _ in range(10):
        observation = theirs.step(model.predict(observation, deterministic=True)[0])[0]
    env = gymnasium.make("secgym/SubmodularSecretary-v0", adversary=model)
    env.reset(seed=0)
    assert env.unwrapped.instance.items == theirs.instance.items


def test_training_on_the_distribution_beats_greedy(tmp_path):
    """With ten uniform values and one place, taking the first earns 0.5, and the best rule 0.86."""
    out = tmp_path / "policy.npz"
    result = cli_json(
        "train", "submodular-secretary", "--set", "k=1", "--steps", 40_000, "--attack-seconds", 0, "--out", out
    )
    rng = Random(0)
    fresh = [
        {"problem": "submodular-secretary", "k": 1, "items": [{"value": rng.random()} for _ in range(10)]}
        for _ in range(40)
    ]
    assert np.mean([secgym.evaluate(each, out, episodes=20).value for each in fresh]) > 0.7
    with open(result["curve"]) as file:
        curve = list(csv.DictReader(file))
    assert [int(row["steps"]) for row in curve] == [16_384, 32_768, 40_960] and result["out"] == str(out)


def test_training_that_is_interrupted_ends_as_if_it_had_not_been(tmp_path):
    options, generator = {"against": "anneal", "steps": 4096, "seed": 3, **QUICK}, random.getstate()

    def interrupt(point):
        raise KeyboardInterrupt

    whole = secgym.train("vector-packing", {"n": 4}, out=tmp_path / "whole.npz", **options)
    assert random.getstate() == generator
    with pytest.raises(KeyboardInterrupt):
        secgym.train("vector-packing", {"n": 4}, out=tmp_path / "broken.npz", progress=interrupt, **options)
    assert secgym.evaluate(packing([(1, [0.5])]), tmp_path / "broken.npz").exact
    rounds = []
    broken = secgym.train("vector-packing", {"n": 4}, out=tmp_path / "broken.npz", progress=rounds.append, **options)
    assert rounds == whole.curve[1:] and broken.path.read_bytes() == whole.path.read_bytes()
    assert whole.curve[0].instances < whole.curve[1].instances

    scales = [packing([(value * unit, [0.6]) for value in (1, 3, 4, 2)]) for unit in (2.0**-20, 1, 2.0**20)]
    assert len({secgym.evaluate(each, whole.path).ratio for each in scales}) == 1
    with pytest.raises(secgym.BadInput, match="the setting n is 4 there, not 5"):
        secgym.train("vector-packing", {"n": 5}, out=whole.path, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "policy.zip"], "must end in .npz"),
        (["--out", "taken.npz"], "would be overwritten"),
        (["--out", "damaged.npz"], "damaged.checkpoint: not a training checkpoint"),
        (["--out", "policy.npz", "--against", "aneal"], "Did you mean 'anneal'"),
        (["--out", "policy.npz", "--steps", "0"], "steps should be at least 1"),
        (["--out", "policy.npz", "--param", "lerning_rate=1"], "Did you mean 'learning_rate'"),
        (["--out", "policy.npz", "--param", "net_arch=8,x"], "parameter net_arch[1]"),
        (["--out", "policy.npz", "--instances", "absent.json"], "absent.json"),
        (["--out", "policy.npz", "--set", "slak=0.1"], "Did you mean 'slack'"),
    ],
)
def test_bad_training_input_exits_2(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.npz").write_text("mine")
    (tmp_path / "damaged.checkpoint").write_text("PK")
    result = cli("train", "vector-packing", *arguments)
    assert result.exit_code == 2 and message in result.stderr
    assert (tmp_path / "taken.npz").read_text() == "mine"


def test_the_ppo_adversary_learns():
    """Its later episodes are much harder than uniform actions make, which a lucky find alone would not show."""
    target = SearchTask(resolve("vector-packing", "density-disposal"), {"n": 5})
    island, arena, rng = Island.new("ppo", 0, 0), Arena(target), Random(0)
    for _ in range(12 * 64 + 60):
        island.adversary.step(arena, rng)
    collector, uniform = TrajectoryCollector(target), np.random.default_rng(0).uniform
    blind = [collector.play(lambda _: uniform(-1, 1, 2), key).ratio for key in range(60)]
    assert np.median([each.ratio for each in island.adversary._learner.trajectories]) < 0.7 * np.median(blind)


def test_the_ppo_adversary_resumes_exactly_across_an_update(tmp_path):
    def state(folder, *budgets):
        for evaluations in budgets:
            secgym.search("vector-packing", "greedy", adversary="ppo", evaluations=evaluations, out=tmp_path / folder)
        return read_state(tmp_path / folder).islands

    assert state("whole", 140) == state("broken", 30, 100, 140)


@pytest.mark.parametrize("sample", ["training.checkpoint", "training-2.checkpoint"])
def test_a_stored_checkpoint_resumes(sample, tmp_path):
    (tmp_path / "policy.checkpoint").write_bytes((ROOT / "tests/samples" / sample).read_bytes())
    rounds, options = [], {"against": "random", "attack_seconds": 0, "out": tmp_path / "policy.npz"}
    with pytest.raises(secgym.BadInput, match="stochastic is False there"):
        secgym.train("vector-packing", {"n": 3}, steps=8192, stochastic=True, **options)
    result = secgym.train("vector-packing", {"n": 3}, steps=8192, progress=rounds.append, **options)
    assert [point.steps for point in result.curve] == [4096, 8192] and len(rounds) == 1


@pytest.mark.parametrize("name", ["secgym/VectorPacking-v0", "secgym/BudgetedAllocation-v0"])
def test_the_first_formats_actor_is_found_among_sb3s_parameters(name):
    with learner(BatchedEnv(gymnasium.make_vec(name, 2)), None, 0, n_steps=8, batch_size=16) as model:
        stored, layers = model_state_of(model.learn(16)), layers_of(model)
    widths = [layers[0].weight.shape[1], *(len(layer.bias) for layer in layers)]
    actor = _actor_of(stored, widths, continuous=bool(model.action_space.shape))
    assert np.array_equal(actor.parameters, np.concatenate([part.ravel() for layer in layers for part in layer]))


def test_a_randomised_policy_beats_every_deterministic_one_and_the_attack_is_its_true_ratio(tmp_path):
    """At price 2 the best deterministic ratio is 3/2, and the best randomised one 4/3."""
    game = ["ski-rental", "--set", "price=2", "--set", "n=6", "--assume", "rent == 1", "--against", "random"]
    params = [
        f"--param={text}" for text in ("n_steps=256", "attack_effort=0.001", "net_arch=8,8", "learning_rate=0.01")
    ]
    out, budget = tmp_path / "policy.npz", ["--steps", 20_000, "--attack-seconds", 0.5]
    result = cli_json("train", *game, "--stochastic", *params, *budget, "--out", out)
    seasons = [{"problem": "ski-rental", "price": 2, "items": [{}] * days} for days in range(1, 7)]
    assert result["ratio"] == pytest.approx(max(secgym.evaluate(each, out).ratio for each in seasons))
    assert 4 / 3 <= result["ratio"] < 1.45 and result["exact"]
    assert cli_json("verify", result["certificate"], "--algorithm", out)["holds"]


def test_it_learns_from_the_users_instances_and_logs_to_tensorboard(tmp_path):
    """The second item is worth having, and the third, which would push it out, is not."""
    own = packing([(1, [0.7]), (9, [0.7]), (2, [0.7])])
    result = secgym.train("vector-packing", instances=[own], steps=8192, out=tmp_path / "policy.npz", **QUICK)
    assert secgym.evaluate(own, result.path).ratio == 1 == result.curve[-1].kept_ratio
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    logged = events.EventAccumulator(str(result.log_path)).Reload().Scalars("train/kept_ratio")
    assert [event.step for event in logged] == [point.steps for point in result.curve]


def test_a_saved_adversary_is_a_source_of_items_and_can_be_trained_against(tmp_path):
    theirs, path = gymnasium.make("secgym/VectorPackingAdversary-v0", n=3, dimensions=2), tmp_path / "adversary.npz"
    model = sb3.PPO("MlpPolicy", theirs, policy_kwargs={"log_std_init": -30}, **BRIEF)
    secgym.save_policy(model, theirs, path)
    played = []
    for env in (gymnasium.make(PACKING, adversary=path), gymnasium.make(PACKING, adversary=model, n=3, dimensions=2)):
        env.reset(seed=0)
        assert [env.step(1)[2] for _ in range(3)] == [False, False, True]
        played.append([item.value for item in env.unwrapped.instance.items])
    assert played[0] == pytest.approx(played[1], rel=1e-4)
    result = secgym.train("vector-packing", against=path, steps=512, out=tmp_path / "policy.npz", **QUICK)
    assert "dimensions" not in secgym.evaluate(env.unwrapped.instance, result.path).bound_note
