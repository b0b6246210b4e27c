"""A policy file is an algorithm like any other, and needs no torch."""

import io
import itertools
import json
import pickle
import subprocess
import sys
import zipfile

import gymnasium
import numpy as np
import pytest

import secgym
from secgym import registry
from secgym.envs import env_id
from secgym.envs.generators import FixedGenerator
from secgym.envs.policy import controls_for
from secgym.online.instance import OnlineInstance
from secgym.player import agent_player
from secgym.policies.archive import read_archive, write_archive
from secgym.policies.network import Layer
from secgym.policies.policy import Policy, load_policy
from secgym.scoring.runner import Runner
from tests.support import ROOT, cli, cli_json, instances, packing, secretary

SAMPLE = ROOT / "tests" / "samples" / "vector-packing-policy.npz"
"""Written by `secgym train vector-packing --against anneal`, in the format secgym-policy/1."""
LADDER = packing([(1, [0.75]), (1.1, [0.3]), (30, [0.75]), (31, [0.3]), (1, [0.1])])


def random_policy(controls, seed=0):
    rng, widths = np.random.default_rng(seed), [len(controls.features), 5, 4, controls.choices or controls.levers]
    pairs = itertools.pairwise(widths)
    return Policy(controls, [Layer(rng.normal(size=(out, width)), rng.normal(size=out) / 9) for width, out in pairs])


def by_numpy(layers, observation, mask):
    for weight, bias in layers[:-1]:
        observation = np.tanh(weight @ observation + bias)
    scores = layers[-1].weight @ observation + layers[-1].bias
    return np.where(mask, scores, -np.inf).argmax() if len(mask) else scores


@pytest.mark.parametrize(
    "problem",  # a problem in one class has no compiled twin
    [name for name in registry.problem_names() if not issubclass(registry.problem(name).instance, OnlineInstance)],
)
def test_compiled_it_earns_what_it_does_through_the_game(problem):
    cases = instances(problem, 6, 60)
    controls, earned = controls_for(problem, FixedGenerator(cases)), []
    for seed, instance in enumerate(cases):
        player = agent_player(random_policy(controls, seed), "random")
        compiled, plain = Runner(instance, player), Runner(instance, player, plain=True)
        assert compiled.compiled
        earned.append(plain.sample(seed, 3))
        np.testing.assert_allclose(compiled.sample(seed, 3), earned[-1], rtol=1e-9)
    assert np.count_nonzero(earned) > 30


@pytest.mark.parametrize("problem", ["vector-packing", "budgeted-allocation"])
def test_a_saved_policy_earns_what_its_network_does_in_the_environment(problem, tmp_path):
    env = gymnasium.make(env_id(problem)).unwrapped
    for seed in range(5):
        policy = random_policy(env.batch.controls, seed)
        policy.save(tmp_path / "policy.npz")
        (observation, info), ended = env.reset(seed=seed), False
        while not ended:
            observation, _, ended, _, info = env.step(by_numpy(policy.layers, observation, env.action_masks()))
        assert secgym.evaluate(env.instance, tmp_path / "policy.npz").value == pytest.approx(info["value"])


def test_the_sample_still_plays_as_it_did_and_without_torch(tmp_path):
    secgym.save(LADDER, tmp_path / "ladder.json")
    code = (
        "import secgym, sys; steps = secgym.replay(*sys.argv[1:]).steps; "
        "print([step.value for step in steps], 'torch' in sys.modules)"
    )
    command = [sys.executable, "-c", code, tmp_path / "ladder.json", SAMPLE]
    assert (
        subprocess.run(command, capture_output=True, text=True, check=True).stdout
        == "[1.0, 1.1, 30.0, 31.0, 31.0] False\n"
    )


