"""Adversarial-order problems in a random order, against the mean over every fixed order."""

import json
import pickle
from itertools import permutations
from random import Random
from statistics import fmean

import pytest

import secgym
from secgym import registry
from secgym.algorithm import Shortcut
from secgym.base import lookup
from secgym.envs.adversary import AdversaryEnv
from secgym.envs.policy import PolicyEnv
from secgym.player import resolve
from secgym.scoring.exact import exact_value

ADVERSARIAL = [name for name in registry.problem_names() if not registry.problem(name).random_order]
UNIT_RENTS = ("random-day", "trust-prediction")  # all orders of their instances are alike
BLOCKED = {
    "problem": "vector-packing",
    "dimensions": 1,
    "slack": 0,
    "items": [{"value": value, "weight": {0: 1}} for value in (1, 2, 6)],
}


class Rising(secgym.OnlineProblem):
    """Take items of rising value. Its optimum depends on the order."""

    item = {"value": secgym.Real(1, 10)}

    def start(self):
        self.last = self.total = 0

    def moves(self, item):
        return [None, ("take", item)] if item.value > self.last else [None]

    @secgym.move
    def take(self, item):
        self.last, self.total = item.value, self.total + item.value

    def value(self):
        return self.total


class OnePick(Rising):
    def moves(self, item):
        return [None] if self.total else [None, ("take", item)]


@pytest.mark.parametrize("name", [name for name in ADVERSARIAL if name != "paging"])  # which is refused, below
def test_the_value_is_the_mean_over_the_fixed_orders(name):
    problem = registry.problem(name)
    space, rng = problem.space(problem.settings(n=4, order="random")), Random(0)
    draft = max((space.sample(rng) for _ in range(5)), key=lambda each: len(each.rows))
    instance = secgym.load(space.build(draft._replace(rows=draft.rows[:3])).to_dict())
    fixed = instance.padded.replace(order=None, **({"horizon": None} if instance.arrivals == 4 else {}))
    assert instance.random_order
    assert not (fixed.random_order or problem.random_order or space.ordered)
    for algorithm in lookup.algorithms(name):
        player = resolve(name, algorithm)
        if algorithm in UNIT_RENTS:
            continue
        orders = permutations(range(instance.arrivals))
        mean = fmean(exact_value(fixed.reordered(order), player, 10, plain=True).value for order in orders)
        assert secgym.evaluate(instance, algorithm).value == pytest.approx(mean)


@pytest.mark.parametrize(("m", "ratio"), [(2, 1.3), (4, 1.476190), (6, 1.497669)])
def test_best_fit_is_exact_with_few_sizes(m, ratio):
    items = [{"size": m + 1}] * m + [{"size": m}] * (m + 1)
    instance = {"problem": "bin-packing", "order": "random", "capacity": m * (m + 1), "items": items}
    score = secgym.evaluate(instance, "best-fit")
    assert score.exact
    assert score.ratio == pytest.approx(ratio, abs=1e-6)


def test_n_is_announced_and_counts_the_padding():
    class Last:
        def arrive(self, item, game):
            if game.round == game.n:
                game.accept(item)

    assert secgym.evaluate(BLOCKED | {"order": "random", "horizon": 4}, Last).value == pytest.approx(9 / 4)
    with pytest.raises(secgym.AlgorithmFailure, match="not announced"):
        secgym.evaluate(BLOCKED | {"order": "adversarial"}, Last)


def test_a_shortcut_or_a_bound_for_one_order_is_not_used():
    class First(secgym.Algorithm):
        def arrive(self, item, game):
            if game.round == 1:
                game.accept(item)

        def shortcut(self, instance):
            return Shortcut("the first item", 0.0, lambda: instance.items[0].value)

        def bound(self, instance, optimum):
            return secgym.Bound(instance.items[0].value / optimum.value, "it takes the first")

    score = secgym.evaluate(BLOCKED | {"order": "random"}, First)
    assert (score.value, score.bound) == (pytest.approx(3), None)
    assert secgym.evaluate(BLOCKED | {"order": "random"}, "best-subset").bound == 1 / 3


