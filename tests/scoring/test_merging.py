"""Merging equal states, against enumeration and known values."""

import collections
import dataclasses
import functools
import io
import json
import math
import random
from random import Random

import numpy as np
import pytest
from pytest import approx

import secgym
from secgym import registry
from secgym.base import lookup
from secgym.errors import AlgorithmFailure, IllegalMove
from secgym.files.instances import load, save
from secgym.player import resolve
from secgym.runs.racing import RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring import merging
from secgym.scoring.exact import ENUMERATION, MERGING, enumerated
from secgym.scoring.merging import merged
from secgym.scoring.runner import Runner
from secgym.scoring.snapshots import CannotMerge
from secgym.spaces.space import Draft
from tests.plugin import one_sale
from tests.support import random_draft, random_space

RANDOM_ORDER = [name for name in registry.problem_names() if registry.problem(name).instance.random_order is True]


def secretary(values, k=1, horizon=None):
    items = [{"value": value} for value in values]
    return load({"format": "secgym/1", "problem": "submodular-secretary", "k": k, "horizon": horizon, "items": items})


def by_enumeration(instance, player):
    return enumerated(Runner(instance, player, plain=True), 1000).value


@pytest.fixture
def unchecked(monkeypatch):
    """Without the comparison with plain episodes, which on small instances would hide a fault in all else."""
    monkeypatch.setattr(merging, "_compare_with_episodes", lambda *_: None)


def refuses(game, index):
    try:
        game.gain(index)
    except IllegalMove:
        return True
    return False


# What a generated algorithm may remember, and ask before it accepts. Each takes (self, option, game).
MEMORIES = [
    lambda s, o, g: setattr(s, "bar", max(s.bar, o.value)),
    lambda s, o, g: setattr(s, "bar", (s.bar + o.value) / 2),
    lambda s, o, g: setattr(s, "kept", o),
    lambda s, o, g: setattr(s, "kept", s.kept or o),
    lambda s, o, g: setattr(s, "number", o.index),
    lambda s, o, g: setattr(s, "number", s.number + 1),
    lambda s, o, g: setattr(s, "number", g.round),
    lambda s, o, g: s.values.add(o.value),
    lambda s, o, g: s.recent.append(o.value),
]
QUESTIONS = [
    lambda s, o, g: o.value >= s.bar,
    lambda s, o, g: g.round > g.n // 2,
    lambda s, o, g: len(g.arrived) % 2 == 0,
    lambda s, o, g: s.number % 2 == 0,
    lambda s, o, g: o.index != 1,
    lambda s, o, g: o.value not in s.values,
    lambda s, o, g: sum(s.recent) <= o.value,
    lambda s, o, g: s.kept is None or s.kept.value < o.value,
    lambda s, o, g: len(g.seen) > 1 and sum(each.index for each in g.seen) % 3 > 0,
    lambda s, o, g: g.value() < 2 * o.value,
    lambda s, o, g: s.lucky or g.round > 2,
    lambda s, o, g: g.round != 2 or g.coins.flip(0.3),
    lambda s, o, g: g.round > 2 or g.coins.pick(3) > 0,
]
ABOUT_SETS = [
    lambda s, o, g: len(g.held) < 2,
    lambda s, o, g: s.kept not in g.held,
    lambda s, o, g: not g.held or g.held[-1] is not s.kept,
    lambda s, o, g: all(each.value < o.value for each in g.held),
    lambda s, o, g: s.kept is None or g.gain(s.kept) <= g.gain(o),
    lambda s, o, g: refuses(g, 0),
    lambda s, o, g: refuses(g, 2),
]


def generated(rng, questions):
    memories, asked, rule = rng.sample(MEMORIES, 3), rng.sample(questions, rng.randint(1, 3)), rng.choice((all, any))
    has_coin = rng.random() < 0.2

    class Generated:
        def start(self, game):
            self.bar, self.number, self.kept = 0.0, 0, None
            self.values, self.recent = set(), collections.deque(maxlen=2)
            self.lucky = has_coin and game.coins.binomial(2, 0.4) == 1

        def arrive(self, item, game):
            for option in getattr(item, "edges", [item]):
                if rule(ask(self, option, game) for ask in asked) and game.fits(option):
                    game.accept(option)
                for remember in memories:
                    remember(self, option, game)

    return Generated