def test_the_commands_take_it(tmp_path):
    worst, policy = tmp_path / "run" / "worst.json", ["--algorithm", SAMPLE]
    found = cli_json("search", "vector-packing", *policy, "--evaluations", 200, "--workers", 1, "--out", worst.parent)
    assert found["bound"] is None and "measured, not proved" in found["bound_note"]
    assert cli_json("eval", worst, *policy)["ratio"] == found["ratio"] < 1
    assert cli_json("replay", worst, *policy)["value"] == pytest.approx(found["value"])
    assert cli_json("verify", worst, *policy)["holds"]
    unnamed = cli("verify", worst)
    assert unnamed.exit_code == 2 and "--algorithm" in unnamed.stderr
    built = ["construct", "vector-packing", "big-then-small", "--set", "k=1", "--out", tmp_path / "built.json"]
    assert cli_json(*built, *policy)["items"] >= 2


def test_a_run_folder_notices_a_retrained_policy(tmp_path):
    controls, path = gymnasium.make("secgym/VectorPacking-v0").unwrapped.batch.controls, tmp_path / "policy.npz"
    random_policy(controls, 0).save(path)
    secgym.search("vector-packing", path, evaluations=5, out=tmp_path / "run")
    random_policy(controls, 1).save(path)
    with pytest.raises(secgym.BadInput, match="source has changed"):
        secgym.search("vector-packing", path, evaluations=9, out=tmp_path / "run")


def test_it_plays_more_items_and_dimensions_and_says_so():
    assert secgym.evaluate(LADDER, SAMPLE).bound_note == "a learned policy's ratio is measured, not proved"
    padded = packing([(1, [0.75]), (1.1, [0.3]), (30, [0.75]), (31, [0.3])] + [(0, [0.75])] * 6)
    score = secgym.evaluate(padded, SAMPLE)
    assert score.value == 31 and "trained for n up to 8, and this instance has n=10" in score.bound_note
    assert "dimensions=2" in secgym.evaluate(packing([(1, [0.5, 0.5])]), SAMPLE).bound_note


def test_another_problem_or_more_agents_than_it_has_outputs_exits_2(tmp_path):
    secgym.save(secretary([1, 2]), tmp_path / "instance.json")
    result = cli("eval", tmp_path / "instance.json", "--algorithm", SAMPLE)
    assert result.exit_code == 2 and "plays vector-packing, not submodular-secretary" in result.stderr
    random_policy(gymnasium.make("secgym/BudgetedAllocation-v0").unwrapped.batch.controls).save(tmp_path / "one.npz")
    search = ["search", "budgeted-allocation", "--set", "agents=2", "--evaluations", 20, "--out", tmp_path / "run"]
    result = cli(*search, "--algorithm", tmp_path / "one.npz")
    assert result.exit_code == 2 and "agents up to 1, and this instance has agents=2" in result.stderr


def test_a_search_is_refused_where_the_actions_grow_with_the_items():
    policy = random_policy(gymnasium.make("secgym/BinPacking-v0", n=5).unwrapped.batch.controls)
    with pytest.raises(secgym.BadInput, match="plays n up to 5, and the search has n=30"):
        secgym.search("bin-packing", agent_player(policy, "small"), settings={"n": 30}, evaluations=50)


