"""`minimax`, against known values and against brute force that shares no code with it."""

import itertools
import json
import math
from random import Random

import gymnasium
import pytest

import secgym
from secgym.proofs.minimax import BestAlgorithm
from tests.support import ROOT

SAMPLES = ROOT / "tests/samples"


def knapsack(*sizes, values=None):
    items = [{"value": value, "weight": {"0": size}} for size, value in zip(sizes, values or sizes, strict=True)]
    return {"problem": "vector-packing", "dimensions": 1, "slack": 0, "items": items}


def kinds(problem, key, *numbers, **keys):
    return {"problem": problem, **keys, "items": [{key: number} for number in numbers]}


GOLDEN = knapsack(0.382, 0.618, 0.6181)
SKIS = kinds("ski-rental", "rent", 1, price=4)
JOBS = kinds("scheduling", "size", 1, 2, machines=2)
BINS = kinds("bin-packing", "size", 0.49, 0.51)
PAGES = kinds("paging", "page", 0, 1, 2, k=2)
SECRETARY = kinds("submodular-secretary", "value", 1, 3, 9, k=1)


@pytest.mark.parametrize(
    ("game", "n", "randomised", "ratio"),
    [
        (GOLDEN, 3, False, 0.6181),
        (GOLDEN, 3, True, 0.809031),
        (knapsack(1 / 3, 2 / 3, 2 / 3 + 1e-4), 3, False, 0.666767),
        (knapsack(1 / 3, 2 / 3, 2 / 3 + 1e-4), 3, True, 0.800024),
        (SKIS, 12, False, 2 - 1 / 4),
        (SKIS, 12, True, 1 / (1 - (3 / 4) ** 4)),
        (JOBS, 4, False, 3 / 2),
        (JOBS, 4, True, 4 / 3),
        (kinds("scheduling", "size", 1, 3, 6, machines=3), 7, False, 5 / 3),
        (kinds("scheduling", "size", 1, 3, 6, machines=3), 6, True, 15 / 11),
        (BINS, 4, False, 3 / 2),
        (BINS, 6, True, 4 / 3),
        (kinds("bin-packing", "size", 0.15, 0.34, 0.51), 9, False, 3 / 2),
        (PAGES, 6, False, 2),
        (PAGES, 6, True, 3 / 2),
    ],
)
def test_known_values(game, n, randomised, ratio):
    assert secgym.minimax(game, {"n": n}, randomised=randomised).ratio == pytest.approx(ratio, abs=1e-6)


def subsets(items):
    return [part for size in range(len(items) + 1) for part in itertools.combinations(items, size)]


def knapsack_by_brute_force(items, n, arrived=(), held=()):
    def feasible(some):
        return [part for part in subsets(some) if sum(size for size, _ in part) <= 1 + 1e-9]

    def worth(some):
        return sum(value for _, value in some)

    ratios = [worth(held) / max(map(worth, feasible(arrived)))] if arrived else []
    for item in items if len(arrived) < n else ():
        ratios.append(
            max(knapsack_by_brute_force(items, n, (*arrived, item), then) for then in feasible((*held, item)))
        )
    return min(ratios)


def scheduling_by_brute_force(sizes, n, arrived=(), loads=(0, 0), falling=False):
    opt = min(max(sum(part), sum(arrived) - sum(part)) for part in subsets(arrived))
    ratios = [max(loads) / opt] if arrived else []
    for size in sizes if len(arrived) < n else ():
        if not (falling and arrived and size > arrived[-1]):
            replies = (loads[0] + size, loads[1]), (loads[0], loads[1] + size)
            ratios.append(min(scheduling_by_brute_force(sizes, n, (*arrived, size), then, falling) for then in replies))
    return max(ratios)


@pytest.mark.parametrize("seed", range(8))
def test_alpha_beta_agrees_with_brute_force(seed):
    rng = Random(seed)
    sizes, values = ([rng.randint(4, 15) / 20 for _ in range(3)] for _ in range(2))
    expected = knapsack_by_brute_force(list(zip(sizes, values, strict=True)), 3)
    assert secgym.minimax(knapsack(*sizes, values=values), {"n": 3}).ratio == pytest.approx(expected)
    jobs, falling = kinds("scheduling", "size", *sizes, machines=2), seed % 2 == 1
    found = secgym.minimax(jobs, {"n": 5 if falling else 4}, assume=["falling(size)"] * falling)
    assert found.ratio == pytest.approx(scheduling_by_brute_force(sizes, found.n, falling=falling))