def with_copies_and_padding(problem, rng):
    space = random_space(problem, rng, rng.randint(3, 5))
    rows, shared = random_draft(space, rng)
    return space.build(Draft(tuple(rng.choice(rows) if rng.random() < 0.4 else row for row in rows), shared))


@pytest.mark.parametrize("problem", RANDOM_ORDER)
def test_generated_algorithms_earn_what_enumeration_says(problem, unchecked):
    rng, reads = Random(problem), set()
    for _ in range(30):
        instance = with_copies_and_padding(problem, rng)
        player = resolve(problem, generated(rng, QUESTIONS + ABOUT_SETS))
        result = merged(instance, player, 100)
        assert result.value == approx(by_enumeration(instance, player), rel=1e-12, abs=1e-300)
        reads |= result.reads
    assert {"index", "seen"} <= reads


def test_a_plugins_game_merges_with_no_help_from_it(monkeypatch):
    class ShuffledSale(one_sale.Sale):
        random_order = True

    problem = dataclasses.replace(one_sale.PROBLEM, instance=ShuffledSale)
    monkeypatch.setattr(lookup, "problem", lambda name: problem)
    monkeypatch.setattr(lookup, "algorithms", lambda name: {})
    rng = Random(0)
    for _ in range(25):
        instance = ShuffledSale(high=9, items=[{"value": rng.choice((1, 2, 2, 7))} for _ in range(4)])
        player = resolve("one-sale", generated(rng, QUESTIONS))
        assert merged(instance, player, 100).value == approx(by_enumeration(instance, player), rel=1e-12)


class Disposer:
    def arrive(self, item, game):
        if not game.fits(item) and game.held and game.held[0].value < item.value:
            game.drop(game.held[0])
        if game.fits(item):
            game.accept(item)


class Spender:
    def arrive(self, item, game):
        game.allocate(0, game.room(0) / game.round)


@pytest.mark.parametrize(("problem", "kind"), [("vector-packing", Disposer), ("budgeted-allocation", Spender)])
def test_the_rules_of_an_adversarial_order_merge_in_a_random_one(problem, kind, unchecked, monkeypatch):
    rng = Random(problem)
    instances, player = [with_copies_and_padding(problem, rng) for _ in range(15)], resolve(problem, kind)
    monkeypatch.setattr(type(instances[0]), "random_order", True)
    for instance in (each for each in instances if getattr(each, "linear", True)):
        assert merged(instance, player, 100).value == approx(by_enumeration(instance, player), rel=1e-12)


def decide(item, game, best):
    """Watch two arrivals, then take each record. Returns the new best."""
    if game.round > 2 and item.value > best and game.fits(item):
        game.accept(item)
    return max(best, item.value)


class InAnArray:
    def start(self, game):
        self.best = np.zeros(4).reshape(2, 2)

    def arrive(self, item, game):
        self.best[0, 1] = decide(item, game, self.best[0, 1])


class InAliasedContainers:
    __slots__ = ("also", "best", "other", "values")

    def start(self, game):
        self.best = self.also = [0.0]
        self.values = self.other = set()

    def arrive(self, item, game):
        self.values.add(item.value)
        self.best[0] = decide(item, game, self.also[0] if item.value in self.other else math.inf)


UNSET = object()


class BehindASentinel:
    def start(self, game):
        self.game, self.best, self.phase = game, UNSET, self.watch

    def watch(self, item):
        self.best = decide(item, self.game, 0.0 if self.best is UNSET else self.best)

    def arrive(self, item, game):
        self.phase(item)


class OnTheGame:
    def arrive(self, item, game):
        game.best = decide(item, game, getattr(game, "best", 0.0))


