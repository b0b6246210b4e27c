"""A network's episode as one kernel (a function compiled by numba), and the record of it that training reads.

A problem's controls supply three kernels: `sense` logs an arrival, `observe` makes the observation from the log, and
`enact` applies an action.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym import costs
from secgym.algorithm import Compiled
from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base import lookup
from secgym.base.controls import GOES_ON, Controls, is_legal
from secgym.coins import State
from secgym.kernels import lean_kernel, specialise
from secgym.model.instance import Instance
from secgym.policies.network import Actor, decide, new_workspace

# Bound to a problem's kernels by `specialise`.
sense: Callable[..., None]
observe: Callable[..., None]
enact: Callable[..., float]


class Trace(NamedTuple):
    """The steps at which a policy had a choice, in the first `length[0]` rows. Steps that find no room are left out."""

    observations: Observation
    masks: Mask
    actions: NDArray[np.float32]
    turns: Ints
    """How many items had been decided."""
    length: Ints
    values: Floats
    """Of the latest compiled episode, after each arrival."""


def new_trace(controls: Controls, steps: int, arrivals: int) -> Trace:
    return Trace(
        np.zeros((steps, len(controls.features)), np.float32),
        np.zeros((steps, controls.choices), np.bool_),
        np.zeros((steps, controls.levers), np.float32),
        np.zeros(steps, np.int64),
        np.zeros(1, np.int64),
        np.zeros(arrivals),
    )


@lean_kernel
def note_step(trace: Trace, observation: Observation, mask: Mask, action: Floats, turn: int) -> None:
    step = trace.length[0]
    if step < len(trace.turns):
        for place in range(len(observation)):
            trace.observations[step, place] = observation[place]
        for choice in range(len(mask)):
            trace.masks[step, choice] = mask[choice]
        for lever in range(len(action)):
            trace.actions[step, lever] = action[lever]
        trace.turns[step], trace.length[0] = turn, step + 1


class _Shape(NamedTuple):
    """What `_play` needs to know of the controls: the lengths of its arrays, and whether a turn has several steps."""

    features: int
    width: int
    choices: int
    levers: int
    used: int
    levels: int
    repeats: bool


def compiled_episode(controls: Controls, instance: Instance, actor: Actor, trace: Trace) -> Compiled | None:
    moves_only = lookup.problem(controls.problem).game._changes_only_by_moves  # as `_play` assumes
    if not moves_only or (rules := controls.rules(instance)) is None:
        return None
    sizes = len(controls.features), controls.width, controls.choices, controls.levers
    shape = _Shape(*sizes, rules.used, rules.levels, controls._steps > 1)
    # A shared network is run for each option, and once more for each further step of a turn.
    options = max(1, controls.choices - 1) if actor.shared else 1
    runs = options + (controls._steps - 1) / max(1, instance.arrivals)
    seconds = costs.policy_compiled(instance.arrivals, round(runs * len(actor.network.numbers)), controls.width)
    return Compiled(
        _specialised(rules.sense, controls.observe, rules.enact), (rules.data, actor, shape, trace), seconds
    )


def _play(data: tuple[Any, Actor, _Shape, Trace], order: Ints, coins: State) -> float:
    """The value of one episode."""
    rules, actor, shape, trace = data
    used, levels, log = np.zeros(shape.used, np.int64), np.zeros(shape.levels), np.zeros((len(order), shape.width))
    observation, mask = np.zeros(shape.features, np.float32), np.zeros(shape.choices, np.bool_)
    workspace, action, value = new_workspace(actor, shape.features, shape.choices), np.zeros(shape.levers), 0.0
    mask.fill(True)
    for turn, item in enumerate(order):
        sense(rules, used, levels, item, len(order), value, log[turn])  # noqa: F821
        goes_on = True
        while goes_on:
            observe(log[: turn + 1], observation, mask)  # noqa: F821
            if decide(actor, observation, mask, coins, workspace, action):
                note_step(trace, observation, mask, action, turn)
            if not is_legal(action, mask):
                action[0] = 0.0
                if not shape.repeats:  # else action 0 ends the turn
                    break
            value = enact(rules, used, levels, item, value, log[: turn + 1], action)  # noqa: F821
            goes_on = shape.repeats and log[turn, GOES_ON] != 0
        if turn < len(trace.values):
            trace.values[turn] = value
    return value


@cache
def _specialised(sense: Any, observe: Any, enact: Any) -> Callable[..., float]:
    return specialise(_play, sense=sense, observe=observe, enact=enact)
