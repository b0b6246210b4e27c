"""The rules of the set problems for compiled algorithms: `new_hand`, then moves, then `earned`.

An *option* is what can be accepted: an item, or an edge of a matching.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym.arrays import Floats, Ints
from secgym.errors import IllegalMove
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import Loads, charge, has_room
from secgym.objectives.compiled import ObjectiveArrays, absorb


class SetArrays(NamedTuple):
    """`instance.table`: an instance as arrays. Item i has the options from `first[i]` to `first[i + 1]`."""

    worths: ObjectiveArrays
    """The objective."""
    loads: Loads
    """The constraints."""
    first: Ints
    most: int
    """No feasible set has more options."""
    tie: float
    """Two values tie within this share of the larger."""
    dropped_value: Floats = np.zeros(0)
    """If it has an entry, the value of what is dropped adds up there."""


class Hand(NamedTuple):
    """The set held so far: a flag for each option, and the load on each constraint."""

    held: NDArray[np.bool_]
    used: Ints


@kernel
def new_hand(table: SetArrays) -> Hand:
    return Hand(np.zeros(len(table.worths.alone), np.bool_), np.zeros(table.loads.rows, np.int64))


@lean_kernel
def fits(table: SetArrays, hand: Hand, option: int) -> bool:
    return has_room(table.loads, hand.used, option)


@lean_kernel
def accept(table: SetArrays, hand: Hand, option: int) -> None:
    if hand.held[option] or not has_room(table.loads, hand.used, option):
        raise IllegalMove("a compiled algorithm accepted an item that does not fit")
    hand.held[option] = True
    charge(table.loads, hand.used, option, 1)


@lean_kernel
def drop(table: SetArrays, hand: Hand, option: int) -> None:
    """For problems with free disposal only."""
    if not hand.held[option]:
        raise IllegalMove("a compiled algorithm dropped an item that it does not hold")
    hand.held[option] = False
    charge(table.loads, hand.used, option, -1)
    if len(table.dropped_value):
        table.dropped_value[0] += table.worths.alone[option]


@kernel
def earned(table: SetArrays, hand: Hand) -> float:
    levels, total = np.zeros(table.worths.elements), 0.0
    for option in range(len(hand.held)):
        if hand.held[option]:
            total += absorb(table.worths, levels, option)
    return total


@lean_kernel
def beats(value: float, number: int, rival_value: float, rival_number: int, tie: float) -> bool:
    """The larger value wins, and the lower number wins a tie."""
    if abs(value - rival_value) <= tie * max(abs(value), abs(rival_value)):
        return number < rival_number
    return value > rival_value
