"""Exact expected values without n! orders, for rules that read only the arrived set, the accepted set and the item.

Probability flows from each arrived set S to S + j, carrying a distribution over accepted sets (*hands*), and gains
are added up on the way. Padding is never chosen and changes no choice, so a horizon only sets where the flow starts.
An option is what can be accepted: an item, or an edge of a matching.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from secgym import costs
from secgym.algorithm import Shortcut
from secgym.arrays import Floats, Ints
from secgym.base.set_instance import SetInstance
from secgym.base.set_kernels import SetArrays, beats
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import has_room
from secgym.objectives.compiled import gain

from .box_tables import Choices
from .compiled_boxes import Scratch, new_scratch, pop, push
from .few_orders import MOST_STEPS, steps_of, walk
from .sample import sample_chances

# Limits on the size of the DP. A state is an arrived set with an accepted set.
_MOST_ITEMS = 22
_MOST_OPTIONS = 2000
_MOST_STATES = 6e7
_MOST_WALKED_ITEMS = 8  # for `few_orders.py`
# In place of a hand: not worked out yet; it can accept no more; the workspace is too small.
_UNKNOWN, _FULL, _NO_ROOM = -1, -2, -3
_NO_CHOICES, _NO_CHANCES = np.empty((0, 0), np.int16), np.empty((0, 0))


def subset_dp(
    instance: SetInstance,
    sampled: int,
    choices: Callable[[], Choices] | None,
    *,
    most: int | None = None,
    by_count: bool = False,
    chances: Callable[[], Floats] | None = None,
    setup_seconds: float = 0.0,
) -> Shortcut | None:
    """The expected value of the rule "take option `choices()[S, j]` if it fits", S including j; None if out of reach.

    Without `choices` the rule is greedy. With `chances` it takes the option only with `chances()[S, j]`. It stops at
    `most` options. `by_count` says that only the number accepted matters, as for a linear objective and a limit k.
    """
    items, options = len(instance.items), len(instance.option_records)
    if not instance.compilable or items > _MOST_ITEMS or options > _MOST_OPTIONS:
        return None
    most = instance.most if most is None else min(most, instance.most)
    spread, accepted = max(1.0, options / max(1, items)), range(min(most, instance.arrivals - sampled + 1))
    states = sum(
        2**items if by_count else math.comb(items, a) * min(spread, 2) ** a * 2 ** (items - a) for a in accepted
    )
    if states > _MOST_STATES:
        return None
    solutions = 0.0 if by_count else sum(math.comb(items, a) * spread**a / 2 ** max(0, a - 2) for a in range(most + 1))

    start = sample_chances(items, instance.arrivals, sampled)
    if choices and not chances and items <= _MOST_WALKED_ITEMS and (steps := steps_of(start)) <= MOST_STEPS:
        seconds = costs.few_orders_exact(items, options, solutions, steps) + setup_seconds
        return Shortcut("subset DP", seconds, lambda: walk(instance.table, choices(), start, most))

    def expected_value() -> float:
        rule = _Rule(choices() if choices else _NO_CHOICES, chances() if chances else _NO_CHANCES, most, by_count)
        room = 512
        while (value := _flow(instance.table, rule, start, *_workspace(items, options, room))) < 0:
            room *= 8
        return value

    seconds = costs.subset_dp_exact(items, options, solutions, states) + setup_seconds
    return Shortcut("subset DP", seconds, expected_value)


class _Rule(NamedTuple):
    choices: Choices
    chances: Floats
    most: int
    by_count: bool


class _Hands(NamedTuple):
    """The accepted sets met so far, as a trie of ascending options, with the moves between them once known."""

    parent: Ints
    last: Ints
    child: np.ndarray
    following: np.ndarray
    gains: Floats
    known: Ints


class _Entries(NamedTuple):
    """The hands of arrived set S, with their probabilities, are entries `bounds[S]` to `bounds[S + 1]`."""

    bounds: Ints
    hand: np.ndarray
    mass: Floats
    slot: Ints
    """Where each hand was entered last."""


def _workspace(items: int, options: int, room: int) -> tuple[_Hands, _Entries]:
    moves, capacity = (room, max(items, options)), (4 << items) + 32 * room
    trie = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(moves, np.int32)
    hands = _Hands(*trie, np.empty(moves, np.int32), np.empty(moves), np.zeros(1, np.int64))
    bounds = np.zeros((1 << items) + 1, np.int64)
    return hands, _Entries(bounds, np.empty(capacity, np.int32), np.empty(capacity), np.full(room, -1))


@kernel
def _flow(table: SetArrays, rule: _Rule, start: Floats, hands: _Hands, entries: _Entries) -> float:
    return _flow_within(table, rule, start, hands, entries, new_scratch(table), np.empty(len(table.first), np.int64))


@lean_kernel
def _flow_within(
    table: SetArrays, rule: _Rule, start: Floats, hands: _Hands, entries: _Entries, scratch: Scratch, members: Ints
) -> float:
    """Returns -1 if there is too little room for the hands or the entries."""
    items, capacity = len(table.first) - 1, len(entries.mass)
    following, gains, choices, chances = hands.following, hands.gains, rule.choices, rule.chances
    bounds, entry_hand, entry_mass, slot = entries
    _new_hand(hands, -1, -1)
    total, end = 0.0, 0
    for subset in range(1 << items):
        size = 0
        for item in range(items):
            size += subset >> item & 1
        begin, earned, share = end, 0.0, 1 / (items - size + 1)
        if start[size] > 0:
            entry_hand[end], entry_mass[end], slot[0] = 0, start[size], end
            end += 1
        for item in range(items):
            if not subset >> item & 1:
                continue
            move = choices[subset, item] if len(choices) else item
            chance = 0.0 if move < 0 else chances[subset, item] if len(chances) else 1.0
            for entry in range(bounds[subset ^ 1 << item], bounds[(subset ^ 1 << item) + 1]):
                hand, mass = entry_hand[entry], entry_mass[entry] * share
                taken = _FULL
                if chance > 0:
                    if following[hand, move] == _UNKNOWN:
                        _learn(table, rule, hands, scratch, members, hand, move)
                    taken = following[hand, move]
                    earned += mass * chance * gains[hand, move]
                if taken == _NO_ROOM or end + 2 >= capacity:
                    return -1.0
                for successor, part in ((np.int64(hand), mass * (1 - chance)), (np.int64(taken), mass * chance)):
                    if successor >= 0 and part > 0:
                        if slot[successor] < begin:
                            entry_hand[end], entry_mass[end], slot[successor] = successor, 0.0, end
                            end += 1
                        entry_mass[slot[successor]] += part
        if end + 2 >= capacity:
            return -1.0
        bounds[subset + 1] = end
        total += earned
    return total


@lean_kernel
def _new_hand(hands: _Hands, parent: int, last: int) -> int:
    hand = int(hands.known[0])
    if hand == len(hands.parent):
        return _NO_ROOM
    hands.known[0] += 1
    hands.parent[hand], hands.last[hand] = parent, last
    for option in range(hands.child.shape[1]):
        hands.child[hand, option] = hands.following[hand, option] = _UNKNOWN
    return hand


@lean_kernel
def _learn(table: SetArrays, rule: _Rule, hands: _Hands, scratch: Scratch, members: Ints, hand: int, move: int) -> None:
    """Work out where a move leads from a hand, and what it gains. A greedy move names an item, any other an option."""
    size, node = 0, int(hand)
    while node > 0:
        members[size], node = hands.last[node], hands.parent[node]
        size += 1
    held = 0 if rule.by_count else size
    for place in range(held):
        push(table, scratch, members[place])
    greedy, best, most = len(rule.choices) == 0, -1, 0.0
    for option in range(table.first[move] if greedy else move, table.first[move + 1] if greedy else move + 1):
        worth = gain(table.worths, scratch.levels, option)
        if has_room(table.loads, scratch.used, option) and (not greedy or beats(worth, option, most, best, table.tie)):
            best, most = option, worth
    for place in range(held - 1, -1, -1):
        pop(table, scratch, members[place])

    hands.gains[hand, move] = most
    if best < 0 or size + 1 == rule.most:
        hands.following[hand, move] = hand if best < 0 else _FULL
        return
    place, members[size] = size, size if rule.by_count else best
    while place > 0 and members[place] > members[place - 1]:
        members[place], members[place - 1] = members[place - 1], members[place]
        place -= 1
    for place in range(size, -1, -1):
        if node >= 0 and hands.child[node, members[place]] == _UNKNOWN:
            hands.child[node, members[place]] = _new_hand(hands, node, members[place])
        node = hands.child[node, members[place]] if node >= 0 else node
    hands.following[hand, move] = node
