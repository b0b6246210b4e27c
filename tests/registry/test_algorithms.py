"""What every algorithm of every problem must do. A new one joins by being registered."""

from random import Random

import numpy as np
import pytest

from secgym.model.optimum import Optimum
from secgym.report.replay import play
from secgym.scoring.evaluate import score
from secgym.scoring.exact import exact_value
from secgym.scoring.optimum import optimum
from secgym.scoring.runner import Runner
from secgym.scoring.schedule import sampled_episode
from tests.support import ALGORITHMS, can_run, games, players, random_draft, random_space

every_algorithm = pytest.mark.parametrize(("problem", "name"), ALGORITHMS)


@every_algorithm
def test_the_kernel_earns_what_the_rules_give_the_plain_algorithm(problem, name, both_ways):
    """The rules raise on an infeasible move, so this also holds both to feasibility."""
    for instance, player in games(problem, name, 9, 30):
        count = 6 if instance.random_order else 1
        plain = Runner(instance, player, plain=True).sample(1, count)
        assert Runner(instance, player).sample(1, count) == pytest.approx(plain, rel=1e-9), instance.to_dict()


@every_algorithm
def test_an_exact_score_is_the_mean_over_all_orders_and_coins(problem, name, both_ways):
    for instance, player in games(problem, name, 4, 8):
        quick, slow = (exact_value(instance, player, 1000, plain=plain) for plain in (False, True))
        assert quick.value == pytest.approx(slow.value, rel=1e-9), instance.to_dict()


@every_algorithm
def test_the_ratio_lies_between_the_bound_and_one(problem, name):
    for instance, player in games(problem, name, 6, 20):
        result = score(instance, player, effort=0.02)
        if result.ratio is not None and instance.sense == "min":
            assert result.interval[0] <= (result.bound or np.inf) * (1 + 1e-9), instance.to_dict()
            assert result.ratio >= 1 - 1e-9 and not result.violates_bound, instance.to_dict()
        elif result.ratio is not None:
            assert result.interval[1] >= (result.bound or 0) * (1 - 1e-9), instance.to_dict()
            assert result.overrun or result.ratio <= 1 + 1e-9, instance.to_dict()
            assert not result.violates_bound


@every_algorithm
def test_a_decision_does_not_depend_on_later_items(problem, name):
    rng, compared = Random(0), 0
    online = [player for player in players(problem, name) if not player.hooks.foresees]
    if not online:
        pytest.skip("an offline algorithm")
    while compared < 12:
        space, player = random_space(problem, rng, 7), rng.choice(online)
        first, other = random_draft(space, rng), random_draft(space, rng)
        instance = space.build(first)
        episode = sampled_episode(instance.arrivals, instance.random_order, compared)
        past = episode.order[:4]
        if instance.random_order:
            rows = [row if index in past else rng.choice(other.rows) for index, row in enumerate(first.rows)]
            changed = space.build(first._replace(rows=tuple(rows)))
        else:
            changed = instance.replace(items=instance.items[:4])
        if can_run(player, instance) and can_run(player, changed):
            shorter = episode.model_copy(update={"order": past})
            steps = [play(each, player, shorter, optimum(each)).steps for each in (instance, changed)]
            assert [step.value for step in steps[0]] == pytest.approx([step.value for step in steps[1]], rel=1e-12)
            compared += 1


@every_algorithm
def test_no_items_earn_nothing_and_have_no_ratio(problem, name):
    for instance, player in games(problem, name, 4, 4):
        empty = instance.replace(items=(), **({"horizon": None} if instance.random_order else {}))
        result = score(empty, player)
        assert (result.value, result.opt, result.ratio, result.interval) == (0, 0, None, None)
        assert not np.any(Runner(empty, player).sample(0, 2))


@every_algorithm
def test_it_is_documented_and_its_bound_says_why(problem, name):
    instance, player = games(problem, name, 4, 1)[0]
    assert len(player.factory.__doc__) > 30
    assert player.hooks.bound(instance, Optimum(1, [], 1)).note
