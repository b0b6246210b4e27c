"""Scores, replays, reports, environments and witnesses agree, even where the value moves without the algorithm."""

import dataclasses
import importlib.util
import itertools
import sys
from types import SimpleNamespace
from typing import Literal

import numpy as np
import pytest

import secgym
from secgym import plugins, registry
from secgym.base import lookup
from secgym.base.controls import ObservationAdapter
from secgym.base.find_controls import controls_of
from secgym.envs.adversary import AdversaryEnv, AdversaryVectorEnv
from secgym.envs.builder import coding_for
from secgym.envs.policy import PolicyEnv, PolicyVectorEnv
from secgym.learning.cases import Case, lowest
from secgym.learning.hard_cases import HardCases
from secgym.player import resolve
from secgym.problems.submodular_secretary import PROBLEM as SECRETARY
from secgym.problems.submodular_secretary.rules import SecretaryGame
from secgym.report import terminal
from secgym.spaces.columns import Number
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from tests.envs.rollouts import actions_for, finish, total
from tests.plugin import one_sale
from tests.report.cases import Page, certify
from tests.support import instances, secretary

# What a sale is worth, given the prices so far and the index of the one taken, or None.
PAYOFFS = {
    "one-sale": lambda prices, sold: 1.0 if sold is None else prices[sold],
    "interest": lambda prices, sold: 1.0 if sold is None else prices[sold] * 2 ** (len(prices) - 1 - sold),
    "storage": lambda prices, sold: 20.0 - len(prices) + (0 if sold is None else prices[sold] - sold),
    "commission": lambda prices, sold: sum(prices) / 2 + (0 if sold is None else prices[sold] / 2),
}
every_sale = pytest.mark.parametrize("sale", PAYOFFS, indirect=True)


def best_sale(name, prices):
    return max([None, *range(len(prices))], key=lambda sold: PAYOFFS[name](prices, sold))


def prices_of(instance):
    return [item.value for item in instance.padded.items]


def best_value(name, prices):
    return PAYOFFS[name](prices, best_sale(name, prices))


def worst_prefix(name, prices, sold):
    """The lowest ratio, wherever the prices stop."""
    return min(
        PAYOFFS[name](prices[:end], sold if sold is not None and sold < end else None) / best_value(name, prices[:end])
        for end in range(1, len(prices) + 1)
    )


def sale_problem(name, padded_to=None):
    class Instance(one_sale.Sale):
        problem: Literal[name] = name
        horizon: int | None = padded_to

        def blank(self):
            return one_sale.Price(value=1)

    class Game(one_sale.SaleGame):
        _sold = None

        def accept(self, item):
            super().accept(item)
            self._sold = item.index

        def value(self):
            return PAYOFFS[name]([item.value for item in self.arrived], self._sold)

        def _gauges(self):
            return {"time": self.round / 10}

    def space(settings):
        def make(draft):
            return Instance(high=settings.high, items=[{"value": row[0]} for row in draft.rows])

        return TableSpace(settings.n, (Number("value", 1, settings.high, worth=True),), (), make, ordered=True)

    def solve(instance, seconds):
        sold = best_sale(name, prices_of(instance))
        return [] if sold is None else [sold], None

    parts = {"name": name, "instance": Instance, "game": Game, "space": space, "solve": solve}
    return dataclasses.replace(one_sale.PROBLEM, **parts, quick_optimum=lambda each: best_value(name, prices_of(each)))


@pytest.fixture
def install(monkeypatch):
    def installed(problem):
        monkeypatch.setitem(sys.modules, f"plugin-{problem.name}", SimpleNamespace(PROBLEM=problem, __spec__=None))
        monkeypatch.setitem(plugins.problem_modules(), problem.name, f"plugin-{problem.name}")
        lookup._installed.cache_clear()
        coding_for.cache_clear()  # tests install different problems under one name
        return problem.name

    yield installed
    lookup._installed.cache_clear()


@pytest.fixture
def sale(request, install):
    return install(one_sale.PROBLEM if request.param == "one-sale" else sale_problem(request.param))


def seller(sold):
    class Seller:
        def arrive(self, item, game):
            if item.index == sold:
                game.accept(item)

    return Seller


def returns_of(env, actions, seed=0):
    """Each lane's return, for the first episode of a vector environment and for the one that follows."""
    env.reset(seed=seed)
    first = sum(env.step([action] * env.num_envs)[1] for action in actions)
    restart = env.step([actions[0]] * env.num_envs)[1]
    return [*first, *(restart + sum(env.step([action] * env.num_envs)[1] for action in actions))]


