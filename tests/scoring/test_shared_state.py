"""State that outlives an episode is refused by name, unless it changes no decision."""

import argparse
import functools
import itertools
import types

import gymnasium
import numpy as np
import pytest

import secgym
from tests.support import packing, secretary

RISING = packing([(1, [0.6]), (10, [0.6])])
FIVE = secretary([1, 10, 100, 1000, 1e4])
module_best = 0.0


def record_taker(is_record):
    class Taker:
        def arrive(self, item, game):
            if is_record(item.value) and game.fits(item):
                game.accept(item)

    return Taker


def on_the_class():
    class Seen:
        seen = []

        def arrive(self, item, game):
            self.seen.append(item.value)
            if item.value >= max(self.seen) and game.fits(item):
                game.accept(item)

    return Seen


def set_on_the_class_later():
    class Late:
        def arrive(self, item, game):
            type(self).peak = max(item.value, getattr(self, "peak", 0))
            if item.value >= self.peak and game.fits(item):
                game.accept(item)

    return Late


def in_a_module():
    def is_record(value):
        global module_best
        module_best = max(module_best, value)
        return value >= module_best

    return record_taker(is_record)


def in_a_default():
    def is_record(value, history=[]):  # noqa: B006
        history.append(value)
        return value >= max(history)

    return record_taker(is_record)


def in_a_closure():
    top = 0.0

    def is_record(value):
        nonlocal top
        top = max(top, value)
        return value >= top

    return record_taker(is_record)


def deep_in_an_object():
    holder = types.SimpleNamespace(tables={"best": np.zeros(1)})

    def is_record(value):
        holder.tables["best"][0] = max(holder.tables["best"][0], value)
        return value >= holder.tables["best"][0]

    return record_taker(is_record)


def in_a_namespace():
    options = argparse.Namespace(top=0)
    return record_taker(lambda value: setattr(options, "top", max(options.top, value)) or value >= options.top)


def in_a_filled_cache():
    @functools.lru_cache(maxsize=4)
    def memory():
        return []

    memory()
    return record_taker(lambda value: memory().append(value) or value >= max(memory()))


def in_a_cache():
    @functools.cache
    def earlier():
        return []

    return record_taker(lambda value: earlier().append(value) or value >= max(earlier()))


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (on_the_class, "Seen.seen"),
        (set_on_the_class_later, "Late.peak"),
        (in_a_module, "module_best"),
        (in_a_default, "history"),
        (in_a_closure, "top"),
        (deep_in_an_object, "holder.tables"),
        (in_a_cache, "earlier"),
        (in_a_filled_cache, "memory"),
        (in_a_namespace, "options.top"),
    ],
)
def test_it_is_refused_by_name_however_often_it_is_tried(make, name):
    algorithm = make()
    assert secgym.evaluate(secretary([1e6]), algorithm).ratio == 1  # harmless here, and it leaves the maximum high
    for instance in (RISING, FIVE, RISING):
        with pytest.raises(secgym.BadInput, match=f"{name}.* outlives an episode"):
            secgym.evaluate(instance, algorithm)


@pytest.mark.parametrize(
    "use",
    [
        lambda algorithm: secgym.replay(RISING, algorithm),
        lambda algorithm: secgym.search("vector-packing", algorithm, evaluations=50),
        lambda algorithm: gymnasium.make("secgym/VectorPackingAdversary-v0", algorithm=algorithm),
    ],
)
def test_it_is_refused_wherever_the_algorithm_plays(use):
    with pytest.raises(secgym.BadInput, match=r"Seen\.seen"):
        use(on_the_class())


def test_a_failure_that_only_an_earlier_episode_causes_names_the_variable():
    class Holding:
        held = []

        def arrive(self, item, game):
            if self.held:
                game.drop(self.held.pop())
            game.accept(item)
            self.held.append(item)

    with pytest.raises(secgym.BadInput, match=r"Holding\.held"):
        secgym.evaluate(RISING, Holding)


@pytest.mark.parametrize("make", [itertools.count, lambda: (turn for turn in range(10**9))])
def test_an_iterator_is_named_though_it_matters_late(make):
    turns = make()
    with pytest.raises(secgym.BadInput, match="turns outlives an episode"):
        secgym.evaluate(FIVE, record_taker(lambda _: next(turns) < 500))


def test_a_count_that_only_breaks_ties_is_allowed():
    tickets = itertools.count()
    assert secgym.evaluate(RISING, record_taker(lambda value: (value, next(tickets)) > (5, 0))).value == 10


def test_a_setting_beside_a_counter_may_be_swept():
    settings = {"least": 0, "calls": 0}
    algorithm = record_taker(lambda value: settings.update(calls=settings["calls"] + 1) or value >= settings["least"])
    for settings["least"], earned in ((0, 1), (5, 10), (50, 0)):
        assert secgym.evaluate(RISING, algorithm).value == earned


def test_a_cache_and_a_log_are_allowed_and_left_as_the_episodes_made_them():
    @functools.cache
    def half(n):
        return n // 2

    class Caching:
        samples, log = {}, []

        def arrive(self, item, game):
            self.log.append(item.value)
            if game.round > self.samples.setdefault(game.n, half(game.n)) and game.fits(item):
                game.accept(item)

    score = secgym.evaluate(FIVE, Caching)
    assert score.exact and score.value == pytest.approx(11111 / 5)
    assert Caching.samples == {5: 2} and len(Caching.log) >= 5 * 120


def test_a_constant_that_the_user_changes_between_calls_is_followed():
    class Threshold:
        least, calls = 0, 0

        def arrive(self, item, game):
            Threshold.calls += 1
            if item.value >= self.least and game.fits(item):
                game.accept(item)

    assert secgym.evaluate(RISING, Threshold).value == 1
    Threshold.least = 5
    assert secgym.evaluate(RISING, Threshold).value == 10
