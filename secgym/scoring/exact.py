"""Exact expected values: an algorithm's own shortcut, or every order and every outcome of its coins."""

import math
from typing import NamedTuple

import numpy as np

from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.runner import Runner
from secgym.scoring.schedule import COMPLETE, STATUS, Schedule

_SLICE_SECONDS = 0.1  # a kernel cannot be interrupted, so Ctrl-C waits this long
_LOPSIDED = 16  # one deep branch of a coin tree may overstate its size this much before we give up


class Expectation(NamedTuple):
    value: float
    method: str
    seconds: float
    """Its estimated cost."""
    episodes: int = 0
    """How many were played. A shortcut plays none."""


def exact_value(instance: Instance, player: Player, seconds: float, *, plain: bool = False) -> Expectation | None:
    """The expected value, or None if its estimated cost is above `seconds`. One run is never too dear."""
    shortcut = None if plain else player.hooks.shortcut(instance)
    if shortcut and shortcut.seconds <= seconds:
        return Expectation(shortcut.expected_value(), shortcut.method, shortcut.seconds)
    if instance.random_order and instance.arrivals > 20:
        return None
    return enumerated(Runner(instance, player, plain=plain), seconds)


def exact_seconds(instance: Instance, player: Player) -> float:
    """The estimated cost of an exact value that is within reach, not counting the branching of coins."""
    if shortcut := player.hooks.shortcut(instance):
        return shortcut.seconds
    return Runner(instance, player).seconds * math.factorial(min(20, instance.arrivals * instance.random_order))


def enumerated(runner: Runner, seconds: float) -> Expectation | None:
    instance = runner.instance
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
    method = "one run" if played == 1 else "enumeration"
    return Expectation(math.fsum(sums) / orders, method, played * runner.seconds, played)
