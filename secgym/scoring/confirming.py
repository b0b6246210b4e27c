"""Holding a score to the code that the user wrote: `arrive`, on a fresh object that remembers no other episode."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from secgym.arrays import Floats
from secgym.errors import AlgorithmFailure, BadInput
from secgym.inspection.shared_state import SharedState, Variable, resettable
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.exact import MERGING, Expectation, enumerated
from secgym.scoring.rollout import play_episode
from secgym.scoring.runner import Runner
from secgym.scoring.sampling import RunningStats
from secgym.variants import has_own_fast_path

_MOST_EPISODES = 20_000
_SPOT_SHARE = 0.05
"""The share of its time that a check spends on sampled episodes, where it cannot play them all."""
_STANDARD_ERRORS = 5
"""How far two means may differ before they count as different, where no seed repeats an episode."""
_MOST_SUSPECTS = 8


@contextmanager
def independent_episodes(
    instance: Instance | Callable[[], Instance | None], player: Player, seconds: float
) -> Iterator[SharedState | None]:
    """After the episodes played inside, refuse `player` if what they left behind changes a decision on `instance`.

    An instance that those episodes are yet to build is passed as a function, which may also decline with None.
    """
    if not player.is_users:
        yield None
        return
    with player.isolated() as state:
        assert state
        try:
            yield state
        except AlgorithmFailure as failure:
            variables = state.written()
            if variables and not player.randomness.unseedable and not _recurs(failure, player, variables):
                raise _remembers(player, [variable.name for variable in variables]) from None
            raise
        if iterators := state.advanced():
            raise _remembers(player, iterators)
        if (variables := state.written()) and (trial := instance() if callable(instance) else instance):
            _compare_with_fresh(Runner(trial, player, plain=True), variables, seconds)


def confirm_repeats(player: Player, first: Floats, again: Floats, state: SharedState) -> None:
    """The last guard, against randomness or memory that is out of sight, such as a file."""
    if not player.randomness.unseedable and not np.array_equal(first, again):
        if names := state.advanced() + [variable.name for variable in state.written()]:
            raise _remembers(player, names)
        raise BadInput(
            f"{player.name} does not repeat itself on the same order and coins, so its ratio cannot be certified. "
            "Draw from game.coins (flip, pick, choice, binomial, uniform), and keep state on self"
        )


def confirm_kernel(instance: Instance, player: Player, seconds: float, seed: int = 0) -> None:
    """Play some episodes both compiled and through the plain rules, which must agree."""
    compiled, plain = Runner(instance, player), Runner(instance, player, plain=True)
    if not compiled.compiled:
        return
    count = max(1, min(_MOST_EPISODES, int(seconds / plain.seconds)))
    fast = compiled.sample(seed, count)
    if not instance.random_order and np.all(fast == fast[0]):
        fast = fast[:50]
    slow = plain.sample(seed, len(fast))
    for episode in np.flatnonzero(~np.isclose(fast, slow, rtol=1e-9, atol=0)):
        raise _disagrees(player, fast[episode], slow[episode], f"in episode {episode} of seed {seed}")


def confirmed(instance: Instance, player: Player, expectation: Expectation, seconds: float) -> Expectation:
    """An exact value from the user's own kernel or shortcut, checked through `arrive`: wholly if `seconds` allow."""
    plain = Runner(instance, player, plain=True)
    if not has_own_fast_path(player.hooks) or expectation.method == MERGING:
        return expectation
    if expectation.episodes and not Runner(instance, player).compiled:
        return expectation
    if reference := enumerated(plain, seconds):
        if not math.isclose(expectation.value, reference.value, rel_tol=1e-9):
            raise _disagrees(player, expectation.value, reference.value, "on average")
        return expectation
    count, tally = max(2, min(_MOST_EPISODES, int(_SPOT_SHARE * seconds / plain.seconds))), RunningStats()
    confirm_kernel(instance, player, _SPOT_SHARE * seconds)
    tally.add(plain.sample(0, count))
    low, high = tally.interval(max(tally.highest, expectation.value))
    if abs(expectation.value - tally.mean) > high - low + 1e-9 * abs(tally.mean):
        raise _disagrees(player, expectation.value, tally.mean, f"on average over {count:,} episodes")
    return expectation._replace(method=f"{expectation.method}, confirmed through arrive() on a sample only")


def _compare_with_fresh(runner: Runner, variables: Sequence[Variable], seconds: float) -> None:
    """Play as the scorer does, and again with `variables` reset before each episode. A cache makes no difference."""
    instance, player = runner.instance, runner.player

    def sample(reset_ones: Sequence[Variable], count: int) -> Floats:
        with resettable(reset_ones) as reset:
            return Runner(instance, player, plain=True, reset=reset).sample(0, count)

    began, count = time.perf_counter(), 1
    while True:  # timed, as a cache may be dear to fill
        fresh, spent = sample(variables, count), time.perf_counter() - began
        if 4 * spent > max(0.01, _SPOT_SHARE * seconds) or 4 * count > _MOST_EPISODES:
            break
        count *= 4
    cost = max(runner.seconds, spent / count)
    if not _agree(player, runner.sample(0, count), fresh):
        suspects = variables[:_MOST_SUSPECTS] if len(variables) > 1 else ()
        culprits = [each for each in suspects if _agree(player, sample([each], count), fresh)]
        raise _remembers(player, [variable.name for variable in culprits or variables])
    if instance.arrivals > 20 or not instance.random_order or cost * math.factorial(instance.arrivals) > seconds / 2:
        return
    with resettable(variables) as reset:
        expected = enumerated(Runner(instance, player, plain=True, reset=reset), seconds / 2)
    if expected and (found := enumerated(runner, seconds / 2)) and found.value != expected.value:
        raise _remembers(player, [variable.name for variable in variables])


def _agree(player: Player, carried: Floats, fresh: Floats) -> bool:
    if not player.randomness.unseedable:
        return np.allclose(carried, fresh, rtol=1e-9, atol=0)
    tally = RunningStats()
    tally.add(carried - fresh)
    return abs(tally.mean) <= _STANDARD_ERRORS * tally.standard_error


def _recurs(failure: AlgorithmFailure, player: Player, variables: Sequence[Variable]) -> bool:
    with resettable(variables) as reset:
        reset()
        try:
            play_episode(failure.instance, player, failure.episode)
        except AlgorithmFailure:
            return True
    return False


def _remembers(player: Player, variables: Sequence[str]) -> BadInput:
    names = " and ".join(list(dict.fromkeys(variables))[:_MOST_SUSPECTS])
    return BadInput(
        f"{player.name} does not repeat itself on the same order and coins: {names} outlives an episode, and changes "
        "the decisions of the next. Keep state on self, set in __init__ or start, and draw from game.coins"
    )


def _disagrees(player: Player, fast: float, slow: float, where: str) -> BadInput:
    return BadInput(
        f"{player.name} earns {fast!s} compiled but {slow!s} through arrive() {where}, so one of its two definitions "
        "is wrong"
    )
