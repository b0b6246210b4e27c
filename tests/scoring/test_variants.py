"""A fast path or a bound serves only the class that it was written for."""

import dataclasses
import itertools
import subprocess
import sys

import pytest

import secgym
from algos.submodular_secretary.sample_and_resolve import SampleAndResolve
from secgym import registry
from secgym.base.set_kernels import accept, earned, fits, new_hand
from tests.support import ALGORITHMS, games, secretary

SIX = secretary([1, 2, 3, 5, 8, 11], 2)
FACTOR = 1.5


@pytest.mark.parametrize(("problem", "name"), ALGORITHMS)
def test_a_variant_of_any_built_in_plays_its_own_arrive_and_has_no_bound(problem, name):
    class Nothing(registry.algorithms(problem)[name]):
        def arrive(self, item, game):
            pass

    if registry.problem(problem).sense == "min":  # doing nothing may be illegal, so it makes the last listed move
        Nothing.arrive = lambda self, item, game: game.play(game.moves()[-1])
        other = type("Other", (), {"arrive": Nothing.arrive})
        for instance, player in games(problem, name, 4, 3):
            score = secgym.evaluate(instance, Nothing, player.params)
            assert score.value == pytest.approx(secgym.evaluate(instance, other).value) and score.bound is None
        return
    for instance, player in games(problem, name, 4, 3):
        score = secgym.evaluate(instance, Nothing, player.params, episodes=2 if "matroid" in name else None)
        assert score.value == 0 and score.bound is None


def test_a_changed_helper_or_a_mixin_makes_a_variant():
    class Everything(SampleAndResolve):
        def box(self, game):
            return list(game.arrived)

    class Mixin:
        box = Everything.box

    class Mixed(Mixin, SampleAndResolve):
        pass

    for variant in (Everything, Mixed):  # each takes the third and the fourth arrival
        score = secgym.evaluate(SIX, variant)
        assert score.value == pytest.approx(2 * 30 / 6) and "changes box" in score.bound_note


def test_a_built_in_that_is_patched_in_place_is_a_variant(monkeypatch):
    monkeypatch.setattr(SampleAndResolve, "box", lambda self, game: [])
    assert secgym.evaluate(SIX, "sample-and-resolve").value == 0


def test_new_defaults_and_checks_keep_the_shortcut_and_the_bound():
    @dataclasses.dataclass
    class Half(SampleAndResolve):
        p: float = 0.5

        def check(self, instance):
            pass

    ours, theirs = secgym.evaluate(SIX, "sample-and-resolve", {"p": 0.5}), secgym.evaluate(SIX, Half)
    assert (theirs.method, theirs.value, theirs.bound) == ("subset DP", ours.value, ours.bound)


@secgym.kernel
def _is_high(value, mean):
    return value > FACTOR * mean


@secgym.kernel
def _play(table, order, coins):
    hand, total = new_hand(table), 0.0
    for turn, item in enumerate(order):
        total += table.worths.alone[item]
        if _is_high(table.worths.alone[item], total / (turn + 1)) and fits(table, hand, item):
            accept(table, hand, item)
    return earned(table, hand)


class Above(secgym.Algorithm):
    def start(self, game):
        self.total = 0.0

    def arrive(self, item, game):
        self.total += item.value
        if item.value > FACTOR * self.total / game.round and game.fits(item):
            game.accept(item)

    def compiled(self, instance):
        return secgym.Compiled(_play, instance.table)


def above_by_brute_force(values, k, factor):
    orders = list(itertools.permutations(values))
    taken = ([v for turn, v in enumerate(order, 1) if v > factor * sum(order[:turn]) / turn][:k] for order in orders)
    return sum(map(sum, taken)) / len(orders)


def test_a_kernel_follows_a_constant_that_changes_in_the_same_process(monkeypatch):
    for factor in (1.5, 1.21):
        monkeypatch.setitem(globals(), "FACTOR", factor)
        assert secgym.evaluate(SIX, Above).value == pytest.approx(above_by_brute_force([1, 2, 3, 5, 8, 11], 2, factor))


def test_a_kernel_that_is_wrong_in_one_order_of_720_is_refused():
    class Rare(Above):
        def arrive(self, item, game):
            if [each.index for each in game.arrived] != [3, 0, 1, 2, 4, 5]:
                super().arrive(item, game)

        def compiled(self, instance):
            return super().compiled(instance)

    with pytest.raises(secgym.BadInput, match="one of its two definitions is wrong"):
        secgym.evaluate(SIX, Rare)


KERNELS = """
import numpy as np, secgym, settings

def make(offset):
    inner = secgym.kernel(lambda: offset)
    return secgym.kernel(lambda: inner() + settings.FACTOR + TABLE[0] + settings.PAIR[1])

TABLE = np.array([settings.FACTOR])
print(make(0)(), make(100)())
"""


def test_the_disk_cache_tells_apart_closures_and_constants_of_other_modules(tmp_path):
    (tmp_path / "main.py").write_text(KERNELS)
    for factor, pair in ((1.0, 10), (2.0, 10), (2.0, 20)):
        (tmp_path / "settings.py").write_text(f"FACTOR, PAIR = {factor}, (0, {pair})")
        printed = subprocess.check_output([sys.executable, "-B", "main.py"], cwd=tmp_path, text=True)
        assert [*map(float, printed.split())] == [2 * factor + pair, 2 * factor + pair + 100]
