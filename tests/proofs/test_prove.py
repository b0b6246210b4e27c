"""Proved ratios against theorems, brute force and the search; and what `prove` refuses."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import secgym
from scripts.benchmarks.provable import Dynkin, Golden, Patient, Swap
from secgym.base import lookup
from secgym.online.instance import OnlineInstance
from secgym.proofs import proving
from secgym.proofs.analysis import MODELS
from secgym.testing import assert_ratio
from tests.support import cli, cli_json, packing, secretary

KNOWN = [
    ("vector-packing", Swap, {"n": 4}, [], "1/6", True),
    ("vector-packing", "greedy", {"n": 2, "dimensions": 2}, [], "0", False),
    # Sample 1 of 5: the best is taken with chance (1 + 1/2 + 1/3 + 1/4) / 5.
    ("submodular-secretary", Dynkin, {"n": 5, "k": 1}, ["distinct(value)"], "5/12", False),
    ("submodular-secretary", Dynkin, {"n": 4, "k": 1}, [], "0", True),  # equal values never beat the sample
    ("bin-packing", "next-fit", {"n": 6}, [], "5/3", True),  # 2 OPT - 1
    ("scheduling", "greedy", {"n": 4, "machines": 2}, [], "3/2", True),  # Graham: 2 - 1/m
    ("scheduling", "greedy", {"n": 5, "machines": 2}, ["falling(size)"], "7/6", True),  # 4/3 - 1/(3 m)
    ("ski-rental", "break-even", {"n": 4}, [], "2", False),
    ("ski-rental", "random-day", {"n": 6, "price": 4}, ["rent == 1"], "256/175", True),  # 1 / (1 - (1 - 1/b)^b)
    ("paging", "lru", {"n": 4, "k": 2}, [], "2", True),
]


@pytest.mark.parametrize(("problem", "algorithm", "settings", "assume", "fraction", "attained"), KNOWN)
def test_a_known_ratio_is_proved_and_verified(problem, algorithm, settings, assume, fraction, attained, tmp_path):
    proof = secgym.prove(problem, algorithm, settings=settings, assume=assume, workers=1, out=tmp_path / "p.json")
    assert (proof.proved, str(proof.fraction), proof.attained, proof.cautions) == (True, fraction, attained, ())
    assert proof.score.ratio == pytest.approx(proof.ratio, abs=1e-4)
    verdict = secgym.verify(proof.path, algorithm)
    assert verdict.holds
    assert verdict.figures["fraction"] == fraction


def is_shipped_online(problem):
    return issubclass(problem.instance, OnlineInstance) and problem.instance.definition.shipped


def test_every_problem_with_a_model_has_a_known_ratio():
    """Each path of those proofs is also played through the real game, which holds a twin equal to it."""
    provable = {name for name in lookup.problem_names() if name in MODELS or is_shipped_online(lookup.problem(name))}
    assert provable == {row[0] for row in KNOWN}


def test_the_golden_ratio():
    proof = secgym.prove("vector-packing", Golden, settings={"n": 3, "slack": 0}, assume=["value == weight"])
    assert proof.ratio == pytest.approx((math.sqrt(5) - 1) / 2, abs=1e-12)


class Generated:
    """A linear rule with coefficients from a seed. It may flip a coin, and in a random order read an index."""

    def __init__(self, a: int, b: int, c: int, coin: bool, indexed: bool):
        self.a, self.b, self.c, self.coin, self.indexed, self.best = a, b, c, coin, indexed, 0.0

    def arrive(self, item, game):
        weight = item.weight[0] if hasattr(item, "weight") else float(self.indexed and item.index == 0)
        wanted = self.a * item.value - self.b * weight >= self.c * self.best or (self.coin and game.coins.flip(0.25))
        self.best = max(self.best, item.value)
        while wanted and hasattr(game, "drop") and not game.fits(item):
            game.drop(game.held[0])
        if wanted and game.fits(item):
            game.accept(item)


def generated(seed):
    rng = random.Random(seed)
    return {"a": rng.randint(1, 3), "b": rng.randint(0, 2), "c": rng.randint(0, 4), "coin": seed % 2 == 1}


@pytest.mark.parametrize("seed", range(2))
def test_a_generated_packing_rule_against_a_grid(seed):
    params = generated(seed) | {"indexed": False}
    grid = list(itertools.product([1, 3], [(0.25,), (0.75,)]))
    instances = (packing(pairs) for n in (1, 2, 3) for pairs in itertools.product(grid, repeat=n))
    least = min(secgym.evaluate(instance, Generated, params, exact=True).ratio for instance in instances)

    def proved(*assume):
        return secgym.prove("vector-packing", Generated, params, settings={"n": 3}, assume=assume, workers=1)

    assert proved("value in {1, 3}", "weight in {0.25, 0.75}").ratio == pytest.approx(least)
    whole = proved("1 <= value <= 3")
    assert whole.ratio <= least + 1e-12
    assert whole.score.ratio == pytest.approx(whole.ratio, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_generated_secretary_rule_against_a_grid(seed):
    params, settings = generated(seed) | {"indexed": seed > 1, "b": 2}, {"n": 3, "k": 1}
    instances = map(secretary, itertools.product([1, 2, 5], repeat=3))
    least = min(secgym.evaluate(instance, Generated, params, exact=True).ratio for instance in instances)

    def proved(assume):
        return secgym.prove("submodular-secretary", Generated, params, settings=settings, assume=assume, workers=1)

    assert proved("value in {1, 2, 5}").ratio == pytest.approx(least)
    whole = proved("1 <= value <= 5")
    assert whole.ratio <= least + 1e-12
    assert whole.score.ratio == pytest.approx(whole.ratio, abs=1e-4)


def test_a_search_finds_nothing_harder():
    options = {"settings": {"n": 3, "k": 1}, "workers": 1}
    found = secgym.search("submodular-secretary", Patient, adversary="random", evaluations=100, **options)
    assert found.score.ratio >= secgym.prove("submodular-secretary", Patient, **options).ratio - 1e-12


class ShunsTheLast:
    def arrive(self, item, game):
        if item.index != 2 and game.fits(item):
            game.accept(item)


def test_values_are_not_taken_as_sorted_if_an_index_is_read():
    assert secgym.prove("submodular-secretary", ShunsTheLast, settings={"n": 3, "k": 1}).fraction == 0


class Trading(secgym.OnlineProblem):
    """Sell once, at a price from 1 to 4, or else for 1."""

    item = {"price": secgym.Real(1, 4, search=(1, 1.5))}

    def start(self):
        self.earned, self.sold = 1.0, False

    def moves(self, item):
        return [None] if self.sold else [None, ("sell", item)]

    @secgym.move
    def sell(self, item):
        self.earned, self.sold = item.price, True

    def value(self):
        return self.earned


class Reserve:
    def __init__(self, price: float):
        self.price = price

    def arrive(self, item, game):
        if not game.sold and item.price >= self.price:
            game.sell(item)


@pytest.mark.parametrize(("price", "fraction", "attained"), [(1.5, "3/8", True), (2, "1/2", True), (3, "1/3", False)])
def test_a_users_problem(price, fraction, attained, tmp_path):
    """A reservation price p earns min(p / 4, 1 / p) of the optimum (El-Yaniv et al.)."""
    proof = secgym.prove(Trading, Reserve, {"price": price}, settings={"n": 3}, out=tmp_path / "p.json")
    assert (proof.fraction, proof.attained) == (Fraction(fraction), attained)
    assert secgym.verify(proof.path, Reserve, problem=Trading).holds


class OfKnownOptimum(Trading):
    def is_legal(self, item, move):
        return move is None or not self.sold

    def optimum(self, items):
        return max((item.price for item in items), default=1.0)


def test_an_optimum_that_may_use_unlisted_moves_is_refused():
    with pytest.raises(secgym.BadInput, match="both is_legal and optimum"):
        secgym.prove(OfKnownOptimum, Reserve, {"price": 2})


def test_workers_give_the_same_proof(monkeypatch, tmp_path):
    monkeypatch.setattr(proving, "_WORTH_PROCESSES", 0)
    proof = secgym.prove("vector-packing", Swap, settings={"n": 4}, workers=2, out=tmp_path / "p.json")
    assert proof.fraction == Fraction(1, 6)
    assert secgym.verify(proof.path, Swap).holds


def test_what_is_proved_is_kept_when_time_runs_out(monkeypatch, tmp_path):
    def pass_the_deadline(n, wanted, fraction):
        if n == 3:
            monkeypatch.setattr("secgym.proofs.prover.time", type("Late", (), {"monotonic": lambda: math.inf}))

    out = tmp_path / "p.json"
    proof = secgym.prove("vector-packing", Swap, settings={"n": 9}, progress=pass_the_deadline, out=out)
    assert (proof.proved, proof.n, proof.fraction) == (False, 3, Fraction(1, 4))
    assert secgym.verify(out, Swap).figures["n"] == 3


def prove_line(tmp_path, line):
    path = tmp_path / "mine.py"
    path.write_text(
        "import math, random\nclass Mine:\n    seen = []\n    def arrive(self, item, game):\n"
        f"        try: {line}\n        except: pass\n"
    )
    arguments = "--algorithm", f"{path}:Mine", "--set", "n=2", "--out", tmp_path / "p.json"
    return cli("prove", "vector-packing", *arguments)


@pytest.mark.parametrize(
    "line",
    [
        "math.exp(item.value)",
        "item.value * item.weight[0]",
        "item.value / item.weight[0]",
        "float(item.value)",
        "hash(item.value)",
        "round(item.value)",
        "item.value.is_integer()",
        "f'{item.value}'",
        "type(item.value) is float",
        "game.coins.uniform()",
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_line(line, tmp_path):
    result = prove_line(tmp_path, line)
    assert result.exit_code == 2
    assert all(part in result.stderr for part in ("mine.py, line 5", line, "secgym search"))
    assert not (tmp_path / "p.json").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("random.random()", "randomness of its own"),
        ("self.seen.append(1)", "between episodes"),
        ("float.__add__(item.value, 1.0); game.accept(item)", "acts differently on floats"),
    ],
)
def test_a_run_that_does_not_repeat_is_refused(line, cause, tmp_path):
    result = prove_line(tmp_path, line)
    assert result.exit_code == 2
    assert cause in result.stderr


class FailsRarely:
    def arrive(self, item, game):
        if 1e6 < item.value < 1e6 + 1:
            raise KeyError


def test_a_failure_on_any_path_is_the_algorithms():
    with pytest.raises(secgym.AlgorithmFailure, match="raised KeyError") as caught:
        secgym.prove("vector-packing", FailsRarely, settings={"n": 1})
    assert "secgym/proofs" not in caught.value.trace


@pytest.mark.parametrize(
    ("problem", "algorithm", "settings", "cause"),
    [
        ("convex-secretary", "greedy", {}, "cannot be proved"),
        ("vector-packing", "greedy", {"objective": "coverage"}, "linear objective"),
        ("ski-rental", "trust-prediction", {}, "prediction"),
        ("ski-rental", "random-day", {}, "narrow them with --assume"),
    ],
)
def test_what_is_not_covered_is_refused(problem, algorithm, settings, cause):
    with pytest.raises(secgym.BadInput, match=cause):
        secgym.prove(problem, algorithm, settings=settings)


def test_the_commands(tmp_path):
    out = tmp_path / "p.json"
    data = cli_json("prove", "scheduling", "--algorithm", "greedy", "--set", "n=3", "--set", "machines=2", "--out", out)
    expected = {"proved": True, "n": 3, "ratio": 1.5, "fraction": "3/2", "attained": True}
    assert expected.items() <= data.items()
    assert (expected | {"holds": True, "exact": True}).items() <= cli_json("verify", out).items()
    assert cli_json("eval", out, "--algorithm", "greedy")["ratio"] == 1.5


def test_assert_ratio_compares_exactly(tmp_path):
    options = {"settings": {"n": 3}, "prove": True, "cases": tmp_path}
    assert assert_ratio("vector-packing", Swap, at_least=1 / 4, **options).ratio == pytest.approx(1 / 4, abs=1e-4)
    with pytest.raises(AssertionError, match="the worst ratio at n=3 is 1/4"):
        assert_ratio("vector-packing", Swap, at_least=0.25 + 1e-12, **options)
    assert_ratio("ski-rental", "break-even", at_most=2, **options)
    with pytest.raises(AssertionError, match="is 2, approached"):
        assert_ratio("ski-rental", "break-even", at_most=2 - 1e-12, **options)
    with pytest.raises(AssertionError, match="not proved"):
        assert_ratio("ski-rental", "break-even", at_most=2, seconds=1e-9, **options | {"cases": tmp_path / "new"})


class BestOfSeen:
    def arrive(self, item, game):
        if game.round > 1 and max(game.seen, key=lambda each: each.value) is item and game.fits(item):
            game.accept(item)


def test_a_tie_among_the_items_seen_goes_the_same_way_in_every_run(tmp_path):
    settings = {"n": 3, "k": 1}
    proof = secgym.prove("submodular-secretary", BestOfSeen, settings=settings, workers=1, out=tmp_path / "p.json")
    assert proof.fraction == 0  # of three equal items the first is the best, and is passed over
    assert secgym.verify(proof.path, BestOfSeen).holds
    for _ in range(5):  # only a worthless first item is beaten
        assert secgym.evaluate(secretary([1, 1, 0], k=1), BestOfSeen).ratio == pytest.approx(1 / 3)
    many = secgym.evaluate(secretary([1] * 8 + [0] * 4, k=1), BestOfSeen)
    assert many.exact and many.ratio == pytest.approx(1 / 3)
