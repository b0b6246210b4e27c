"""Raw observations and full actions, recording, rewards, and the user's own instances."""

import copy
import itertools
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import secgym
from secgym import registry
from secgym.envs import env_id
from secgym.envs.compiled import CompiledBatch
from secgym.player import resolve
from tests.envs.rollouts import actions_for, finish, total
from tests.support import ALGORITHMS, instances, packing, secretary

PROBLEMS = registry.problem_names()
ONLINE = [(problem, name) for problem, name in ALGORITHMS if not registry.algorithms(problem)[name].offline]
PACKING = "secgym/VectorPacking-v0"


def playable(problem, name):
    player = resolve(problem, name)
    if problem == "ski-rental":
        return [secgym.load({"problem": problem, "price": 4, "items": [{}] * days}) for days in (3, 6, 12)]
    found = []
    for instance in instances(problem, 6, 40):
        try:
            player.hooks.check(instance)
        except secgym.BadInput:
            continue
        found.append(instance)
    return found[:12]


def episodes_of(recording):
    starts = np.flatnonzero(recording.episode_starts)[1:]
    return zip(*(np.split(part, starts) for part in recording[:4]), recording.instances, strict=True)


@pytest.mark.parametrize(("problem", "name"), ONLINE)
def test_every_built_in_is_a_policy(problem, name):
    """Its recorded actions, played again in the environment, earn what the scorer says that it earns."""
    cases, player = playable(problem, name), resolve(problem, name)
    overrun = max(map(player.hooks.extra_resources, cases))
    env = gymnasium.make(env_id(problem), observation="raw", instances=cases, overrun=overrun).unwrapped
    compared, seed = 0, 3
    for observations, actions, masks, rewards, instance in episodes_of(secgym.record(name, env, episodes=12, seed=3)):
        (observation, _), seed, ended = env.reset(seed=seed), None, False
        for step, action in enumerate(actions):
            assert not ended and env.action_space.contains(action) and env.observation_space.contains(observation)
            assert np.array_equal(observation, observations[step]) and np.array_equal(env.action_masks(), masks[step])
            observation, reward, ended, _, info = env.step(action)
            assert reward == rewards[step] and not info["illegal"]
        assert ended
        if not instance.random_order and (score := secgym.evaluate(instance, name)).method == "one run":
            assert info["value"] == pytest.approx(score.value, rel=1e-5)
        compared += info["value"] != 0
    assert compared


def test_recorded_episodes_of_a_randomised_algorithm_average_to_its_exact_value():
    instance = secretary([1, 2, 3, 5, 8])
    env = gymnasium.make("secgym/SubmodularSecretary-v0", instances=instance)
    mean = secgym.record("dynkin", env, episodes=600).rewards.sum() / 600
    assert mean == pytest.approx(secgym.evaluate(instance, "dynkin").value, abs=0.45)


def test_an_algorithm_can_be_written_on_the_raw_observation_alone():
    """LRU needs the history, the cache and the list of moves."""
    env = gymnasium.make("secgym/Paging-v0", observation="raw", n=14)
    names = env.unwrapped.features

    def lru(observation, mask):
        seen = dict(zip(names, observation, strict=True))
        last = {seen[f"arrived[{turn}].page"]: turn for turn in range(int(seen["round"]) - 1)}
        pages = {action: seen[f"moves[{action - 1}].arguments[0]"] for action in np.flatnonzero(mask[1:]) + 1}
        return min(pages, key=lambda action: last.get(pages[action], -1), default=0)

    for seed in range(8):
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        assert secgym.evaluate(instance, secgym.as_algorithm(lru, env)).value == secgym.evaluate(instance, "lru").value


def test_the_agent_chooses_what_to_drop():
    items = packing([(5, [0.4]), (1, [0.4]), (2, [0.4])])
    env = gymnasium.make(PACKING, instances=items, observation="raw").unwrapped
    env.reset(seed=0)
    steps = finish(env, iter([1, 1, 2, 1]))
    assert [step[1] for step in steps] == [5, 1, -5, 2]
    assert steps[1][4]["action_mask"].tolist() == [True, False, True, True]
    shown = dict(zip(env.features, steps[2][0], strict=True))
    assert (shown["item.value"], shown["item.weight[0]"], shown["held[0]"], shown["held[1]"]) == (2, 0.4, 0, 1)
    assert shown["n"] == 0 and shown["load[0]"] == pytest.approx(0.4)