@every_sale
@pytest.mark.parametrize("sold", [None, 0, 2])
def test_every_view_of_an_episode_gives_the_payoff(sale, sold, tmp_path):
    prices = [3.0, 9.0, 5.0, 2.0]
    instance = secgym.load({"problem": sale, "high": 10, "items": [{"value": price} for price in prices]})
    held = [PAYOFFS[sale](prices[: at + 1], sold if sold is not None and sold <= at else None) for at in range(4)]
    value, opt, algorithm = held[-1], best_value(sale, prices), seller(sold)

    assert registry.problem(sale).witness_value(instance, [] if sold is None else [sold]) == value
    score, replay = secgym.evaluate(instance, algorithm), secgym.replay(instance, algorithm)
    assert (score.value, score.opt) == (replay.value, replay.opt) == (value, opt)
    assert [step.value for step in replay.steps] == held
    assert sale == "one-sale" or [step.gauges["time"] for step in replay.steps] == [0.1, 0.2, 0.3, 0.4]

    certificate = certify(tmp_path / "certificate.json", instance, algorithm)
    assert secgym.verify(certificate, algorithm).holds
    page = Page(tmp_path, instance, algorithm)
    assert f"{value / opt:.4g}of the optimum (exact)" in page.text
    assert [float(text) for text in page.replays[0][0]["tracks"][0]["texts"]] == held

    actions = [int(index == sold) for index in range(4)]
    for reward, due in (("value", value), ("ratio", value / opt)):
        env = PolicyEnv(problem=sale, instances=instance, reward=reward)
        assert env.reset(seed=0)[1]["value"] == PAYOFFS[sale](prices[:1], None)
        steps = finish(env, iter(actions))
        assert total(steps) == due and [step[4]["value"] for step in steps] == held
        assert returns_of(PolicyVectorEnv(2, problem=sale, instances=instance, reward=reward), actions) == [due] * 4

    player = resolve(sale, algorithm)
    assert lowest(Case(instance, prefixes=False).scores(player, 0)) == value / opt
    assert lowest(Case(instance).scores(player, 0)) == worst_prefix(sale, prices, sold)


@every_sale
@pytest.mark.parametrize("sold", [None, 1])
def test_the_adversary_is_paid_for_the_worst_prefix(sale, sold):
    actions, prices = [np.array([lever], np.float32) for lever in (0, -1, 1)], [10.0, 1.0, 100.0]
    lowest, keywords = worst_prefix(sale, prices, sold), {"problem": sale, "algorithm": seller(sold), "n": 3}
    env = AdversaryEnv(**keywords)
    env.reset(seed=0)
    assert total(finish(env, iter(actions))) == pytest.approx(1 - lowest)
    assert secgym.evaluate(env.instance, seller(sold)).ratio == pytest.approx(lowest)
    assert returns_of(AdversaryVectorEnv(2, **keywords), actions) == pytest.approx([1 - lowest] * 4)

    proposals = iter(actions)
    opposed = PolicyEnv(problem=sale, n=3, adversary=lambda observation, rng: next(proposals))
    opposed.reset(seed=0)
    earned = total(finish(opposed, (int(index == sold) for index in range(3))))
    assert earned == pytest.approx(PAYOFFS[sale](prices, sold))


@pytest.mark.skipif(not importlib.util.find_spec("pettingzoo"), reason="needs the extra rl")
@every_sale
@pytest.mark.parametrize("sold", [None, 1])
def test_self_play_pays_the_same_ratio(sale, sold):
    from secgym.envs.selfplay import SelfPlayEnv

    game, returns = SelfPlayEnv(sale, n=3), {"adversary": 0.0, "algorithm": 0.0}
    moves = {"adversary": iter([[0], [-1], [1]]), "algorithm": (int(index == sold) for index in range(3))}
    game.reset(seed=0)
    for agent in game.agent_iter():
        _, reward, ended, _, _ = game.last()
        returns[agent] += reward
        game.step(None if ended else next(moves[agent]))
    lowest = worst_prefix(sale, [10.0, 1.0, 100.0], sold)
    assert returns == pytest.approx({"adversary": -lowest, "algorithm": lowest})


def test_a_subclass_of_built_in_rules_is_shown_the_padding(install, monkeypatch):
    class Salaried(SecretaryGame):
        def value(self, items=None):
            return super().value(items) + self.round

    class Instance(SECRETARY.instance):
        problem: Literal["salaried"] = "salaried"

    name = install(dataclasses.replace(SECRETARY, name="salaried", instance=Instance, game=Salaried))
    monkeypatch.setattr("secgym.envs.policy.controls_of", lambda _: controls_of(SECRETARY.name))
    instance = Instance(k=1, horizon=6, items=[{"value": 4}, {"value": 1}])
    score, replay = secgym.evaluate(instance, seller(1), episodes=3), secgym.replay(instance, seller(1))
    assert (score.value, score.opt) == (replay.value, replay.opt) == (1 + 6, 4 + 6)
    last_row = terminal.as_text(terminal.replay_table(replay)).splitlines()[-1]
    assert replay.steps[-1].item >= 2 and last_row.split()[-3:] == ["padding", "reject", "7"]
    env = PolicyEnv(problem=name, instances=instance)
    env.reset(seed=0)
    assert total(finish(env, itertools.repeat(0))) == 6


