"""Saving a trained adversary, and playing its file."""

import json
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import secgym
from secgym.policies.adversary_file import load_adversary
from secgym.policies.archive import read_archive, write_archive
from tests.support import ROOT, cli, cli_json, packing

SAMPLE = ROOT / "tests/samples/vector-packing-adversary.npz"
"""From `search vector-packing --algorithm greedy --set n=4 --adversary ppo --evaluations 1280 --workers 1`."""
ENV = "secgym/VectorPackingAdversary-v0"


def search(adversary=SAMPLE, algorithm="greedy", evaluations=20, **options):
    return secgym.search("vector-packing", algorithm, adversary=adversary, evaluations=evaluations, **options)


def edited(folder, header=None, **arrays):
    """The sample with other keys or arrays. None leaves an array out."""
    old_header, old_arrays = read_archive(SAMPLE, "secgym adversary")
    kept = {name: array for name, array in {**old_arrays, **arrays}.items() if array is not None}
    write_archive(folder / "edited.npz", old_header | (header or {}), kept)
    return folder / "edited.npz"


def test_it_samples_around_the_perceptron_in_its_file():
    adversary, arrays = pickle.loads(pickle.dumps(load_adversary(SAMPLE, "vector-packing"))), np.load(SAMPLE)
    units = observation = np.linspace(-1, 1, len(adversary.features), dtype=np.float32)
    for depth in range(3):
        units = arrays[f"weight_{depth}"] @ (np.tanh(units) if depth else units) + arrays[f"bias_{depth}"]
    expected = units + arrays["std"] * np.random.default_rng(1).standard_normal(2)
    assert adversary(observation, np.random.default_rng(1)) == pytest.approx(expected, abs=1e-5)
    assert (adversary.settings["n"], adversary.assume, adversary.copies) == (4, (), 1)
    assert adversary.copies_for(120) == 3


def test_the_sample_is_hard_from_its_first_episodes_and_an_untrained_network_is_not(tmp_path):
    untrained = edited(tmp_path, weight_2=np.zeros((2, 32)), bias_2=np.zeros(2), std=np.ones(2))
    ratios = [[search(each, evaluations=1, seed=seed).score.ratio for seed in range(5)] for each in (SAMPLE, untrained)]
    assert np.median(ratios[0]) < 0.01 < np.median(ratios[1])


def test_without_noise_it_builds_the_item_that_its_biases_name(tmp_path):
    # The lowest value but 0 and the largest weight, each time: greedy holds one of four equal items, which is optimal.
    constant = edited(tmp_path, weight_2=np.zeros((2, 32)), bias_2=np.array([-0.75, 1]), std=np.zeros(2))
    search(constant, out=tmp_path / "run")
    (island,) = json.loads((tmp_path / "run/run.json").read_text())["islands"]
    assert [each["draft"][0] for each in island["finds"]] == [[[1, 0.75]]]


def test_it_plays_another_algorithm_and_size_without_torch(tmp_path):
    arguments = ["search", "vector-packing", "--algorithm=density-disposal", f"--adversary={SAMPLE}", "--set=n=6"]
    arguments += ["--evaluations=20", "--workers=1", f"--out={tmp_path}", "--json"]
    code = "import sys; sys.modules['torch'] = None; from secgym.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    assert "adversary" not in json.loads(done.stdout) and secgym.verify(tmp_path / "worst.json").holds
    assert json.loads((tmp_path / "run.json").read_text())["identity"]["setting n"] == 6


def test_a_run_resumes_exactly_and_only_with_the_same_file(tmp_path):
    def islands(name, *budgets):
        for evaluations in budgets:
            search(evaluations=evaluations, out=tmp_path / name)
        return json.loads((tmp_path / name / "run.json").read_text())["islands"]

    assert islands("whole", 30) == islands("parts", 10, 30)
    for other in (edited(tmp_path, std=np.ones(2)), "ppo"):
        with pytest.raises(secgym.BadInput, match="the adversary's file has changed"):
            search(other, settings={"n": 4}, out=tmp_path / "whole")
    search("random", settings={"n": 4}, out=tmp_path / "plain")
    with pytest.raises(secgym.BadInput, match="the adversary's file has changed"):
        search(out=tmp_path / "plain")