class InADefaultDict:
    @staticmethod
    @functools.lru_cache
    def key(n):
        return f"best of {n}"

    def start(self, game):
        self.table = collections.defaultdict(lambda: 0.0)

    def arrive(self, item, game):
        self.table[self.key(game.n)] = decide(item, game, self.table[self.key(game.n)])


class InAView:
    def start(self, game):
        self.whole = np.zeros(2)
        self.part = self.whole[:1]

    def arrive(self, item, game):
        self.whole[0] = decide(item, game, self.part[0])


class InAClosure:
    def start(self, game):
        best = [0.0]
        self.step = lambda item: best.append(decide(item, game, best[-1]))

    def arrive(self, item, game):
        self.step(item)


BEST = 0.0


class InAGlobal:
    """It even leaves the variable as it found it."""

    def arrive(self, item, game):
        global BEST
        best = decide(item, game, BEST if game.round > 1 else 0.0)
        BEST = best if game.round < game.n else 0.0


class OnTheClass:
    values = []

    def start(self, game):
        self.values.clear()

    def arrive(self, item, game):
        self.values.append(decide(item, game, max(self.values, default=0.0)))


class InALibrary:
    def start(self, game):
        json.best = 0.0

    def arrive(self, item, game):
        json.best = decide(item, game, json.best)


class InACachedMethod:
    best = 0.0

    @functools.lru_cache  # noqa: B019
    def first(self):
        return self.best

    def arrive(self, item, game):
        self.best = max(self.best, item.value)
        decide(item, game, self.first())


@functools.cache
def register(n):
    return [0.0]


class InACachedList:
    def arrive(self, item, game):
        best = register(game.n)
        best[0] = decide(item, game, best[0] if game.round > 1 else 0.0)


class LeftOutOfPickles:
    best = 0.0

    def __getstate__(self):
        return {}

    def arrive(self, item, game):
        self.best = decide(item, game, self.best)


class InTheOrderOfASet:
    def start(self, game):
        self.numbers = set()

    def arrive(self, item, game):
        self.numbers.add(8 * int(item.value))  # they collide, so the first to be added comes first
        decide(item, game, next(iter(self.numbers)) / 8)


class InTheOrderOfArrival:
    def arrive(self, item, game):
        try:
            best = game.arrived[0].value
        except BaseException:
            best = 0.0
        decide(item, game, best)


class InAGenerator:
    def arrive(self, item, game):
        decide(item, game, 5 * random.random())


@pytest.mark.parametrize("kind", [InAnArray, InAliasedContainers, BehindASentinel, OnTheGame, InADefaultDict])
def test_state_in_awkward_places_is_copied(kind, unchecked):
    instance, player = secretary([1, 2, 2, 4], 2, 5), resolve("submodular-secretary", kind)
    assert merged(instance, player, 100).value == approx(by_enumeration(instance, player), rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        (InAView, "view of an array"),
        (InAClosure, "holds a function"),
        (InAGlobal, "outside the object, in BEST"),
        (OnTheClass, "outside the object, in OnTheClass.values"),
        (InALibrary, "writes to the module json"),
        (InACachedMethod, "cache of InACachedMethod.first"),
        (InACachedList, "register"),
        (LeftOutOfPickles, "holds a LeftOutOfPickles"),
        (InTheOrderOfASet, "order of a set"),
        (InTheOrderOfArrival, "order of game.arrived"),
        (InAGenerator, "other sources than game.coins"),
    ],
)
def test_state_that_a_copy_would_lose_is_refused(kind, reason, unchecked, monkeypatch):
    monkeypatch.setattr(json, "best", None, raising=False)
    with pytest.raises(CannotMerge, match=reason):
        merged(secretary([1, 2, 3, 4, 5], 2), resolve("submodular-secretary", kind), 100)


def test_state_out_of_sight_is_caught_by_plain_episodes():
    store = io.StringIO()

    class InAStream:
        def arrive(self, item, game):
            best = decide(item, game, float(store.getvalue()) if game.round > 1 else 0.0)
            store.seek(0)
            store.write(f"{best:8.1f}")

    instance, player = secretary([1, 2, 3, 4, 5, 6, 7]), resolve("submodular-secretary", InAStream)
    with pytest.raises(CannotMerge, match="does not behave as the original"):
        merged(instance, player, 100)
    assert secgym.evaluate(instance, InAStream).method == ENUMERATION


