"""The offline optimum over a problem's listed moves: breadth first, item by item, with equal states merged.

Where that is too much, only the states with the best result so far are kept (beam search), and nothing is proved.
"""

import io
import math
import pickle
import time
from collections.abc import Iterator, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from secgym.online.definition import Call, Definition, Item
from secgym.online.instance import OnlineInstance

Turn = tuple[Call, ...]
"""The moves at one item."""
_Trail = tuple[Any, Turn] | None
"""The turns so far, as a linked list with the last one first."""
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
        self._pickler.shared = self._shared = {}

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
    instance: OnlineInstance, items: Sequence[Any], *, width: float = math.inf, seconds: float = math.inf
) -> Solution:
    """The best solution for `items` under the instance's settings, keeping at most `width` states at each."""
    definition = instance.definition
    states, sign, begins = States(definition), 1 if definition.sense == "min" else -1, definition.has("begin_turn")
    layer: dict[bytes, _Trail] = {states.save(vars(instance.new_state())): None}
    began, optimal, expanded = time.monotonic(), True, 0

    def best_first(saved: bytes) -> Any:
        return sign * definition.result(states.load(saved))

    for step, item in enumerate(items):
        spent = time.monotonic() - began
        if spent > seconds:
            saved = min(layer, key=best_first)
            return _by_first_moves(definition, states.load(saved), items[step:], _unwound(layer[saved]))
        if not optimal and seconds < math.inf:  # share the time that is left among the items that are left
            width = max(1, (seconds - spent) / (len(items) - step) / (2 * spent / expanded))
        if len(layer) > width:
            layer, optimal = {saved: layer[saved] for saved in sorted(layer, key=best_first)[: int(width)]}, False
        following: dict[bytes, _Trail] = {}
        deadline, size = began + (seconds / 2 if optimal else seconds), 0
        for saved, trail in layer.items():
            if following and (size > _MOST_BYTES or (seconds < math.inf and time.monotonic() > deadline)):
                optimal = False
                break
            state = states.load(saved)
            if begins:
                definition.call(state, "begin_turn", item)
            for turn, after in states.turns(state, item, None if begins else saved):
                key = states.save(after.__dict__)
                if key not in following:
                    following[key], size = (trail, turn), size + len(key)
            expanded += 1
        if not following:
            raise _stuck(definition, item)
        layer, optimal = following, optimal and not (step + 1 < len(items) and time.monotonic() > deadline)
    saved = min(layer, key=best_first)
    return Solution(definition.result(states.load(saved)), _unwound(layer[saved]), optimal)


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