def test_the_secretary_by_hand():
    # With two values, it is perfect to take a first 4 and to pass a first 1.
    two = kinds("submodular-secretary", "value", 1, 4, k=1)
    assert secgym.minimax(two, {"n": 2}, randomised=True).ratio == pytest.approx(1)
    # With {1, 4}, {4, 16} and {1, 16}, taking a first 4 with chance p earns (5 + 3p)/8 and 1 - 3p/8 on the first two.
    three = kinds("submodular-secretary", "value", 1, 4, 16, k=1)
    assert secgym.minimax(three, {"n": 2}, randomised=True, assume=["distinct(value)"]).ratio == pytest.approx(13 / 16)


@pytest.mark.parametrize(
    "game",
    [
        {"problem": "submodular-matching", "items": [{"edges": [{"to": 0, "value": v}]} for v in (1, 3, 9)]},
        {"problem": "submodular-packing", "capacities": [1], "items": knapsack(1, 1, 1, values=(1, 3, 9))["items"]},
        {
            "problem": "convex-secretary",
            "costs": [{"type": "capacity", "capacity": 1}],
            "items": [{"value": value, "size": [1]} for value in (1, 3, 9)],
        },
    ],
    ids=lambda game: game["problem"],
)
def test_the_secretary_problem_in_other_words(game):
    expected = secgym.minimax(SECRETARY, {"n": 3}, randomised=True).ratio
    assert secgym.minimax(game, {"n": 3}, randomised=True).ratio == pytest.approx(expected) != 1


@pytest.mark.parametrize(
    ("game", "n", "randomised"),
    [
        (GOLDEN, 3, False),
        (GOLDEN, 3, True),
        (JOBS, 3, True),
        (BINS, 4, False),
        (SECRETARY, 3, True),
        (JOBS | {"order": "random"}, 3, True),
    ],
)
def test_the_best_algorithm_has_the_ratio_of_the_game(game, n, randomised, tmp_path):
    """Its worst exact score bounds the value from one side, and the verified strategy from the other."""
    strategy = secgym.minimax(game, {"n": n}, randomised=randomised, out=(path := tmp_path / "s.json"))
    if strategy.kinds.random_order:
        instances = list(itertools.combinations_with_replacement(game["items"], n))
    else:
        instances = [each for length in range(1, n + 1) for each in itertools.product(game["items"], repeat=length)]
    params = {"strategy": str(path)}
    ratios = [secgym.evaluate(game | {"items": each}, BestAlgorithm, params, exact=True).ratio for each in instances]
    assert (max if strategy.kinds.sense == "min" else min)(ratios) == pytest.approx(strategy.ratio)
    assert secgym.verify(path).holds
    with pytest.raises(secgym.BadInput, match=f"n={n}"):
        secgym.evaluate(game | {"items": game["items"][:1] * (n + 1)}, BestAlgorithm, params)


class Lazy:
    def arrive(self, item, game):
        pass


@pytest.mark.parametrize(
    ("game", "n", "algorithm"),
    [(GOLDEN, 3, "greedy"), (GOLDEN, 3, Lazy), (BINS, 4, "next-fit"), (PAGES, 5, "lru"), (SKIS, 8, Lazy)],
)
def test_the_tree_holds_any_algorithm_to_its_ratio(game, n, algorithm):
    strategy = secgym.minimax(game, {"n": n})
    score = secgym.evaluate(secgym.construct(game["problem"], strategy.construction(), algorithm=algorithm), algorithm)
    assert not score.convention.is_better(score.ratio, strategy.ratio, 1e-9)


@pytest.mark.parametrize("randomised", [False, True])
def test_an_environment_plays_the_strategy(randomised):
    strategy = secgym.minimax(GOLDEN, {"n": 3}, randomised=randomised)
    env, ratios = gymnasium.make("secgym/VectorPacking-v0", instances=strategy, reward="ratio"), []
    for seed in range(60 if randomised else 4):
        env.reset(seed=seed)
        done, total = False, 0
        while not done:
            _, reward, done, _, _ = env.step(int(env.unwrapped.action_masks()[1]))
            total += reward
        ratios.append(total)
    assert 0 < sum(ratios) / len(ratios) < strategy.ratio + (0.05 if randomised else 1e-6)


