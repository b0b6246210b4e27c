"""Networks that score each option and so play any size, and agents that draw their actions."""

import itertools
import math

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
from secgym.policies.network import Layer
from secgym.policies.policy import Policy, ends_of
from secgym.scoring.runner import Runner
from tests.envs.test_policy_view import play_both
from tests.support import ROOT, cli_json, instances, packing, secretary

PROBLEMS = registry.problem_names()
COMPILED = [name for name in PROBLEMS if not issubclass(registry.problem(name).instance, OnlineInstance)]
SKI = "secgym/SkiRental-v0"


def controls_of_env(problem, **settings):
    return gymnasium.make(env_id(problem), observation="shared", **settings).unwrapped.batch.controls


def random_policy(controls, seed=0, stochastic=False):
    rng, inputs = np.random.default_rng(seed), ends_of(controls, True)[0]
    layers = [Layer(rng.normal(size=(out, width)), rng.normal(size=out) / 9) for width, out in ((inputs, 5), (5, 1))]
    return Policy(controls, layers, shared=True, stochastic=stochastic)


def linear_policy(controls, stochastic=False, **weights):
    names = controls.features[: ends_of(controls, True)[0]]
    row = np.array([[weights.get(name.replace(" ", "_"), 0.0) for name in names]])
    return Policy(controls, [Layer(row, np.zeros(1))], shared=True, stochastic=stochastic)


def season(days, price=4):
    return {"problem": "ski-rental", "price": price, "items": [{}] * days}


@pytest.mark.parametrize("stochastic", [False, True])
@pytest.mark.parametrize("problem", COMPILED)
def test_compiled_it_earns_what_it_does_through_the_game_at_any_size(problem, stochastic):
    controls, earned = controls_of_env(problem, n=2), []
    for seed, instance in enumerate(instances(problem, 6, 40)):
        player = agent_player(random_policy(controls, seed, stochastic), "random")
        compiled, plain = Runner(instance, player), Runner(instance, player, plain=True)
        assert compiled.compiled
        earned.append(plain.sample(seed, 3))
        np.testing.assert_allclose(compiled.sample(seed, 3), earned[-1], rtol=1e-9)
    assert np.count_nonzero(earned) > 15


@pytest.mark.parametrize("problem", COMPILED)
def test_the_compiled_rows_are_the_games(problem):
    source = FixedGenerator(instances(problem, 6, 30))
    play_both(source, controls_for(problem, source, "shared"), 100)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_saved_policy_earns_what_its_network_does_on_the_rows(problem, tmp_path):
    env = gymnasium.make(env_id(problem), observation="shared", n=6).unwrapped
    policy = random_policy(env.batch.controls, 1)
    policy.save(tmp_path / "policy.npz")
    (hidden, bias), (last, _) = policy.layers

    def by_numpy(observation, mask):
        return np.where(mask, np.tanh(observation.reshape(len(mask), -1) @ hidden.T + bias) @ last[0], -np.inf).argmax()

    for seed in range(3):
        env.reset(seed=seed)
        players = tmp_path / "policy.npz", secgym.as_algorithm(by_numpy, env)
        values = [secgym.evaluate(env.instance, each, episodes=5).value for each in players]
        assert values[0] == pytest.approx(values[1])


def test_a_rule_for_two_machines_is_greedy_on_a_hundred():
    policy = agent_player(linear_policy(controls_of_env("scheduling", machines=2), entry_versus_mean=-1.0), "least")
    jobs = [{"size": size} for size in [1.0] * 150 + [7.0, 3.0]]
    instance = {"problem": "scheduling", "machines": 100, "items": jobs}
    assert secgym.replay(instance, policy).value == secgym.replay(instance, "greedy").value == 8


def test_slices_by_the_least_spent_are_balance_on_more_agents_and_it_says_so(tmp_path):
    controls = controls_of_env("budgeted-allocation", agents=2, high=1, n=3)
    linear_policy(controls, spent=-1.0, versus_best=2.0).save(tmp_path / "policy.npz")
    instance = secgym.construct("budgeted-allocation", "upper-triangular", {"agents": 6})
    secgym.save(instance, tmp_path / "triangle.json")
    score = cli_json("eval", tmp_path / "triangle.json", "--algorithm", tmp_path / "policy.npz")
    assert score["ratio"] == pytest.approx(secgym.evaluate(instance, "balance").ratio, abs=0.01)
    assert "trained for n up to 3 and agents up to 2, and this instance has n=6, agents=6" in score["bound_note"]


