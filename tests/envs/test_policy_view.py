"""The agent as the algorithm: the rules, what it may see, and where its items come from."""

import itertools
import sys
import types
from random import Random

import gymnasium
import numpy as np
import pytest

import secgym
from secgym import plugins, registry
from secgym.base.controls import ObservationAdapter
from secgym.base.find_controls import controls_of
from secgym.base.listed_controls import ListedControls
from secgym.envs import env_id, generators
from secgym.envs.batch import PlainBatch
from secgym.envs.compiled import CompiledBatch
from secgym.envs.policy import PolicyEnv, batch_over, controls_for
from secgym.envs.policy_episode import PolicyBatch, PolicyEpisode
from secgym.player import resolve
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft
from tests.envs.rollouts import actions_for, finish, total
from tests.support import choices, instances, packing, random_draft, random_space, secretary

PROBLEMS = registry.problem_names()
CONSTRUCTIONS = [(problem, name) for problem in PROBLEMS for name in registry.constructions(problem)]
ALWAYS, NEVER = itertools.repeat(1), itertools.repeat(0)


def is_cost(problem):
    return registry.problem(problem).sense == "min"


def play_listed_moves(source, controls, steps):
    """Hold a batch with no compiled rules to the score of the same episode and actions, played as an algorithm."""
    batch = batch_over(source, controls, 1, "value")
    assert isinstance(batch, PlainBatch)
    actions, paid = actions_for(batch, seed=0), []
    for key in range(steps // 14):
        episode, taken, earned = PolicyEpisode(source, controls, "value", key), [], 0.0
        while not episode.ended:
            assert np.abs(episode.observation).max() <= 1
            taken.append(np.array([next(actions)], float))
            earned += episode.step(taken[-1])

        class Agent:
            def __init__(self, taken=tuple(taken)):
                self.adapter, self.taken = ObservationAdapter(controls), taken

            def arrive(self, item, game):
                self.adapter.look(game, item)
                self.adapter.act(game, item, self.taken[game.round - 1])

        instance = episode.instance()
        if instance.random_order:
            instance = instance.reordered(source.sample(key)[1]).replace(order=None)
        paid.append(secgym.evaluate(instance, Agent).value)
        assert earned == pytest.approx(-paid[-1])
    assert sum(paid) > 0


def play_both(source, controls, steps):
    """Hold the compiled rules to the `Game`, on the same episodes and actions."""
    if isinstance(controls, ListedControls):
        play_listed_moves(source, controls, steps)
        return
    compiled = batch_over(source, controls, 8, "value")
    plain = PolicyBatch(source, controls, "value", 8)
    assert isinstance(compiled, CompiledBatch)
    actions, earned = actions_for(compiled, seed=0), 0.0
    for index in range(8):
        compiled.seed(index, index)
        plain.seed(index, index)
    for _ in range(steps):
        for index in range(8):
            compiled.actions[index] = plain.actions[index] = next(actions)
        compiled.advance(compiled.all_indices)
        plain.advance(plain.all_indices)
        np.testing.assert_allclose(compiled.observations, plain.observations, atol=1e-6)
        np.testing.assert_allclose(compiled.metrics, plain.metrics, rtol=1e-12, atol=1e-12)
        for flags in ("masks", "illegal", "ended"):
            np.testing.assert_array_equal(getattr(compiled, flags), getattr(plain, flags))
        assert np.abs(compiled.observations).max() <= 1
        earned += np.abs(plain.rewards).sum()
    assert earned > 0


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_compiled_rules_are_the_games(problem):
    source = generators.FixedGenerator(instances(problem, 6, 60))
    play_both(source, controls_for(problem, source), 150)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_built_in_distribution_is_played_as_its_instances_would_be(problem):
    source = generators.default_generator(problem, registry.problem(problem).settings())
    play_both(source, controls_for(problem, source), 42)
    drawn = (source.draw(key) if hasattr(source, "draw") else source.sample(key)[0] for key in range(50))
    assert len({str(instance.items) for instance in drawn}) == 50


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_built_in_distribution_leaves_something_to_learn(problem):
    """Under each objective, cost or matroid, `greedy` earns something, and does worse than the optimum."""
    fields = dict(registry.problem(problem).settings.model_fields)
    if registry.problem(problem).instance.optimum_depends_on_order:
        del fields["order"]
    for settings in [{name: value} for name, field in fields.items() for value in choices(field.annotation)] or [{}]:
        size = {} if problem == "paging" else {"n": 8}  # so few requests seldom evict a page that comes back
        env = gymnasium.make(env_id(problem), **size, **settings).unwrapped
        earned = best = 0.0
        for seed in range(4):
            env.reset(seed=seed)
            earned += Runner(env.instance, resolve(problem, "greedy"), plain=True).sample(0, 4).mean()
            best += registry.problem(problem).quick_optimum(env.instance)
        assert 0.2 < (best / earned if is_cost(problem) else earned / best) < 0.99, settings


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_observation_does_not_depend_on_later_items(problem):
    rng, compared = Random(problem), 0
    for _ in range(12):
        space = random_space(problem, rng, 6)
        first, other = (random_draft(space, rng) for _ in range(2))
        rows = [*itertools.islice(itertools.cycle(first.rows), 6)]
        original = space.build(Draft(tuple(rows), first.shared))
        order = generators.FixedGenerator([original]).sample(7)[1]
        for index, row in zip(order[3:], itertools.cycle(other.rows)):
            rows[index] = row
        changed = space.build(Draft(tuple(rows), first.shared))
        if any(getattr(original.items[index], "interaction", None) for index in order):
            changed = original.replace(items=original.items[:3])  # this space ties each interaction to every item
        controls = controls_for(problem, generators.FixedGenerator([original, changed]))
        one, two = (
            PolicyEpisode(generators.FixedGenerator([each]), controls, "value", 7) for each in (original, changed)
        )
        for action in itertools.islice(actions_for(types.SimpleNamespace(action_space=controls.action_space()), 0), 3):
            np.testing.assert_allclose(one.observation, two.observation, atol=1e-6)
            rewards = [each.step(np.array(action, float).ravel()) for each in (one, two)]
            assert rewards[0] == pytest.approx(rewards[1])
        compared += not np.array_equal(one.observation, two.observation)
    assert compared >= 6  # the change shows as soon as it arrives


def test_an_adversarial_order_does_not_announce_its_length():
    pairs = [(value, [0.3]) for value in range(1, 7)]
    short, long = (gymnasium.make("secgym/VectorPacking-v0", instances=packing(pairs[:n])) for n in (3, 6))
    seen = [[env.reset(seed=0)[0], env.step(1)[0], env.step(1)[0]] for env in (short, long)]
    assert np.array_equal(*seen)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_rewards_sum_to_the_value_or_to_the_ratio(problem):
    by_value, by_ratio = (gymnasium.make(env_id(problem), reward=reward) for reward in ("value", "ratio"))
    for seed in range(3):
        by_value.reset(seed=seed)
        by_ratio.reset(seed=seed)
        values, ratios = (finish(env, actions_for(env, seed)) for env in (by_value, by_ratio))
        assert total(values) == pytest.approx(values[-1][4]["value"] * (-1 if is_cost(problem) else 1))
        assert total(ratios) == pytest.approx(total(values) / secgym.optimum(by_value.unwrapped.instance).value)
        assert not any(step[1] for step in ratios[:-1])


def test_accepting_drops_what_is_in_the_way_and_no_more():
    env = gymnasium.make("secgym/VectorPacking-v0", instances=packing([(5, [0.5]), (1, [0.2]), (3, [0.3]), (9, [0.5])]))
    env.reset(seed=0)
    assert [step[4]["value"] for step in finish(env, ALWAYS)] == [5, 6, 9, 14]


def test_a_budget_is_filled_up_to_the_level_named():
    items = [{"value": [2.0], "cost": [1.0]}, {"value": [2.0], "cost": [0.5]}, {"value": [4.0], "cost": [0.5]}]
    header = {"problem": "budgeted-allocation", "agents": 1, "choice": "box", "density_bounds": [[1, 8]]}
    env = gymnasium.make("secgym/BudgetedAllocation-v0", instances=header | {"items": items}).unwrapped
    env.reset(seed=0)
    steps = finish(env, iter([[-0.5], [np.nan], [0.0]]))
    assert [(step[1], step[4]["illegal"]) for step in steps] == [(0.5, False), (0, True), (2, False)]


def test_an_illegal_action_is_masked_and_is_a_reported_rejection():
    env = gymnasium.make("secgym/SubmodularSecretary-v0", instances=secretary([2, 2, 2])).unwrapped
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [True, True]
    assert env.step(1)[1] == 2 and env.action_masks().tolist() == [True, False]
    for action in (1, 7):
        _, reward, _, _, info = env.step(action)
        assert (reward, info["illegal"], info["value"]) == (0, True, 2)


def test_a_random_order_is_uniform_and_includes_the_padding():
    env = gymnasium.make_vec("secgym/SubmodularSecretary-v0", 8000, instances=secretary([1, 2, 3], horizon=4))
    env.reset(seed=0)
    firsts = env.step(np.ones(8000))[1]
    assert np.bincount(firsts.astype(int)) / 8000 == pytest.approx([0.25] * 4, abs=0.02)


@pytest.mark.parametrize(("problem", "name"), CONSTRUCTIONS)
def test_every_construction_is_a_source(problem, name):
    fields = registry.constructions(problem)[name].model_fields
    settings = {key: small for key, small in {"n": 4, "moves": 10}.items() if key in fields}
    env = gymnasium.make(env_id(problem), construction=name, **settings)
    env.reset(seed=0)
    steps = finish(env, actions_for(env, 0))
    played = env.unwrapped.instance
    assert played.name == name and len(steps) == played.arrivals
    assert total(steps) <= secgym.optimum(played, seconds=1).upper_bound * (1 + 1e-9)


def test_an_adaptive_construction_answers_the_agent():
    """It stops as soon as the big item is not held."""
    env = gymnasium.make("secgym/VectorPacking-v0", construction="big-then-small", k=4, reward="ratio")
    outcomes = []
    for actions in (NEVER, itertools.chain([1], NEVER), ALWAYS):
        env.reset(seed=0)
        steps = finish(env, actions)
        outcomes.append((len(steps), total(steps)))
    assert outcomes == [(1, 0), (9, 0.5), (2, 0.25)]


def test_a_folder_serves_its_certificates(tmp_path):
    for value in (1, 2):
        instance = packing([(value, [0.5])])
        secgym.save(instance, tmp_path / f"run-{value}" / "worst.json", secgym.evaluate(instance, "greedy"))
        (tmp_path / f"run-{value}" / "run.json").write_text("{}")
    env = gymnasium.make_vec("secgym/VectorPacking-v0", 400, instances=tmp_path)
    env.reset(seed=0)
    assert np.bincount(env.step(np.ones(400))[1].astype(int)) == pytest.approx([0, 200, 200], abs=40)


def test_unusable_instances_are_refused_by_name(tmp_path):
    with pytest.raises(secgym.BadInput, match="holds no instance"):
        gymnasium.make("secgym/VectorPacking-v0", instances=tmp_path)
    secgym.save(secretary([1]), tmp_path / "other.json")
    with pytest.raises(secgym.BadInput, match=r"other\.json: a submodular-secretary instance"):
        gymnasium.make("secgym/VectorPacking-v0", instances=tmp_path)
    with pytest.raises(secgym.BadInput, match=r"instances\[1\]: it has no items"):
        gymnasium.make("secgym/VectorPacking-v0", instances=[packing([(1, [0.5])]), packing([])])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_adversary_supplies_the_items_that_its_own_environment_would_make(problem):
    theirs = gymnasium.make(env_id(problem, "Adversary"), n=3)
    action = np.full(theirs.action_space.shape, 0.6, np.float32)
    theirs.reset(seed=0)
    finish(theirs, itertools.repeat(action))
    env = gymnasium.make(env_id(problem), n=3, adversary=lambda observation, rng: action)
    env.reset(seed=0)
    assert len(finish(env, actions_for(env, 0))) == 3
    assert set(map(str, env.unwrapped.instance.items)) == set(map(str, theirs.unwrapped.instance.items))


def test_an_adversary_watches_the_agent():
    took = gymnasium.make("secgym/VectorPackingAdversary-v0").unwrapped.features.index("took")
    seen = []

    def adversary(observation, rng):
        seen.append(observation[took])
        return rng.uniform(0, 1, 2)

    env = gymnasium.make("secgym/VectorPacking-v0", n=4, adversary=adversary)
    env.reset(seed=0)
    finish(env, iter([1, 0, 1, 0]))
    assert seen == [-1, 1, -1, 1]


def test_values_stay_right_while_an_adversary_grows_the_objective():
    keywords = {"objective": "coverage", "n": 6}
    size = gymnasium.make("secgym/VectorPackingAdversary-v0", **keywords).action_space.shape
    env = gymnasium.make("secgym/VectorPacking-v0", adversary=lambda _, rng: rng.uniform(-1, 1, size), **keywords)
    for seed in range(5):
        env.reset(seed=seed)
        live = finish(env, actions_for(env, seed))
        again = gymnasium.make("secgym/VectorPacking-v0", instances=env.unwrapped.instance)
        again.reset(seed=0)
        assert [step[1] for step in finish(again, actions_for(env, seed))] == pytest.approx([step[1] for step in live])


def test_a_python_objective_is_played_through_the_game():
    instance = secgym.load(
        {"problem": "submodular-secretary", "k": 2, "objective": secgym.SetFunction(lambda s: len(s) ** 0.5)}
        | {"items": [{}] * 3}
    )
    env = gymnasium.make("secgym/SubmodularSecretary-v0", instances=instance)
    env.reset(seed=0)
    assert total(finish(env, ALWAYS)) == pytest.approx(2**0.5)


def test_a_problem_with_no_controls_gets_accept_and_reject(monkeypatch):
    module = types.ModuleType("third_party")
    module.__spec__, module.PROBLEM = object(), registry.problem("submodular-packing")
    monkeypatch.setitem(sys.modules, "third_party", module)
    monkeypatch.setitem(plugins.problem_modules(), "third-party", "third_party")
    try:
        env = PolicyEnv(problem="third-party", n=5, capacity=1e6)
        env.reset(seed=0)
        assert env.action_space.n == 2
        assert total(finish(env, ALWAYS)) == pytest.approx(sum(item.value for item in env.instance.items))
    finally:
        controls_of.cache_clear()
