"""Exact expected values: an algorithm's own shortcut, merging equal states, or every order and outcome of its coins."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from secgym.algorithm import Shortcut
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.merging import MOST_ARRIVALS, merged
from secgym.scoring.runner import Runner
from secgym.scoring.schedule import COMPLETE, STATUS, Schedule
from secgym.scoring.snapshots import CannotMerge

ENUMERATION = "enumeration"
MERGING = "merging equal states"
MOST_SEARCH_MERGING_SECONDS = 1.0
"""A search spends no more on merging for one instance, so pricing that again is cheap too."""
_MOST_ENUMERATED = 20
"""Arrivals. More have too many orders to count in 64 bits."""
_QUICK_SECONDS = 0.05
"""An enumeration that costs less is not worth pricing against merging."""
_MERGING_SHARE = 0.4
"""Of what enumeration would cost, so much is first tried on merging."""
_SLICE_SECONDS = 0.1  # a kernel cannot be interrupted, so Ctrl-C waits this long
_LOPSIDED = 16  # one deep branch of a coin tree may overstate its size this much before we give up


class Expectation(NamedTuple):
    value: float
    method: str
    seconds: float
    """Its estimated cost."""
    episodes: int = 0
    """How many were played. A shortcut, or merging, counts none."""


def by_merging(
    instance: Instance, player: Player, seconds: float, on_refusal: Callable[[str], None] | None = None
) -> Expectation | None:
    """The expected value in a random order through `arrive`, or None if states do not merge within `seconds`."""
    try:
        result = merged(instance, player, seconds)
    except CannotMerge as refusal:
        if on_refusal:
            on_refusal(str(refusal))
        return None
    return Expectation(result.value, MERGING, result.seconds)


def exact_value(
    instance: Instance,
    player: Player,
    seconds: float,
    *,
    plain: bool = False,
    merge: Callable[[Instance, Player, float], Expectation | None] = by_merging,
    merging_seconds: float = 0.0,
) -> Expectation | None:
    """The expected value, or None if its estimated cost is above `seconds`. One run is never too dear.

    For an algorithm with no kernel it tries `merge`, which may cost `merging_seconds` if that is more.
    """
    shortcut = None if plain else _shortcut(instance, player)
    if shortcut and shortcut.seconds <= seconds:
        return Expectation(shortcut.expected_value(), shortcut.method, shortcut.seconds)
    if instance.random_order and instance.arrivals > MOST_ARRIVALS:
        return None
    runner = Runner(instance, player, plain=plain)
    if runner.compiled or not instance.random_order:
        return enumerated(runner, seconds)
    orders_seconds, merging_seconds = _orders_seconds(runner), max(seconds, merging_seconds)
    if orders_seconds > max(seconds, runner.seconds):
        return merge(instance, player, merging_seconds)
    return (
        merge(instance, player, _MERGING_SHARE * orders_seconds)
        or enumerated(runner, seconds)
        or merge(instance, player, merging_seconds)  # the coins have too many outcomes to enumerate
    )


def exact_seconds(instance: Instance, player: Player) -> float:
    """The estimated cost of a shortcut or else of enumeration, not counting the branching of coins."""
    if shortcut := _shortcut(instance, player):
        return shortcut.seconds
    return _orders_seconds(Runner(instance, player))


def repeat_seconds(instance: Instance, player: Player) -> float:
    """The estimated cost of an exact value that a search has found. Merging is priced by doing it again."""
    seconds = exact_seconds(instance, player)
    if seconds > _QUICK_SECONDS and instance.random_order and not _shortcut(instance, player):
        with suppress(CannotMerge):
            if not Runner(instance, player).compiled:
                return merged(instance, player, min(_MERGING_SHARE * seconds, 2 * MOST_SEARCH_MERGING_SECONDS)).seconds
    return seconds


def _shortcut(instance: Instance, player: Player) -> Shortcut | None:
    """One that was written for an adversarial order would give the value of the file's order alone."""
    return None if instance.is_shuffled else player.hooks.shortcut(instance)


def _orders_seconds(runner: Runner) -> float:
    instance = runner.instance
    return runner.seconds * math.factorial(min(_MOST_ENUMERATED, instance.arrivals * instance.random_order))


def enumerated(runner: Runner, seconds: float) -> Expectation | None:
    instance = runner.instance
    if instance.random_order and instance.arrivals > _MOST_ENUMERATED:
        return None
    orders = math.factorial(instance.arrivals) if instance.random_order else 1
    affordable = max(1, int(seconds / runner.seconds))
    if orders > affordable:
        return None
    schedule = Schedule(instance.arrivals, instance.random_order, most_branches=_LOPSIDED * (affordable // orders))
    values = np.empty(max(2, min(2 * orders + 14, int(_SLICE_SECONDS / runner.seconds))))
    sums, played = [], 0
    while played <= affordable:
        count = runner.fill(schedule, values)
        sums.append(float(values[0] if count == 1 else values[:count].sum()))
        played += count
        if count < len(values):
            break
    if schedule.cursor[STATUS] != COMPLETE:
        return None
    method = "one run" if played == 1 else ENUMERATION
    return Expectation(math.fsum(sums) / orders, method, played * runner.seconds, played)
