"""Which episode comes next: a sampled order and coins, or the next of all orders and coin outcomes."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from secgym import coins
from secgym.arrays import Floats, Ints
from secgym.coins import BRANCHES, DRAWS, KEY, OUTCOMES, SCRIPT_LENGTH, SCRIPTED, State, mix, next_script, rewind
from secgym.kernels import lean_kernel
from secgym.model.episode import Episode

SEED, NUMBER, SHUFFLED, MOST_BRANCHES, STATUS, LAST_DRAWS, FORKS = range(7)
_FEWEST_AT_ONCE = 8
_ARRIVALS_AT_ONCE = 20_000
"""Sampled orders are drawn in batches of about this many arrivals, as a call of a kernel costs a microsecond."""
T = TypeVar("T")
RUNNING, COMPLETE, TOO_WIDE = range(3)


class Schedule:
    """Arrays that `advance` moves from one episode to the next. Sampled episode i depends on (seed, i) alone."""

    def __init__(self, arrivals: int, shuffled: bool, *, seed: int = 0, first: int = 0, most_branches: int = 0) -> None:
        """With `most_branches`, enumerate; give up on an episode whose coins branch more widely than that."""
        self.order = np.arange(arrivals)
        self.coins = coins.new_state(scripted=most_branches > 0)
        self.cursor = np.array([seed, first, shuffled, most_branches, RUNNING, 0, 0], dtype=np.int64)

    def advance(self) -> bool:
        return advance(self.cursor, self.order, self.coins)

    def arrivals(self, items: Sequence[T], most: int) -> Iterator[list[T]]:
        """Go through up to `most` episodes: set the coins for each, and yield `items` in its order."""
        if self.coins[SCRIPTED] or most < _FEWEST_AT_ONCE:
            for _ in range(most):
                if not self.advance():
                    return
                yield [items[index] for index in self.order.tolist()]
            return
        pool, coins = np.fromiter(items, object, len(items)), self.coins
        at_once = max(1, _ARRIVALS_AT_ONCE // max(1, len(items)))
        for first in range(0, most, at_once):
            keys = np.empty(min(at_once, most - first))
            orders = np.empty((len(keys), len(items)), np.int64)
            _sample_many(self.cursor, self.order, coins, orders, keys)
            for coins[KEY], arrivals in zip(keys.tolist(), pool[orders].tolist(), strict=True):
                coins[DRAWS] = 0.0
                yield arrivals

    def episode(self) -> Episode:
        """The current episode, as far as it has been played."""
        drawn = self.coins[OUTCOMES : OUTCOMES + min(int(self.coins[DRAWS]), SCRIPT_LENGTH)]
        outcomes = tuple(map(int, drawn)) if self.coins[SCRIPTED] else None
        return Episode(order=tuple(self.order.tolist()), key=int(self.coins[KEY]), outcomes=outcomes)


def sampled_episode(arrivals: int, shuffled: bool, seed: int, number: int = 0) -> Episode:
    schedule = Schedule(arrivals, shuffled, seed=seed, first=number)
    schedule.advance()
    return schedule.episode()


@lean_kernel
def shuffle(order: Ints, key: int) -> None:
    """Fill `order` with the uniformly random permutation that `key` stands for."""
    for place in range(len(order)):
        other = int(mix(key, place) * 2.0**-53 * (place + 1))
        order[place] = order[other]
        order[other] = place


@lean_kernel
def _next_permutation(order: Ints) -> bool:
    pivot = len(order) - 2
    while pivot >= 0 and order[pivot] > order[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    low, high = pivot + 1, len(order) - 1
    while low < high:
        order[low], order[high] = order[high], order[low]
        low, high = low + 1, high - 1
    larger = pivot + 1
    while order[larger] < order[pivot]:
        larger += 1
    order[pivot], order[larger] = order[larger], order[pivot]
    return True


@lean_kernel
def _is_too_wide(cursor: Ints, state: State) -> bool:
    """Whether to give up, after an enumerated episode.

    The product of its coins' widths overstates a chain, such as a flip each day until one comes up heads. In a chain
    only one pair of episodes draws equally often, so in a fixed order it takes a second such pair to give up.
    """
    is_level, cursor[LAST_DRAWS] = cursor[LAST_DRAWS] == state[DRAWS], int(state[DRAWS])
    if state[BRANCHES] <= cursor[MOST_BRANCHES]:
        return False
    cursor[FORKS] += is_level
    return bool(cursor[SHUFFLED] or cursor[FORKS] > 1 or state[BRANCHES] == np.inf)


@lean_kernel
def advance(cursor: Ints, order: Ints, state: State) -> bool:
    """Set up the next episode. False when an enumeration has ended, with the reason in the cursor's status."""
    if not state[SCRIPTED]:
        episode = mix(mix(cursor[SEED], 0), cursor[NUMBER])
        state[KEY] = mix(episode, 0)
        if cursor[SHUFFLED]:
            shuffle(order, mix(episode, 1))
    elif cursor[STATUS] == RUNNING and cursor[NUMBER] > 0:
        if _is_too_wide(cursor, state):
            cursor[STATUS] = TOO_WIDE
        elif not next_script(state) and not (cursor[SHUFFLED] and _next_permutation(order)):
            cursor[STATUS] = COMPLETE
    cursor[NUMBER] += 1
    rewind(state)
    return bool(cursor[STATUS] == RUNNING)


@lean_kernel
def _sample_many(cursor: Ints, order: Ints, state: State, orders: Ints, keys: Floats) -> None:
    for number in range(len(keys)):
        advance(cursor, order, state)
        keys[number] = state[KEY]
        for place in range(len(order)):
            orders[number, place] = order[place]