def test_padding_counts_in_an_adversarial_order_too(install):
    sale = install(sale_problem("interest", padded_to=4))
    env = AdversaryEnv(problem=sale, algorithm=seller(0), n=2)
    env.reset(seed=0)
    earned = total(finish(env, iter(np.array([[0], [1]], np.float32))))
    ratio = 10 * 2**3 / (100 * 2**2)
    assert 1 - earned == pytest.approx(ratio) == secgym.evaluate(env.instance, seller(0)).ratio
    assert lowest(Case(env.instance).scores(resolve(sale, seller(0)), 0)) == pytest.approx(ratio)

    pool = secgym.Pool(sale, {"n": 2})
    lowest_in_pool = pool.refresh(seller(0), effort=0.01)
    assert lowest_in_pool == pytest.approx(secgym.evaluate(pool.instances[0], seller(0)).ratio)
    assert {pool(np.random.default_rng(seed)).arrivals for seed in range(20)} == {4}


@pytest.mark.parametrize("length", [2, 4])
def test_the_items_cannot_stop_short_of_a_horizon(install, length):
    # The optimum of a prefix earns interest up to the horizon, which the value so far has not.
    sale, prices = install(sale_problem("interest", padded_to=4)), [10.0, 1.0, 1.0, 1.0]
    instance = secgym.load({"problem": sale, "high": 10, "items": [{"value": price} for price in prices[:length]]})
    assert lowest(Case(instance).scores(resolve(sale, seller(0)), 0)) == 1
    with pytest.raises(secgym.BadInput, match="with no horizon"):
        PolicyEnv(problem=sale, instances=instance, reward="worst-prefix")


@pytest.mark.parametrize(("horizon", "lengths"), [(None, [2]), (4, [1, 2])])
def test_the_pool_drops_a_prefix_only_if_the_whole_scores_it(install, horizon, lengths):
    sale = install(sale_problem("interest", padded_to=horizon))
    pool = HardCases(sale, registry.problem(sale).settings(n=2), (), "anneal", 0.1)
    pool.add([Draft(((3.0,),), ()), Draft(((3.0,), (5.0,)), ())])
    assert [len(case.instance.items) for case in pool.cases] == lengths


def test_a_built_in_witness_skips_a_horizon_too_long_to_play():
    assert secgym.optimum(secretary([1, 5, 2], k=2, horizon=10**8)).value == 7


@pytest.mark.parametrize("problem", registry.problem_names())
def test_skipping_arrivals_changes_no_built_in_value(problem, monkeypatch):
    def answers(instance):
        steps = secgym.replay(instance, "greedy").steps
        return secgym.optimum(instance).value, [(step.value, step.gauges) for step in steps]

    skipping = list(map(answers, instances(problem, 5, 8)))
    monkeypatch.setattr(registry.problem(problem).game, "_changes_only_by_moves", False)
    assert list(map(answers, instances(problem, 5, 8))) == skipping


@pytest.mark.parametrize(
    "problem", [name for name in registry.problem_names() if not registry.problem(name).random_order]
)
def test_an_agent_s_return_is_its_score_as_an_algorithm(problem):
    for instance in instances(problem, 5, 6):
        if instance.random_order:  # one episode is the score only where the order is fixed
            instance = secgym.load({k: v for k, v in instance.to_dict().items() if k not in ("order", "horizon")})
        env = PolicyEnv(problem=problem, instances=instance)
        actions = list(itertools.islice(actions_for(env, 0), instance.arrivals))

        class Agent:
            def __init__(self, controls=env.batch.controls, actions=tuple(actions)):
                self.adapter, self.actions = ObservationAdapter(controls), actions

            def arrive(self, item, game):
                self.adapter.look(game, item)
                self.adapter.act(game, item, np.array(self.actions[game.round - 1], float).ravel())

        env.reset(seed=0)
        earned = total(finish(env, iter(actions))) * (-1 if instance.sense == "min" else 1)
        assert earned == pytest.approx(secgym.evaluate(instance, Agent).value)
        assert earned == pytest.approx(secgym.replay(instance, Agent).value)