class Tolls(secgym.OnlineProblem):
    """Bet on the side of the next item before it arrives. A wrong bet costs 1, and every item `fee`."""

    item = {"side": secgym.Whole(0, 1, label=True)}
    fee: float = 1

    def start(self):
        self.bets, self.paid = [], 0

    def moves(self, item):
        return [("bet", 0), ("bet", 1)]

    @secgym.move
    def bet(self, side):
        self.bets.append(side)

    def end_turn(self, item):
        self.paid += self.fee + (len(self.bets) > 1 and self.bets[-2] != item.side)

    def cost(self):
        return self.paid


@pytest.mark.parametrize(
    ("fee", "randomised", "ratio"), [(1, False, 5 / 3), (1, True, 4 / 3), (0, False, math.inf), (0, True, math.inf)]
)
def test_a_users_problem(fee, randomised, ratio, tmp_path):
    found = secgym.minimax(kinds(Tolls, "side", 0, 1, fee=fee), {"n": 3}, randomised=randomised, out=tmp_path / "s")
    assert found.ratio == pytest.approx(ratio)
    assert secgym.verify(tmp_path / "s", problem=Tolls).holds


def test_the_search_finds_hard_kinds():
    settings = {"n": 3, "kinds": 3, "slack": 0}
    found = secgym.minimax("vector-packing", settings, assume=["value == weight"], evaluations=300)
    assert (math.sqrt(5) - 1) / 2 - 1e-6 <= found.ratio < 0.7  # Iwama and Taketomi's algorithm has the golden ratio
    assert all(item.value == item.weight[0] for item in found.kinds.items)


def doctored(name, change, tmp_path):
    data = json.loads((SAMPLES / name).read_text())
    change(data["strategy"])
    (tmp_path / name).write_text(json.dumps(data))
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("strategy-tree.json", lambda s: s.update(ratio=0.6), "claims 0.6"),
        ("strategy-tree.json", lambda s: s.update(n=2), "sends 3 items"),
        ("strategy-tree.json", lambda s: s.update(tree=s["tree"][:1]), "best reply"),
        ("strategy-tree.json", lambda s: s["tree"][0].update(send=3), "kind 3"),
        ("strategy-tree.json", lambda s: s.update(assumptions=["weight < 0.5"]), "is broken"),
        ("strategy-distribution.json", lambda s: s.update(ratio=1.4), "claims 1.4"),
        ("strategy-distribution.json", lambda s: s["distribution"].pop(), "add up to"),
        ("strategy-distribution.json", lambda s: s.update(assumptions=["distinct(size)"]), "distinct"),
    ],
)
def test_a_stored_strategy_holds_and_a_doctored_one_fails(name, change, fault, tmp_path):
    assert secgym.verify(SAMPLES / name).holds
    assert fault in secgym.verify(doctored(name, change, tmp_path)).faults[0]


@pytest.mark.parametrize(
    ("game", "settings", "randomised", "message"),
    [
        (kinds("bin-packing", "size", 0.15, 0.34, 0.51), {"n": 12}, True, r"about .* positions.*Reduce n to \d"),
        (PAGES, {"n": 60}, False, "too large"),
        ("paging", {"n": 60}, False, "too large"),
        (SECRETARY, {"n": 3}, False, "--randomised"),
        (SAMPLES / "budgeted-allocation.json", {"n": 2}, False, "finitely many moves"),
        (GOLDEN, {}, False, "n: missing"),
        (knapsack(), {"n": 2}, False, "at least one kind"),
    ],
)
def test_refusals(game, settings, randomised, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.minimax(game, settings, randomised=randomised)


def test_the_report_draws_both_forms(tmp_path):
    secgym.write_report([SAMPLES / "strategy-tree.json", SAMPLES / "strategy-distribution.json"], tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "ratio <b>0.6181</b>" in page and "It draws one of these instances" in page
    with pytest.warns(UserWarning, match="claims 0.5"):
        secgym.write_report(
            doctored("strategy-tree.json", lambda s: s.update(ratio=0.5), tmp_path), tmp_path / "r.html"
        )
    assert "does not hold" in (tmp_path / "r.html").read_text()