class Cutoff:
    """Watch the first n/e, then take the first record."""

    best = 0.0

    def arrive(self, item, game):
        if item.value > self.best:
            self.best = item.value
            if game.round > round(game.n / math.e) and not game.held:
                game.accept(item)


class CutoffByIndex:
    """The same, where the lower index wins a tie."""

    best = (-1.0, 0)

    def arrive(self, item, game):
        if (item.value, -item.index) > self.best:
            self.best = item.value, -item.index
            if game.round > round(game.n / math.e) and game.fits(item):
                game.accept(item)


def chance_of_the_best(n):
    """Gilbert and Mosteller's formula."""
    watched = round(n / math.e)
    return watched / n * sum(1 / before for before in range(watched, n))


def test_sixteen_items_are_exact_and_verify(tmp_path):
    instance = secretary([1e15, *range(1, 16)])
    score = secgym.evaluate(instance, Cutoff)
    assert (score.method, score.ratio) == (MERGING, approx(chance_of_the_best(16), rel=1e-12))
    save(instance, tmp_path / "worst.json", score)
    assert secgym.verify(tmp_path / "worst.json", Cutoff).holds


def test_ten_items_among_a_hundred_arrivals():
    """With m of the ten among the 37 watched, the best is taken as in the classical problem with a cutoff of m."""
    score = secgym.evaluate(secretary([1e15, *range(1, 10)], horizon=100), Cutoff)
    wins = [0.1] + [m / 10 * sum(1 / before for before in range(m, 10)) for m in range(1, 11)]
    expected = sum(math.comb(37, m) * math.comb(63, 10 - m) * wins[m] for m in range(11)) / math.comb(100, 10)
    assert (score.exact, score.ratio) == (True, approx(expected, rel=1e-12))


def test_a_certificate_by_enumeration_verifies_without_remark(tmp_path):
    instance = secretary(range(7))
    score = secgym.evaluate(instance, Cutoff)
    value = by_enumeration(instance, resolve(instance.problem, Cutoff))
    save(instance, tmp_path / "old.json", score.model_copy(update={"method": ENUMERATION, "value": value}))
    verdict = secgym.verify(tmp_path / "old.json", Cutoff)
    assert (verdict.holds, verdict.cautions, verdict.score.method) == (True, (), MERGING)


def test_a_rule_broken_after_the_last_place_is_filled_is_reported():
    class Careless(Cutoff):
        def arrive(self, item, game):
            super().arrive(item, game)
            if game.round == game.n and item.value == 1:
                game.accept(item)

    with pytest.raises(AlgorithmFailure, match="broke a rule at step 7"):
        secgym.evaluate(secretary(range(7)), Careless)


def test_a_search_scores_ten_arrivals_exactly():
    scorer = RacingScorer(SearchTask(resolve("submodular-secretary", CutoffByIndex), {"n": 10, "k": 1}))
    for values in ([1.0], [1e15, *range(9)]):
        estimate = scorer.race(secretary(values, horizon=10), 0, 1.0, 1.0)
        assert (estimate.ratio, estimate.error) == (approx(chance_of_the_best(10)), 0)


def test_a_search_stops_trying_what_does_not_merge():
    calls = collections.Counter()

    class Hoarder:
        past = ()

        def arrive(self, item, game):
            self.past += (item.value,)
            decide(item, game, max(self.past[:-1], default=0.0))

    task = SearchTask(resolve("submodular-secretary", Hoarder), {"n": 10, "k": 1})
    instance = secretary(range(1, 11))
    first = RacingScorer(task).estimate(instance, 0, 50)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(merging, "Transitions", lambda *_: calls.update(["attempts"]))
        assert RacingScorer(task).estimate(instance, 0, 50) == first
    assert first.error > 0
    assert not calls
