"""Trial runs of a user's algorithm before its score is believed: what does it cost, and does it repeat itself?"""

import random
import sys
import time
import warnings
from types import CodeType, FrameType
from typing import Any

import numpy as np

from secgym import costs
from secgym.arrays import Floats
from secgym.coins import DRAWS
from secgym.inspection.randomness import ENTROPY
from secgym.kernels import is_inside_kernel
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.confirming import confirm_kernel, confirm_repeats, independent_episodes
from secgym.scoring.runner import Runner

_LEAST_SLOWDOWN = 0.05
"""Lines say little of the cost of code that calls a library, so that is never priced below the default."""
_TRIAL_SECONDS = 0.05
_HIDDEN_WORK = 30
"""An episode this many times slower than its lines suggest spends its time outside Python."""
_SURELY_SLOW = 0.25
"""Seconds. An episode that takes longer is not timed twice to rule out a busy machine."""


def vetted(instance: Instance, player: Player) -> Player:
    """`player` with its cost measured. Refuses one whose episodes depend on each other, or whose kernel is wrong."""
    if not player.is_users:
        return player
    player = player.with_measures(slowdown=1.0, watched=True)
    runner = Runner(instance, player, plain=True)
    with independent_episodes(instance, player, _TRIAL_SECONDS) as state:
        first = runner.sample(0, 1)  # whatever it imports or compiles on first use is not part of its cost
        assert state
        state.written()  # noted now, in case the next episode fails on it and so undoes it
        seconds, again = _trial_episode(instance, player)
        seconds += costs.SEEDING * bool(player.randomness.drawn)
        count = min(16, int(0.01 / seconds))
        if count > 1:
            first, again = np.append(first, runner.sample(0, count)), np.append(again, runner.sample(0, count))
        least = 1.0 if player.references().uses_a_library or player.parts() != (player.factory,) else _LEAST_SLOWDOWN
        player = player.with_measures(slowdown=max(least, seconds / runner.seconds))
        confirm_repeats(player, first, again, state)
        confirm_kernel(instance, player, min(_TRIAL_SECONDS, 50 * seconds))
    return player


def warn_of_randomness(player: Player) -> None:
    """Say why a score is sampled, if it is for the algorithm's own randomness."""
    if not player.is_users:
        return
    if sources := sorted(player.randomness.unseedable):
        cause = f"reads {' and '.join(sources)}, so its ratio is sampled, and no seed repeats it"
    elif sources := sorted(player.randomness.drawn):
        cause = f"draws from {' and '.join(sources)}, which is seeded for each episode, so its ratio is sampled"
    else:
        return
    warnings.warn(
        f"{player.name} {cause}. With game.coins (flip, pick, choice, binomial) it can be exact", stacklevel=1
    )


def _trial_episode(instance: Instance, player: Player) -> tuple[float, Floats]:
    """Play the first episode line by line. Returns its cost in seconds, and its value.

    The cost is estimated from the lines, not from the clock, so that the same seed makes the same choices each time.
    """
    runner, randomness = Runner(instance, player, plain=True), player.randomness
    lines, executed = 0, set[tuple[CodeType, int]]()

    def count(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal lines
        lines += 1
        return count

    def count_and_read(frame: FrameType, event: str, argument: Any) -> Any:
        if event == "opcode":
            executed.add((frame.f_code, frame.f_lasti))
        else:
            count(frame, event, argument)
        return count_and_read

    def enter(frame: FrameType, event: str, argument: Any) -> Any:
        if is_inside_kernel(frame):
            return None
        if frame.f_code is random.seed.__code__ and frame.f_locals["a"] is None:
            randomness.unseedable.add(ENTROPY)
        count(frame, event, argument)
        frame.f_trace_opcodes = frame.f_code in randomness.seeding_code
        return count_and_read if frame.f_trace_opcodes else count

    def play(tracer: Any) -> float:
        usual, schedule = sys.gettrace(), runner.sampling(0)
        with randomness.watched(0):
            began = time.perf_counter()
            sys.settrace(tracer or usual)
            try:
                runner.play(schedule, values, seed=randomness.seed if randomness.drawn else None)
            finally:
                sys.settrace(usual)
            seconds = time.perf_counter() - began
        if not schedule.coins[DRAWS] and randomness.is_fixed_seed(executed):
            warnings.warn(
                f"{player.name} makes or seeds a generator. With a constant seed every episode repeats one draw, and "
                "the ratio is that draw's and not the mean. Draw from game.coins instead",
                stacklevel=1,
            )
        return seconds

    values = np.empty(1)
    measured, estimate = play(enter), lines * costs.PYTHON_LINE
    if max(0.005, _HIDDEN_WORK * estimate) < measured < _SURELY_SLOW:
        measured = min(measured, play(None))
    return measured if measured > max(0.005, _HIDDEN_WORK * estimate) else estimate, values
