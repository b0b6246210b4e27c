"""Randomness other than `game.coins` is sampled, seeded where it can be, and never called exact."""

import os
import pickle
import random
import secrets
import time

import numpy as np
import pytest

import secgym
from tests.support import packing, secretary

ONE_ITEM = packing([(1, [0.5])])
OWN, OWN_NUMPY = random.Random(), np.random.default_rng()


def taking(draw, chance=0.75):
    class Drawing:
        def arrive(self, item, game):
            if draw() < chance and game.fits(item):
                game.accept(item)

    return Drawing


def generators():
    return pickle.dumps((random.getstate(), np.random.get_state(), OWN.getstate(), OWN_NUMPY.bit_generator.state))


def quick(instance, algorithm):
    return secgym.scoring.evaluate.score(instance, secgym.player.resolve(instance.problem, algorithm), effort=0.02)


@pytest.mark.parametrize(
    "draw",
    [
        random.random,
        lambda: np.random.rand(),
        lambda: OWN.random(),
        lambda: OWN_NUMPY.random(),
        lambda: random.Random(random.getrandbits(32)).random(),
    ],
)
def test_a_generator_is_seeded_for_each_episode_and_left_as_it_was(draw, tmp_path):
    algorithm, before = taking(draw), generators()
    with pytest.warns(UserWarning, match=r"seeded for each episode.*game.coins"):
        score = secgym.evaluate(ONE_ITEM, algorithm, episodes=1500, seed=3)
        secgym.save(ONE_ITEM, tmp_path / "c.json", score)
        assert secgym.verify(tmp_path / "c.json", algorithm).score.value == score.value
        assert not quick(ONE_ITEM, algorithm).exact
        for seed in range(8):
            replayed = secgym.replay(ONE_ITEM, algorithm, seed=seed).value
            assert replayed == secgym.evaluate(ONE_ITEM, algorithm, episodes=1, seed=seed).value
    assert score.interval[0] < 0.75 < score.interval[1] < 0.85
    assert generators() == before


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.default_rng().random(),
        lambda: random.Random().random(),
        lambda: random.SystemRandom().random(),
        lambda: secrets.randbelow(100) / 100,
        lambda: os.urandom(1)[0] / 256,
        lambda: random.seed() or random.random(),
        lambda: OWN_NUMPY.spawn(1)[0].random(),
        lambda: time.time_ns() % 997 / 997,
    ],
)
def test_what_cannot_be_seeded_is_never_exact_though_it_never_matters(draw):
    with pytest.warns(UserWarning, match="no seed repeats it"):
        assert not quick(ONE_ITEM, taking(draw, chance=2)).exact
    with pytest.raises(secgym.BadInput, match=r"out of reach.*game.coins"):
        secgym.evaluate(ONE_ITEM, taking(draw, chance=2), exact=True)


@pytest.mark.parametrize("draw", [random.random, lambda: np.random.default_rng().random()])
def test_a_draw_in_one_order_of_720_is_noticed(draw):
    class Rare:
        def arrive(self, item, game):
            if [each.index for each in game.arrived] == [3, 0, 1, 2, 4, 5]:
                draw()

    with pytest.raises(secgym.BadInput, match="out of reach"):
        secgym.evaluate(secretary(range(1, 7)), Rare, exact=True)


def test_a_certificate_that_no_seed_repeats_is_held_to_a_fresh_sample(tmp_path):
    algorithm, path = taking(lambda: random.Random().random()), tmp_path / "c.json"
    with pytest.warns(UserWarning, match="no seed repeats it"):
        score = secgym.evaluate(ONE_ITEM, algorithm, episodes=1000)
        secgym.save(ONE_ITEM, path, score)
        assert secgym.verify(path, algorithm).holds
        secgym.save(ONE_ITEM, path, score.model_copy(update={"value": 0.3, "ratio": 0.3, "interval": (0.25, 0.35)}))
        assert not secgym.verify(path, algorithm).holds


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.RandomState(0).rand(),
        lambda: np.random.default_rng(0).random(),
        lambda: random.Random(0).random(),
        lambda: random.seed(0) or 0,
    ],
)
@pytest.mark.filterwarnings("ignore:.*its ratio is sampled")
def test_a_fixed_seed_gets_a_warning(draw):
    with pytest.warns(UserWarning, match="every episode repeats one draw"):
        quick(ONE_ITEM, taking(draw))


def test_randomness_that_is_switched_off_or_seeded_from_the_coins_stays_exact():
    class Optional:
        def __init__(self, randomise: bool = False):
            self.rng = np.random.default_rng() if randomise else None

        def arrive(self, item, game):
            time.sleep(0)
            if self.rng is None or self.rng.random() < random.random():
                game.accept(item)

    class FromCoins:
        def arrive(self, item, game):
            if random.Random(game.coins.pick(2)).random() < 0.5:  # 0.844 and 0.134
                game.accept(item)

    assert secgym.evaluate(ONE_ITEM, Optional).exact
    assert secgym.evaluate(ONE_ITEM, FromCoins).interval == (0.5, 0.5)


@pytest.mark.parametrize("draw", [random.random, lambda: random.Random().random()])
def test_a_search_samples_it_and_leaves_the_generators(draw):
    before = generators()
    with pytest.warns(UserWarning, match="game.coins"):
        found = secgym.search("vector-packing", taking(draw), settings={"n": 1}, seconds=0.5, adversary="random")
    assert not found.score.exact and found.score.ratio == pytest.approx(0.75, abs=0.2)
    assert generators() == before
