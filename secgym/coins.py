"""An algorithm's randomness, which the scorer can either sample or enumerate.

The state is one float array, and the same kernels serve plain and compiled algorithms, so both see the same coins.
Sampled coins hash (key, number of draws). Enumerated coins follow a script of outcomes, which `next_script` advances
like an odometer.
"""

import math
import operator
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from secgym.kernels import interpreted_for, lean_kernel

T = TypeVar("T")
State = NDArray[np.float64]

SCRIPT_LENGTH = 256
SCRIPTED, KEY, DRAWS, CHANCE, BRANCHES, OUTCOMES = range(6)
WIDTHS = OUTCOMES + SCRIPT_LENGTH
_WORD = 2**64 - 1


def new_state(scripted: bool = False) -> State:
    state = np.zeros(WIDTHS + SCRIPT_LENGTH)
    state[SCRIPTED], state[CHANCE], state[BRANCHES] = scripted, 1, 1
    return state


@lean_kernel
def mix(key: int, counter: int) -> int:
    """53 random bits for (key, counter), by the splitmix64 finaliser."""
    z = np.uint64(key) * np.uint64(0xD1342543DE82EF95) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]


@interpreted_for(mix)
def _mix_in_python(key: int, counter: int) -> int:
    """Python's integers do not wrap round by themselves."""
    z = (int(key) * 0xD1342543DE82EF95 + (int(counter) + 1) * 0x9E3779B97F4A7C15) & _WORD
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9 & _WORD
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB & _WORD
    return (z ^ (z >> 31)) >> 11


@lean_kernel
def rewind(state: State) -> None:
    state[DRAWS], state[CHANCE], state[BRANCHES] = 0.0, 1.0, 1.0


@lean_kernel
def next_script(state: State) -> bool:
    """Move to the next combination of outcomes; False, with the script back at its start, after the last."""
    for place in range(min(int(state[DRAWS]), SCRIPT_LENGTH) - 1, -1, -1):
        state[OUTCOMES + place] += 1
        if state[OUTCOMES + place] < state[WIDTHS + place]:
            return True
        state[OUTCOMES + place] = 0
    return False


@lean_kernel
def _scripted(state: State, width: int) -> int:
    place = int(state[DRAWS])
    state[DRAWS] += 1
    if place >= SCRIPT_LENGTH:
        state[BRANCHES] = np.inf
        return mix(0, place) % width  # varied, so that a loop which waits for an outcome ends
    state[BRANCHES] *= width
    state[WIDTHS + place] = width
    return min(int(state[OUTCOMES + place]), width - 1)


@lean_kernel
def uniform(state: State) -> float:
    state[BRANCHES] = np.inf
    state[DRAWS] += 1
    return mix(int(state[KEY]), int(state[DRAWS])) * 2.0**-53


@lean_kernel
def flip(state: State, chance: float) -> bool:
    if chance <= 0 or chance >= 1:
        return chance >= 1
    if not state[SCRIPTED]:
        return uniform(state) < chance
    heads = _scripted(state, 2) == 1
    state[CHANCE] *= chance if heads else 1 - chance
    return heads


@lean_kernel
def pick(state: State, count: int) -> int:
    if count == 1:
        return 0
    if not state[SCRIPTED]:
        return int(uniform(state) * count)
    state[CHANCE] /= count
    return _scripted(state, count)


@lean_kernel
def weighted(state: State, chances: NDArray[np.float64]) -> int:
    """Outcome i with probability `chances[i]`. They sum to 1, and one that is 0 is never enumerated."""
    possible = last = 0
    for outcome in range(len(chances)):
        if chances[outcome] > 0:
            possible, last = possible + 1, outcome
    if possible == 1:
        return last
    left = float(_scripted(state, possible)) if state[SCRIPTED] else uniform(state)
    for outcome in range(last + 1):
        if chances[outcome] > 0:
            left -= 1.0 if state[SCRIPTED] else chances[outcome]
            if left < 0:
                last = outcome
                break
    if state[SCRIPTED]:
        state[CHANCE] *= chances[last]
    return last


@lean_kernel
def binomial(state: State, trials: int, chance: float) -> int:
    if not state[SCRIPTED] or chance <= 0 or chance >= 1:
        heads = 0
        for _ in range(trials):
            heads += flip(state, chance)
        return heads
    heads = _scripted(state, trials + 1)
    ways = math.lgamma(trials + 1) - math.lgamma(heads + 1) - math.lgamma(trials - heads + 1)
    state[CHANCE] *= math.exp(ways + heads * math.log(chance) + (trials - heads) * math.log1p(-chance))
    return heads


class Coins:
    """`game.coins`. Every draw but `uniform` has finitely many outcomes, and so allows an exact score."""

    __slots__ = ("_state",)

    def __init__(self, state: State) -> None:
        self._state = state

    def flip(self, chance: float = 0.5) -> bool:
        """True with the given chance."""
        return flip(self._state, _probability(chance))

    def pick(self, count: int) -> int:
        """One of 0 to count - 1, each as likely."""
        if count < 1:
            raise ValueError(f"cannot pick one of {count} outcomes")
        return pick(self._state, operator.index(count))

    def choice(self, options: Sequence[T]) -> T:
        """One of `options`, each as likely."""
        return options[self.pick(len(options))]

    def binomial(self, trials: int, chance: float = 0.5) -> int:
        """The number of heads in `trials` flips."""
        if trials < 0:
            raise ValueError(f"cannot flip {trials} coins")
        return binomial(self._state, operator.index(trials), _probability(chance))

    def uniform(self) -> float:
        """A real number in [0, 1). An algorithm that draws one is scored by sampling."""
        return uniform(self._state)


def _probability(chance: float) -> float:
    if not -1e-9 <= chance <= 1 + 1e-9:
        raise ValueError(f"a chance must lie between 0 and 1, not {chance}")
    return float(chance)
