"""Scoring an algorithm on an instance: choose a method, run it, and compare with the proved bound."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike, load
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Convention
from secgym.model.score import Score, ratio_fields
from secgym.player import AlgorithmLike, Player, resolve
from secgym.scoring.confirming import confirm_kernel, confirmed, independent_episodes
from secgym.scoring.exact import Expectation, by_merging, exact_value
from secgym.scoring.optimum import BEATING_MARGIN, optimum_against, refuse_if_optimum_is_beaten
from secgym.scoring.predictions import check_prediction, prediction_fields
from secgym.scoring.runner import Runner
from secgym.scoring.sampling import RunningStats, sample, value_interval
from secgym.scoring.vetting import vetted, warn_of_randomness
from secgym.scoring.watchdog import watchdog
from secgym.variants import has_own_fast_path

# Budgets in estimated seconds of one core. Estimates, not timings, so that a seed's result is the same anywhere.
DEFAULT_EFFORT = 4.0
EXACT_REACH = 300.0
_TOO_SLOW = 100.0
_CONFIRMING = 2
"""How many times its effort a score may spend on being checked against the plain rules."""
FEWEST_EPISODES, _MOST_EPISODES = 20, 1_000_000
_USEFUL_EPISODES, _STRETCH = 500, 5  # fewer give a wide interval, so the effort may stretch to reach so many


class OutOfReach(BadInput):
    """An exact score was asked for where there can be none."""


def evaluate(
    instance: InstanceLike,
    algorithm: AlgorithmLike,
    params: Mapping[str, Any] | None = None,
    *,
    exact: bool = False,
    episodes: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    problem: lookup.ProblemLike | None = None,
) -> Score:
    """The competitive ratio of `algorithm` on `instance`.

    It is exact where that takes a few seconds, and sampled otherwise. `exact=True` insists on the first and
    `episodes` on the second. `threads` (by default all cores) does not change the result.
    """
    if exact and episodes is not None:
        raise BadInput("ask for an exact score or for a number of episodes, not both")
    if episodes is not None and not 1 <= episodes < 2**53:
        raise BadInput(f"episodes should be at least 1 and below 2^53, got {episodes}")
    check_seed(seed)
    instance = load(instance, problem=problem)
    player = resolve(instance.problem, algorithm, params)
    return score(instance, player, exact=exact, episodes=episodes, seed=seed, threads=threads)


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**53:
        raise BadInput(f"the seed should be at least 0 and below 2^53, got {seed}")


@watchdog()
def score(
    instance: Instance,
    player: Player,
    *,
    exact: bool = False,
    episodes: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    effort: float = DEFAULT_EFFORT,
    best: Optimum | None = None,
    stretch: float = _STRETCH,
    on_sample: Callable[[RunningStats], None] | None = None,
) -> Score:
    """`evaluate` for a resolved player, within about `effort` seconds, and against `best` if the optimum is known.

    A sample that would be too small to be useful may take `stretch` times as long. `on_sample` is shown its moments.
    """
    with player.isolated():
        player.hooks.check(instance)
        check_prediction(instance, player)
        player = vetted(instance, player)
        with independent_episodes(instance, player, _CONFIRMING * effort):
            expectation = None if episodes else _exact(instance, player, exact, effort)
            if expectation is None:
                runner = Runner(instance, player)
                episodes = episodes or _affordable_episodes(runner, effort, stretch)
                tally = sample(runner, episodes, seed, threads)
                if on_sample:
                    on_sample(tally)
                if has_own_fast_path(player.hooks):
                    confirm_kernel(
                        instance, player, min(effort / 10, episodes * player.hooks.plain_seconds(instance)), seed
                    )
                warn_of_randomness(player)
            else:
                expectation = confirmed(instance, player, expectation, _CONFIRMING * effort)

        best = best or optimum_against(instance, player)
        overrun = player.hooks.extra_resources(instance)
        convention = Convention(instance.sense)
        value = expectation.value if expectation else tally.mean
        if convention.is_better(value, best.value) and not convention.is_better(value, best.value, 1e-12):
            value = best.value
        if convention.is_better(value, best.bound, BEATING_MARGIN):
            refuse_if_optimum_is_beaten(instance, player, value)
        ends, assumption = ((value, value), "") if expectation else value_interval(tally, instance, best, overrun)
        bound = player.bound(instance, best)
        violates = convention.violates(ends, best.value, bound.ratio)
        if violates:
            confirm_kernel(instance, player, 0.05)
            if expectation is None:  # one interval in forty ends beyond the true mean
                again, _ = value_interval(sample(runner, tally.count, seed ^ 1, threads), instance, best, overrun)
                violates = convention.violates(again, best.value, bound.ratio)
        return Score(
            algorithm=player.name,
            params=player.params,
            **ratio_fields(instance.sense, value, ends, best),
            interval_note=assumption,
            exact=expectation is not None,
            method=expectation.method if expectation else "Monte Carlo",
            seed=None if expectation else seed,
            episodes=None if expectation else episodes,
            overrun=overrun,
            bound=bound.ratio,
            bound_note=bound.note,
            violates_bound=violates,
            **prediction_fields(instance, player),
        )


def _exact(instance: Instance, player: Player, insist: bool, effort: float) -> Expectation | None:
    if not instance.random_order:
        refuse_if_slow(Runner(instance, player), 1)
    refusals: list[str] = []
    merge = partial(by_merging, on_refusal=refusals.append)
    expectation = exact_value(instance, player, EXACT_REACH if insist else effort, merge=merge)
    if insist and expectation is None and instance.random_order and not refusals:
        expectation = merge(instance, player, EXACT_REACH)  # it has a kernel, which is sampled unless this is asked for
    if insist and expectation is None:
        if player.is_users and (sources := sorted(player.randomness.unseedable | player.randomness.drawn)):
            raise OutOfReach(
                f"an exact score of {player.name} is out of reach, as it uses {' and '.join(sources)}. Draw from "
                "game.coins (flip, pick, choice, binomial), or sample with --episodes N"
            )
        why = f". Equal states cannot be merged, as {refusals[-1]}" if refusals and player.is_users else ""
        raise OutOfReach(
            f"an exact score of {player.name} on {instance.arrivals:,} arrivals is out of reach: there are too many "
            f"orders or coin outcomes, or a coin is continuous{why}. Sample instead, with --episodes N"
        )
    return expectation


def _affordable_episodes(runner: Runner, effort: float, stretch: float) -> int:
    refuse_if_slow(runner, FEWEST_EPISODES)
    affordable = effort / runner.seconds
    count = int(min(max(affordable, min(stretch * affordable, _USEFUL_EPISODES), FEWEST_EPISODES), _MOST_EPISODES))
    unit = 10 ** (len(str(count)) - 1)
    return count // unit * unit


def refuse_if_slow(runner: Runner, episodes: int, otherwise: str = "or insist with --episodes N") -> None:
    if runner.seconds * episodes > _TOO_SLOW:
        faster = runner.player.hooks.faster_option() or "a faster algorithm"
        raise BadInput(
            f"{runner.player.name} is too slow on {runner.instance.arrivals:,} arrivals: an estimated "
            f"{runner.seconds:.2g} s for each episode. Use {faster}, {otherwise}"
        )