def test_its_assumptions_are_the_default(tmp_path):
    path = edited(tmp_path, {"assumptions": ["weight == 0.5"]})
    assert {item.weight[0] for item in search(path).instance.items} == {0.5}
    assert {item.weight[0] for item in search(path, assume=["weight == 0.6"]).instance.items} == {0.6}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"settings": {"dimensions": 3}},
            "it observes 10 features, and these settings give 12.*dimensions=None, not 3",
        ),
        ({"settings": {"objective": "budget-additive"}}, "its actions have 2 numbers, and these settings need 3"),
        ({"start": packing([(1, [0.5])])}, "takes no --start"),
    ],
)
def test_a_search_that_it_does_not_fit_is_refused(options, message):
    with pytest.raises(secgym.BadInput, match=f"adversary.npz: .*{message}"):
        search(**options)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format": "secgym-adversary/2"}, {}, "format: this version"),
        ({"problem": "evil.py:Problem"}, {}, "the adversary plays evil.py:Problem, not vector-packing"),
        ({"settings": {"n": 0}}, {}, "setting n"),
        ({"assumptions": ["import os"]}, {}, "cannot read the assumption"),
        ({"items_per_action": 0}, {}, "items_per_action"),
        ({"features": ["time"]}, {}, "weight_0: its shape"),
        ({}, {"bias_1": None}, "bias_1: missing"),
        ({}, {"std": None}, "std: should hold"),
        ({}, {"std": -np.ones(2)}, "std: should hold"),
        ({}, {"std": np.ones(3)}, "the last layer has 2 outputs"),
        ({}, {"bias_0": np.full(32, np.nan)}, "bias_0: should hold finite"),
    ],
)
def test_damage_is_refused_with_the_name_of_the_file(header, arrays, message, tmp_path):
    with pytest.raises(secgym.BadInput, match=f"edited.npz: {message}"):
        load_adversary(edited(tmp_path, header, **arrays), "vector-packing")


def test_a_policy_and_an_adversary_are_told_apart():
    with pytest.raises(secgym.BadInput, match="a policy's file, not an adversary"):
        search(SAMPLE.with_name("vector-packing-policy.npz"))
    with pytest.raises(secgym.BadInput, match="an adversary's file, not a policy"):
        search("random", str(SAMPLE))


def test_ppo_writes_the_network_that_its_run_holds(tmp_path):
    pytest.importorskip("sb3_contrib")
    command = ["search", "vector-packing", "--algorithm=greedy", "--set=n=3", "--set=slack=0.4", "--adversary=ppo"]
    command += ["--evaluations=64", "--workers=1", "--out", tmp_path]
    assert cli_json(*command)["adversary"] == str(tmp_path / "adversary.npz")
    assert "adversary.npz" in cli(*command).stdout.replace("\n", "")
    saved = load_adversary(tmp_path / "adversary.npz", "vector-packing")
    parameters = json.loads((tmp_path / "run.json").read_text())["islands"][0]["adversary"]["memory"][0]
    assert np.log(saved.std) == pytest.approx(parameters[:2], abs=1e-6)
    assert {*np.concatenate([layer.weight.ravel() for layer in saved.layers]).tolist()} <= {*parameters}
    assert search(tmp_path / "adversary.npz").instance.slack == 0.4
    assert search("ppo", start=packing([(1, [0.5]), (2, [0.6])]), out=tmp_path / "start").adversary_path is None


def test_a_users_model_is_saved_unless_it_was_wrapped(tmp_path):
    pytest.importorskip("sb3_contrib")
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from secgym.learning.sb3 import BatchedEnv, is_adversary_env, save_adversary

    path, env = tmp_path / "mine.npz", gymnasium.make(ENV, n=3, assume=["value <= 50"])
    model = PPO("MlpPolicy", gymnasium.wrappers.TransformReward(env, abs), n_steps=8, batch_size=8, seed=0).learn(8)
    save_adversary(model, env, path)
    saved, (observation, _) = load_adversary(path, "vector-packing"), env.reset(seed=0)
    gaussian = model.policy.get_distribution(model.policy.obs_to_tensor(observation)[0]).distribution
    mean, std = (each.detach().numpy()[0] for each in (gaussian.mean, gaussian.stddev))
    expected = mean + std * np.random.default_rng(0).standard_normal(2)
    assert saved(observation, np.random.default_rng(0)) == pytest.approx(expected, abs=1e-6)
    assert (saved.settings["n"], saved.assume) == (3, ("value <= 50",))

    normalised = VecNormalize(BatchedEnv(gymnasium.make_vec(ENV, 2, n=3)))
    assert is_adversary_env(env) and is_adversary_env(normalised)
    assert not is_adversary_env(gymnasium.make("secgym/VectorPacking-v0"))
    for trained, given, message in [
        (model, gymnasium.wrappers.TransformAction(env, np.negative, env.action_space), "found TransformAction"),
        (PPO("MlpPolicy", normalised), env, "found VecNormalize"),
        (PPO("MlpPolicy", env, use_sde=True), env, "tanh perceptron with Gaussian noise"),
        (model, gymnasium.make(ENV, dimensions=2), "the model observes"),
    ]:
        with pytest.raises(secgym.BadInput, match=message):
            save_adversary(trained, given, tmp_path / "refused.npz")
    assert not (tmp_path / "refused.npz").exists()