def test_a_search_finds_one_in_n_and_only_its_folder_names_the_order(tmp_path):
    found = secgym.search(
        "vector-packing", "greedy", settings={"n": 4, "order": "random"}, evaluations=300, out=tmp_path
    )
    assert (found.score.ratio, found.instance.arrivals) == (pytest.approx(1 / 4, abs=1e-3), 4)
    assert secgym.verify(found.path)
    with pytest.raises(secgym.BadInput, match="order"):
        secgym.search("vector-packing", "greedy", settings={"n": 4}, evaluations=300, out=tmp_path)
    secgym.search("vector-packing", "greedy", settings={"order": "adversarial"}, evaluations=5, out=tmp_path / "usual")
    assert "setting order" not in (tmp_path / "usual/run.json").read_text()
    assert "order" not in json.loads((tmp_path / "usual/worst.json").read_text())


def test_a_start_can_be_shuffled():
    found = secgym.search("vector-packing", "greedy", start=BLOCKED, settings={"order": "random"}, evaluations=200)
    assert found.score.ratio == pytest.approx(1 / 3, abs=0.01)


def test_an_optimum_that_depends_on_the_order_is_refused():
    prices = {"order": "random", "items": [{"value": value} for value in (1, 2, 6)]}
    assert secgym.evaluate(prices | {"problem": OnePick}, "greedy").ratio == pytest.approx(3 / 6)
    with pytest.warns(UserWarning, match="only 14 orders"):
        secgym.optimum(prices | {"problem": OnePick, "items": prices["items"] * 2})
    for attempt in (
        lambda: secgym.evaluate(prices | {"problem": Rising}, "greedy"),
        lambda: secgym.search(Rising, "greedy", settings={"order": "random"}, evaluations=1),
        lambda: secgym.search("paging", "lru", settings={"order": "random"}, evaluations=1),
        lambda: secgym.load({"problem": "paging", "order": "random", "k": 1, "items": [{"page": 1}]}),
    ):
        with pytest.raises(secgym.BadInput, match="optimum depends on the order"):
            attempt()


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (BLOCKED | {"order": "shuffled"}, "order: unknown value"),
        (BLOCKED | {"horizon": 5}, "only a random order"),
        ({"problem": "submodular-secretary", "k": 1, "items": [], "order": "adversarial"}, "always arrive"),
    ],
)
def test_a_bad_order_is_refused(instance, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.load(instance)


def test_a_quadratic_objective_is_refused():
    with pytest.raises(secgym.BadInput, match="quadratic"):
        secgym.search("budgeted-allocation", "greedy", settings={"order": "random", "objective": "quadratic"})


def test_a_policy_environment_shuffles_only_the_instances_that_ask():
    def first_values(*instances):
        env, seen = PolicyEnv(problem="vector-packing", instances=instances), set()
        for seed in range(40):
            env.reset(seed=seed)
            seen.add(env.step(1)[1])
        return seen

    tenfold = BLOCKED | {"items": [item | {"value": 10 * item["value"]} for item in BLOCKED["items"]]}
    assert first_values(BLOCKED, tenfold | {"order": "random"}) == {1, 10, 20, 60}


def test_an_adversary_commits_blind_and_pickles():
    env = AdversaryEnv(problem="vector-packing", n=3, order="random")
    env.reset(seed=0)
    env = pickle.loads(pickle.dumps(env))
    rewards = [env.step(env.action_space.high * lever)[1] for lever in (0.2, 0.2, 1.0)]
    assert rewards[:2] == [0, 0]
    assert rewards[2] == pytest.approx(2 / 3, abs=0.05)


def test_a_plugin_keeps_its_own_meaning_of_the_names():
    class Own(secgym.Instance):
        random_order = False
        prediction: str = "rain"

        @property
        def order(self):
            return "random"

    instance = Own(problem="own", items=())
    assert (instance.order, instance.random_order, instance.given_prediction) == ("random", False, None)
    assert instance.to_dict() == {"format": "secgym/1", "problem": "own", "prediction": "rain", "items": []}
