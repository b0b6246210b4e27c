"""The offline optimum over a problem's listed moves: breadth first, item by item, with equal states merged.

Where that is too much, only the states with the best result so far are kept (beam search), and nothing is proved.
"""

import io
import math
import pickle
import time
from collections.abc import Collection, Iterator, Sequence
from random import Random
from types import FunctionType
from typing import Any, NamedTuple

from secgym.errors import ProblemError
from secgym.online.definition import Call, Definition, Item
from secgym.online.instance import OnlineInstance

Turn = tuple[Call, ...]
"""The moves at one item."""
_Trail = tuple[Any, Turn] | None
"""The turns so far, as a linked list with the last one first."""
_Node = tuple[bytes, _Trail]
"""A saved state, and how it was reached."""
_TRIAL_SIZES = (3, 4, 5, 6) * 10
_OFFSET = 10**6
"""A running total may be raised by this without changing anything else."""
_MOST_BYTES = 2 * 10**8
"""Of the saved states after one item."""
_MOST_MOVES_IN_A_TURN = 1000


class Solution(NamedTuple):
    """A turn for each item, and the cost or value that they lead to."""

    result: Any
    turns: list[Turn]
    optimal: bool


class States:
    """Saves states as bytes, which serve to compare them and to copy them. Items, classes and functions are shared."""

    def __init__(self, definition: Definition) -> None:
        self._definition, self._rules, self._buffer = definition, definition.rules, io.BytesIO()
        self._pickler = _Pickler(self._buffer, pickle.HIGHEST_PROTOCOL)
        self._shared: dict[int, Any] = {}
        self._pickler.shared = self._shared

    def save(self, attributes: dict[str, Any]) -> bytes:
        self._buffer.seek(0)
        self._buffer.truncate()
        self._pickler.clear_memo()
        try:
            self._pickler.dump(attributes)
        except (pickle.PicklingError, TypeError, RecursionError) as error:
            raise self._definition.mistake(f"its state cannot be copied: {error}") from None
        return self._buffer.getvalue()

    def load(self, saved: bytes) -> Any:
        state = self._rules()
        if self._shared:
            unpickler = _Unpickler(io.BytesIO(saved))
            unpickler.shared = self._shared
            state.__dict__ = unpickler.load()
        else:
            state.__dict__ = pickle.loads(saved)
        return state

    def turns(self, state: Any, item: Any, saved: bytes | None = None) -> Iterator[tuple[Turn, Any]]:
        """Each way to finish a turn that has begun, with the state after it. It uses up `state`, which is `saved`."""
        definition, met = self._definition, set()
        pending: list[tuple[Turn, Any, bytes | None]] = [((), state, saved)]
        while pending:
            made, state, saved = pending.pop()
            listed = definition.listed(state, item)
            if saved is None and len(listed) > 1:
                saved = self.save(state.__dict__)
            for left, call in zip(range(len(listed) - 1, -1, -1), listed, strict=True):
                after, turn = self.load(saved) if left and saved else state, made
                if call is not None:
                    turn = (*made, call)
                    definition.call(after, *call)
                if call is None or definition.moves[call[0]].ends_turn:
                    definition.call(after, "end_turn", item)
                    yield turn, after
                elif (key := self.save(after.__dict__)) not in met:
                    if len(turn) > _MOST_MOVES_IN_A_TURN:
                        raise definition.mistake(
                            f"a turn need never end: moves() still lists {call[0]} after {len(turn):,}"
                        )
                    met.add(key)
                    pending.append((turn, after, key))