def test_every_truncation_and_any_flipped_byte_is_refused_or_harmless(tmp_path):
    content, path, usual = SAMPLE.read_bytes(), tmp_path / "policy.npz", secgym.evaluate(LADDER, SAMPLE).value
    for length in range(0, len(content), 97):
        path.write_bytes(content[:length])
        with pytest.raises(secgym.BadInput, match=r"policy\.npz: not a secgym policy"):
            secgym.evaluate(LADDER, path)
    refused = 0
    for place in [*range(0, len(content), 61), *range(len(content) - 120, len(content))]:
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x41]) + content[place + 1 :])
        try:
            assert secgym.evaluate(LADDER, path).value == usual
        except secgym.BadInput:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format": "secgym-policy/2"}, {}, "reads 'secgym-policy/1', and the file is 'secgym-policy/2'"),
        ({"sizes": {"n": 8}}, {}, "sizes: should give n, dimensions"),
        ({"sizes": {"n": 8, "dimensions": 10**12}}, {}, "sizes.dimensions: .* past the limit"),
        ({"features": ["time"]}, {}, "features: they are not those"),
        ({}, {"weight_1": np.zeros((32, 31))}, "weight_1: its shape"),
        ({}, {"weight_2": np.zeros((3, 32)), "bias_2": np.zeros(3)}, "3 outputs, and should have 2"),
        ({}, {"weight_3": np.zeros((2, 2))}, "bias_3: missing"),
        ({}, {"bias_0": np.full(32, np.nan)}, "bias_0: should hold finite"),
    ],
)
def test_a_doctored_file_is_refused_by_place(header, arrays, message, tmp_path):
    usual_header, usual_arrays = read_archive(SAMPLE, "policy")
    write_archive(tmp_path / "policy.npz", usual_header | header, usual_arrays | arrays)
    with pytest.raises(secgym.BadInput, match=rf"policy\.npz: .*{message}"):
        secgym.evaluate(LADDER, tmp_path / "policy.npz")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_no_pickle_is_opened(tmp_path):
    sprung, member = tmp_path / "sprung", io.BytesIO()
    np.save(member, np.array([Trap(sprung)], object))
    for name in ("policy.npz", "model.zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("header.npy", member.getvalue())
    (tmp_path / "bare.npz").write_bytes(pickle.dumps(Trap(sprung)))
    for name, message in {"policy.npz": "not a secgym", "bare.npz": "not a secgym", "model.zip": "save_policy"}.items():
        with pytest.raises(secgym.BadInput, match=message):
            secgym.evaluate(LADDER, tmp_path / name)
    assert not sprung.exists()


def test_numpy_reads_the_file_as_documented():
    with np.load(SAMPLE, allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].tobytes())
        assert arrays["weight_0"].shape == (32, len(header["features"]))
    assert (header["format"], header["sizes"]) == ("secgym-policy/1", {"n": 8, "dimensions": 1})


def test_a_function_of_the_observation_can_be_attacked():
    """Accepting whatever comes lets a worthless heavy item push out a valuable one."""
    always = secgym.as_algorithm(lambda observation: 1, "secgym/VectorPacking-v0")
    assert secgym.evaluate(packing([(8, [0.75]), (1, [0.75])]), always).ratio == 1 / 8
    assert secgym.search("vector-packing", always, evaluations=300).score.ratio < 1e-3


def test_a_function_that_returns_no_action_fails_as_an_algorithm_does():
    with pytest.raises(secgym.AlgorithmFailure, match=r"expected an action from Discrete\(2\), got None"):
        secgym.evaluate(LADDER, secgym.as_algorithm(lambda observation: None, "secgym/VectorPacking-v0"))


@pytest.mark.parametrize("env", ["secgym/VectorPackingAdversary-v0", "secgym/Secretary-v0", "CartPole-v1"])
def test_only_a_policy_environment_makes_an_algorithm(env):
    with pytest.raises(secgym.BadInput, match="expected the policy environment"):
        secgym.as_algorithm(lambda observation: 1, env)


def test_without_the_extra_the_message_gives_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "secgym.learning.sb3", raising=False)
    monkeypatch.delattr(secgym.learning, "sb3", raising=False)
    train = cli("train", "vector-packing", "--out", tmp_path / "policy.npz")
    search = cli(
        *("search", "vector-packing", "--algorithm", "greedy", "--adversary", "ppo"),
        *("--workers", 1, "--out", tmp_path / "run"),
    )
    for result in (train, search):
        assert result.exit_code == 2 and 'pip install ".[rl]"' in result.stderr


def test_the_stored_policy_with_normalisation_and_no_masks_still_plays():
    path = SAMPLE.with_name("vector-packing-normalised-policy.npz")
    layers = load_policy(SAMPLE, "vector-packing").layers

    def act(observation):
        return by_numpy(layers, np.clip((observation - 0.25) / 0.5, -1, 1), np.ones(len(layers[-1].bias), bool))

    by_hand = secgym.as_algorithm(act, "secgym/VectorPacking-v0")
    assert secgym.evaluate(LADDER, path).value == secgym.evaluate(LADDER, by_hand).value