def test_raw_observations_tell_apart_what_features_do_not():
    header = {"problem": "vector-packing", "dimensions": 1, "slack": 0.1}
    header["objective"] = {"type": "coverage", "weights": [1] * 8}
    pair = [
        header | {"items": [{"covers": covers, "weight": {"0": 0.3}} for covers in ([0, 1, 2], second, [3, 4])]}
        for second in ([0, 1, 2], [5, 6, 7])
    ]
    for observation, are_same in (("features", True), ("raw", False)):
        env = gymnasium.make(PACKING, instances=pair, observation=observation)
        seen = [[env.reset(options={"instance": each})[0], env.step(0)[0], env.step(0)[0]] for each in pair]
        assert np.array_equal(*seen) == are_same


@pytest.mark.parametrize("observation", ["raw", "shared"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_other_observations_keep_gymnasiums_contract_and_do_not_look_ahead(problem, observation):
    env = gymnasium.make(env_id(problem), observation=observation, n=6).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    env.step(env.action_space.sample())
    twin, instance = pickle.loads(pickle.dumps(env)), env.instance
    steps = [finish(each, actions_for(env, 0)) for each in (env, twin)]
    assert total(steps[0]) == total(steps[1]) and all(env.observation_space.contains(step[0]) for step in steps[0])
    if not instance.random_order:
        seen = []
        for each in (instance, instance.reordered(range(4))):
            actions = actions_for(env, 0)
            seen.append([env.reset(options={"instance": each})[0], *(env.step(next(actions))[0] for _ in range(3))])
        assert np.array_equal(*seen)


def test_what_the_actions_cannot_express_is_refused():
    with pytest.raises(secgym.BadInput, match=r'cannot express .* observation="raw"'):
        secgym.record("density-disposal", gymnasium.make(PACKING, dimensions=2, n=12), episodes=50)
    with pytest.raises(secgym.BadInput, match="extra resources"):
        secgym.record("bicriteria-disposal", gymnasium.make(PACKING, observation="raw"))


@pytest.mark.parametrize(("problem", "name"), [("budgeted-allocation", "msvv"), ("bin-packing", "best-fit")])
def test_the_usual_actions_are_recorded_where_they_suffice(problem, name):
    recording = secgym.record(name, env_id(problem))
    assert abs(recording.rewards.sum()) == pytest.approx(secgym.evaluate(*recording.instances, name).value, rel=1e-5)


def test_an_adaptive_construction_is_recorded_as_it_answers_the_algorithm():
    env = gymnasium.make(PACKING, construction="big-then-small", k=2, observation="raw")
    built = secgym.construct("vector-packing", "big-then-small", {"k": 2}, algorithm="best-subset")
    assert secgym.record("best-subset", env).instances[0].items == built.items


@pytest.mark.parametrize("problem", [each for each in PROBLEMS if not registry.problem(each).random_order])
def test_worst_prefix_rewards_sum_to_the_worst_ratio_of_a_prefix(problem):
    env, sign = gymnasium.make(env_id(problem), reward="worst-prefix", n=7), registry.problem(problem).convention.gain
    for seed in range(3):
        env.reset(seed=seed)
        steps, instance = finish(env, actions_for(env, seed)), env.unwrapped.instance
        optima = [secgym.optimum(instance.reordered(range(length))).value for length in range(1, 8)]
        ratios = [sign(step[4]["value"] / best) for step, best in zip(steps, optima, strict=True) if best]
        assert total(steps) == pytest.approx(min(ratios, default=-1))


@pytest.mark.parametrize("reward", ["ratio", "worst-prefix"])
@pytest.mark.parametrize("source", [{"agents": 2}, {"instances": instances("budgeted-allocation", 4, 30)}])
def test_a_compiled_batch_of_slices_pays_what_the_game_does(reward, source):
    if "instances" in source:
        source = {"instances": [each for each in source["instances"] if each.linear and not each.random_order]}
    keywords = {"observation": "shared", "reward": reward, **source}
    fast, slow = (gymnasium.make_vec("secgym/BudgetedAllocation-v0", 4, **keywords) for _ in range(2))
    assert isinstance(fast.batch, CompiledBatch)
    slow.batch = secgym.envs.policy_episode.PolicyBatch(fast.batch.generator, fast.batch.controls, reward, 4)
    assert np.array_equal(fast.reset(seed=0)[0], slow.reset(seed=0)[0])
    paid = 0.0
    for actions in itertools.islice(actions_for(fast, 0), 250):
        one, other = fast.step(actions), slow.step(actions)
        for first, second in zip(one[:3], other[:3], strict=True):
            np.testing.assert_allclose(first, second, atol=1e-6)
        paid += one[1].sum()
    assert paid > 0


def test_a_reward_function_sees_each_step():
    def charged(step):
        return step.change - 10 * sum(move.verb == "drop" for move in step.moves) + 100 * step.ended

    env = gymnasium.make(PACKING, instances=packing([(5, [0.75]), (7, [0.75])]), reward=charged)
    env.reset(seed=0)
    assert [step[1] for step in finish(env, itertools.repeat(1))] == [5, 92]


def test_a_function_draws_the_instances_from_the_environments_seed():
    def draw(rng):
        return {"k": 1, "items": [{"value": value} for value in rng.random(rng.integers(2, 6)).tolist()]}

    env, drawn = gymnasium.make("secgym/SubmodularSecretary-v0", instances=draw), []
    for seed in (0, 1, 0):
        env.reset(seed=seed)
        drawn.append(env.unwrapped.instance)
        assert len(finish(env, itertools.repeat(0))) == len(drawn[-1].items)
    assert drawn[0] == drawn[2] != drawn[1]


def test_a_chosen_instance_is_played_once_even_if_it_is_larger():
    chosen = packing([(value, [0.01, 0.02]) for value in range(1, 31)])
    env = gymnasium.make(PACKING)
    env.reset(seed=0, options={"instance": chosen})
    assert total(finish(copy.deepcopy(env), itertools.repeat(1))) == 465 == total(finish(env, itertools.repeat(1)))
    env.reset()
    assert len(finish(env, itertools.repeat(1))) == 8
    batch = gymnasium.make_vec(PACKING, 2)
    batch.reset(seed=0, options={"instance": [packing([(value, [0.5])]) for value in (3, 4)]})
    assert batch.step([1, 1])[1].tolist() == [3, 4] and not batch.step([1, 1])[2].any()


@pytest.mark.parametrize(
    ("name", "keywords", "options", "message"),
    [
        (PACKING, {}, {"instanse": 1}, "unknown option 'instanse'. Did you mean 'instance'"),
        ("secgym/Secretary-v0", {}, {"instance": 1}, "unknown option"),
        ("secgym/VectorPackingAdversary-v0", {}, {"instance": 1}, "unknown option"),
        (PACKING, {}, {"instance": secretary([1])}, "a submodular-secretary instance"),
        (PACKING, {"observation": "raw"}, {"instance": packing([(1, [0.5])] * 9)}, "n up to 8"),
        (PACKING, {"observation": "raw"}, {"instance": packing([(1, [0.5, 0.5])])}, "dimensions up to 1"),
        (PACKING, {"observation": "rwa"}, {}, "Did you mean 'raw'"),
        (PACKING, {"overrun": 1}, {}, "unknown keyword 'overrun'"),
        (PACKING, {"instances": lambda rng: None}, {}, "instances: expected an instance"),
        (PACKING, {"instances": lambda rng: {"items": []}}, {}, "instances: .*missing"),
        (PACKING, {"reward": "worst-prefix", "order": "random"}, {}, "for an adversarial order"),
    ],
)
def test_bad_keywords_and_options_are_refused(name, keywords, options, message):
    with pytest.raises(secgym.BadInput, match=message):
        gymnasium.make(name, **keywords).reset(options=options)