def brute_force(
    instance: OnlineInstance,
    items: Sequence[Any],
    *,
    width: float = math.inf,
    seconds: float = math.inf,
    totals: Collection[str] = (),
) -> Solution:
    """The best solution for `items` under the instance's settings, keeping at most `width` states at each.

    `totals` are attributes that seem only to add up the result. Of states that differ in no other, the best is kept.
    """
    definition = instance.definition
    states, sign, begins = States(definition), 1 if definition.sense == "min" else -1, definition.has("begin_turn")
    layer: list[_Node] = [(states.save(vars(instance.new_state())), None)]
    began, complete, expanded = time.monotonic(), True, 0

    def rank(node: _Node) -> Any:
        return sign * definition.result(states.load(node[0]))

    for step, item in enumerate(items):
        spent = time.monotonic() - began
        if spent > seconds:
            saved, trail = min(layer, key=rank)
            return _by_first_moves(definition, states.load(saved), items[step:], _unwound(trail))
        if not complete and seconds < math.inf:  # share the time that is left among the items that are left
            width = max(1, (seconds - spent) / (len(items) - step) / (2 * spent / expanded))
        if len(layer) > width:
            layer, complete = sorted(layer, key=rank)[: int(width)], False
        following: dict[bytes, _Node] = {}
        ranks: dict[bytes, Any] = {}
        deadline, size = began + (seconds / 2 if complete else seconds), 0
        for saved, trail in layer:
            if following and (size > _MOST_BYTES or (seconds < math.inf and time.monotonic() > deadline)):
                complete = False
                break
            state = states.load(saved)
            if begins:
                definition.call(state, "begin_turn", item)
            for turn, after in states.turns(state, item, None if begins else saved):
                if totals:
                    key = states.save({name: part for name, part in after.__dict__.items() if name not in totals})
                    reached = sign * definition.result(after)
                    if key not in ranks or reached < ranks[key]:
                        following[key], ranks[key] = (states.save(after.__dict__), (trail, turn)), reached
                elif (key := states.save(after.__dict__)) not in following:
                    following[key] = key, (trail, turn)
                size += len(key)
            expanded += 1
        if not following:
            raise _stuck(definition, item)
        layer = list(following.values())
    saved, trail = min(layer, key=rank)
    return Solution(definition.result(states.load(saved)), _unwound(trail), complete and not totals)


def running_totals(instance: OnlineInstance, width: int) -> tuple[str, ...]:
    """The numbers of the state that brute force may take as `totals`, as far as trials under these settings show."""
    start = vars(instance.new_state())
    names = [name for name in start if name not in instance.setting_values and type(start[name]) in (int, float)]
    rng, found = Random(0), ()
    trials = [instance.random_items(size, rng) for size in _TRIAL_SIZES] if names else []
    optima = [brute_force(instance, items, width=width).result for items in trials]
    for name in names:
        if any(_walk(instance, items, name, 0) != _walk(instance, items, name, _OFFSET) for items in trials):
            continue
        results = (brute_force(instance, items, width=width, totals=(*found, name)).result for items in trials)
        if all(map(math.isclose, results, optima)):
            found = (*found, name)  # type: ignore[assignment]
    return found


def _walk(instance: OnlineInstance, items: Sequence[Any], name: str, offset: int) -> list[Any] | None:
    """The choices and the other attributes along a random episode, in which the attribute `name` starts higher."""
    definition, state, rng = instance.definition, instance.new_state(), Random(0)
    states, seen = States(definition), []
    setattr(state, name, getattr(state, name) + offset)
    try:
        for item in items:
            definition.call(state, "begin_turn", item)
            if not (ways := list(states.turns(state, item))):
                break
            state = rng.choice(ways)[1]
            seen.append(([turn for turn, _ in ways], states.save(vars(state) | {name: None})))
    except ProblemError:
        if not offset:
            raise
        return None  # the rules never reach such a state, so it is no mistake of theirs
    return seen


def _by_first_moves(definition: Definition, state: Any, items: Sequence[Any], turns: list[Turn]) -> Solution:
    """Out of time: finish with no copying, by the first listed move that ends each turn."""
    for item in items:
        definition.call(state, "begin_turn", item)
        turn: list[Call] = []
        while not turn or not definition.moves[turn[-1][0]].ends_turn:
            listed = definition.listed(state, item)
            if not listed or len(turn) > _MOST_MOVES_IN_A_TURN:
                raise _stuck(definition, item)
            call = next((each for each in listed if each is None or definition.moves[each[0]].ends_turn), listed[0])
            if call is None:
                break
            definition.call(state, *call)
            turn.append(call)
        definition.call(state, "end_turn", item)
        turns.append(tuple(turn))
    return Solution(definition.result(state), turns, False)


def _stuck(definition: Definition, item: Any) -> Exception:
    return definition.mistake(f"moves() gives no way to end the turn of {item!r}. List None to allow doing nothing")


def _unwound(trail: _Trail) -> list[Turn]:
    turns = []
    while trail:
        trail, turn = trail
        turns.append(turn)
    return turns[::-1]


def _shared_object(key: int) -> Any:
    """A name in the saved bytes, for `_Unpickler` to replace."""
    raise NotImplementedError


class _Pickler(pickle.Pickler):
    shared: dict[int, Any]

    def reducer_override(self, value: Any) -> Any:
        """The pickler asks this only of objects that are not plain numbers, strings or containers."""
        if not isinstance(value, Item | type | FunctionType) or value is _shared_object:
            return NotImplemented
        self.shared[id(value)] = value
        return _shared_object, (id(value),)


class _Unpickler(pickle.Unpickler):
    shared: dict[int, Any]

    def find_class(self, module: str, name: str) -> Any:
        return self.shared.__getitem__ if name == _shared_object.__name__ else super().find_class(module, name)