def test_the_stored_shared_and_randomised_policy_still_plays():
    """It was trained at price 4, where no deterministic rule is better than 7/4, and none at all than 256/175."""
    scores = [secgym.evaluate(season(days), ROOT / "tests/samples/ski-rental-policy.npz") for days in (1, 2, 3, 4, 40)]
    assert all(score.exact for score in scores) and 256 / 175 <= max(score.ratio for score in scores) < 1.6


@pytest.mark.parametrize("days", [1, 3, 24, 100])
def test_a_chance_of_buying_each_day_is_scored_exactly(days):
    chance, controls = 1 / (1 + math.exp(2)), controls_of_env("ski-rental", price=4)
    cost = sum((1 - chance) ** day * (chance * 4 + 1 - chance) for day in range(days))
    function = secgym.as_algorithm(lambda observation, mask: [1 - chance, chance] if mask[1] else [1, 0], SKI)
    for player in (function, agent_player(linear_policy(controls, True, place=-1.0), "file")):
        score = secgym.evaluate(season(days), player)
        assert score.exact and score.value == pytest.approx(cost, rel=1e-9)


def test_the_best_randomised_rule_as_probabilities_is_attacked_to_its_ratio():
    """Karlin et al.: at price b it is 1 / (1 - (1 - 1/b)^b)."""
    env = gymnasium.make(SKI, observation="raw", price=4, n=8)
    day = env.unwrapped.features.index("round")

    def buyer(observation, mask):
        left = [0.75 ** (4 - each) for each in range(int(observation[day]), 5)]
        return [1 - left[0] / sum(left), left[0] / sum(left)] if mask[1] else 0

    options = {"settings": {"price": 4, "n": 8}, "assume": ["rent == 1"], "evaluations": 30}
    score = secgym.search("ski-rental", secgym.as_algorithm(buyer, env), **options).score
    assert score.exact and score.ratio == pytest.approx(256 / 175)


def test_a_compiled_randomised_policy_is_exact_over_orders_and_coins():
    """With every score equal it takes each arrival with a chance of 1/2, until it has one."""
    policy = agent_player(linear_policy(controls_of_env("submodular-secretary"), True), "coin")
    score = secgym.evaluate(secretary([1, 2, 6]), policy)
    assert score.exact and score.value == pytest.approx(3 * 7 / 8)


def test_an_agent_with_its_own_memory_is_told_when_an_episode_starts():
    class Second:
        def __call__(self, observation, episode_start):
            self.steps = 1 if episode_start else self.steps + 1
            return self.steps == 2

    values = [1, 2, 3, 5, 8, 13, 21]
    score = secgym.evaluate(secretary(values), secgym.as_algorithm(Second(), "secgym/SubmodularSecretary-v0"))
    assert score.exact and score.value == pytest.approx(np.mean([order[1] for order in itertools.permutations(values)]))


def test_an_agent_may_flip_the_games_coins_and_keeps_its_own_defaults():
    def agent(observation, coins, mask=(1, 2, 3)):
        return coins.flip(len(mask) / 4)

    assert secgym.evaluate(packing([(8, [0.5])]), secgym.as_algorithm(agent, "secgym/VectorPacking-v0")).value == 6


def test_a_wrong_answer_or_parameter_is_named():
    with pytest.raises(secgym.AlgorithmFailure, match="probabilities that sum to 1"):
        secgym.evaluate(season(2), secgym.as_algorithm(lambda observation: [2.0, -1.0], SKI))
    with pytest.raises(secgym.BadInput, match="Did you mean 'mask'"):
        secgym.as_algorithm(lambda observation, masks: 0, SKI)


@pytest.mark.parametrize("activation", ["Tanh", "ReLU"])
def test_an_sb3_model_samples_by_its_own_probabilities(activation):
    contrib, torch = pytest.importorskip("sb3_contrib"), pytest.importorskip("torch")
    env = gymnasium.make("secgym/VectorPacking-v0", instances=(instance := packing([(8, [0.5])])))
    model = contrib.MaskablePPO(
        "MlpPolicy", env, seed=0, policy_kwargs={"activation_fn": getattr(torch.nn, activation)}
    )
    model.policy.action_net.weight.data *= 100
    chances = model.policy.get_distribution(torch.tensor(env.reset()[0][None])).distribution.probs
    score = secgym.evaluate(instance, secgym.as_algorithm(model, env, stochastic=True))
    assert score.exact and score.ratio == pytest.approx(chances[0, 1].item(), abs=1e-5) != 0.5
