"""The optimum of an `OnlineProblem`, by its own method or by brute force, and its witness.

A witness lists the moves in order, each as `[the index of the arrival, the move's name, its arguments...]`. An item
among the arguments is `{"item": its index}`.
"""

import math
import numbers
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from secgym.coins import Coins, new_state
from secgym.errors import BadInput, IllegalMove
from secgym.model.game import Move
from secgym.model.optimum import Witness
from secgym.online.brute_force import Solution, Turn, brute_force, running_totals
from secgym.online.definition import Definition, Item, spelt
from secgym.online.game import OnlineGame, recorded
from secgym.online.instance import OnlineInstance
from secgym.validation import LARGEST_NUMBER

_QUICK_WIDTH = 2000
"""The most states that brute force keeps at each item, in a search or a check."""
_QUICK_SECONDS = 0.05
"""What a search gives to an `optimum` that takes `seconds`."""
_MOST_CHECKED_ITEMS = 12
"""Up to this size a user's own optimum is compared with brute force whenever it is reported."""
_QUICK_SHARE = 0.25
"""Of the time, for a quicker search that proves nothing, but may find a better witness."""
_PRECISION = 1e-7
_MOST_SHOWN_ITEMS = 12


class _Answer(NamedTuple):
    """What a problem's own `optimum` returned."""

    result: Any
    turns: list[Turn] | None
    """None if it gave only the number."""
    bound: float | None
    """None if it claims to be optimal."""


class Solver:
    """The offline side of a problem whose game is of the type `game`."""

    def __init__(self, definition: Definition, game: type[OnlineGame]) -> None:
        self._definition, self._game = definition, game
        self._sign = 1 if definition.sense == "min" else -1
        self._has_optimum, self._has_quick = definition.has("optimum"), definition.has("quick_optimum")
        self._timed = self._has_optimum and definition.optimum_takes_seconds
        self._coins = Coins(new_state())
        self._totals: dict[str, tuple[str, ...]] = {}
        """For each choice of the settings."""

    def solve(self, instance: OnlineInstance, seconds: float) -> tuple[Witness, float | None]:
        """A witness, and None if it is optimal, or else a bound that no solution beats."""
        items = instance.views
        answer = self._own(instance, items, seconds) if self._has_optimum else None
        if answer and answer.turns is not None:
            if not self._definition.shipped and len(items) <= _MOST_CHECKED_ITEMS:
                self._compare(instance, answer, brute_force(instance, items, width=_QUICK_WIDTH))
            return self._witness(answer.turns), answer.bound
        quick = self._quick(instance, items, seconds * _QUICK_SHARE) if len(items) > _MOST_CHECKED_ITEMS else None
        if quick and answer and not self._beats(answer.result, quick.result):
            self._compare(instance, answer, quick)
            return self._witness(quick.turns), None
        found = brute_force(instance, items, seconds=seconds * (1 - _QUICK_SHARE))
        if not found.optimal:
            quick = quick or self._quick(instance, items, seconds * _QUICK_SHARE)
            found = quick if self._beats(quick.result, found.result) else found
        if answer:
            self._compare(instance, answer, found)
        bound = None if found.optimal else float(answer.result) if answer else self._bound(instance)
        return self._witness(found.turns), bound

    def quick_optimum(self, instance: OnlineInstance) -> float:
        return self.value_of_items(instance, instance.views)

    def value_of_items(self, instance: OnlineInstance, items: Sequence[Any]) -> float:
        """`quick_optimum` of other items under the instance's settings."""
        if self._has_quick:
            return self._ask(instance, "quick_optimum", items)
        if self._has_optimum:
            return self._own(instance, items, _QUICK_SECONDS).result
        return self._quick(instance, items).result

    def solve_items(self, instance: OnlineInstance, items: Sequence[Any]) -> tuple[float, dict[int, list[Move]]]:
        """The same with its moves, by the index of the item."""
        found: _Answer | Solution | None = self._own(instance, items, _QUICK_SECONDS) if self._has_optimum else None
        if found is None or found.turns is None:
            found = self._quick(instance, items)
        turns = zip(items, found.turns or (), strict=True)
        return found.result, {item.index: [recorded(item.index, call) for call in turn] for item, turn in turns if turn}

    def check(self, instance: OnlineInstance) -> None:
        """Hold the problem's own methods for the optimum to brute force, on a small instance."""
        items = instance.views
        found = brute_force(instance, items, width=_QUICK_WIDTH)
        self._witness(found.turns)
        best = found.result
        if self._has_optimum:
            answer = self._own(instance, items, _QUICK_SECONDS)
            self._compare(instance, answer, found)
            best = answer.result if self._beats(answer.result, best) else best
        if self._has_quick and found.optimal:
            quick = self._ask(instance, "quick_optimum", items)
            if self._beats(quick, best) or self._beats(best, quick):
                raise self._wrong(instance, f"quick_optimum() gives {quick!r}", found)
        if self._definition.has("optimum_bound") and self._beats(best, bound := self._bound(instance)):
            raise self._wrong(instance, f"optimum_bound() gives {bound!r}", found)

    def witness_moves(self, instance: OnlineInstance, witness: Witness) -> list[Move]:
        def item_at(index: Any) -> Any:
            if type(index) is not int or not 0 <= index < len(instance.items):
                raise BadInput(f"the witness names item {index!r}, and the instance has {len(instance.items)} items")
            return instance.views[index]

        def argument(part: Any) -> Any:
            if isinstance(part, dict):
                return item_at(part.get("item"))
            return tuple(map(argument, part)) if isinstance(part, list) else part

        moves: list[Move] = []
        for entry in witness:
            is_named = isinstance(entry, list) and len(entry) > 1 and isinstance(entry[1], str)
            declared = self._definition.moves.get(entry[1]) if is_named else None
            if not declared or len(entry) != 2 + len(declared.parameters):
                raise BadInput(f"the witness has {reprlib.repr(entry)}, which is not [item, a move, its arguments...]")
            moves.append(recorded(item_at(entry[0]).index, argument(entry[1:])))
        return moves

    def _quick(self, instance: OnlineInstance, items: Sequence[Any], seconds: float = math.inf) -> Solution:
        """Feasible, and almost always optimal. A wrong guess at the totals can weaken a search, and nothing more."""
        if (key := repr(instance.setting_values)) not in self._totals:
            self._totals[key] = running_totals(instance, _QUICK_WIDTH)
        return brute_force(instance, items, width=_QUICK_WIDTH, seconds=seconds, totals=self._totals[key])

    def _witness(self, turns: list[Turn]) -> Witness:
        def as_json(part: Any) -> Any:
            if isinstance(part, Item):
                return {"item": part.index}
            if isinstance(part, tuple):
                return list(map(as_json, part))
            if part is None or isinstance(part, str | bool):
                return part
            if isinstance(part, numbers.Real):
                return int(part) if isinstance(part, numbers.Integral) else float(part)
            raise self._definition.mistake(f"a move takes numbers, strings, items and tuples of them, got {part!r}")

        return [[index, *as_json(call)] for index, turn in enumerate(turns) for call in turn]

    def _ask(self, instance: OnlineInstance, method: str, items: Sequence[Any]) -> Any:
        return self._definition.number(self._definition.call(instance.new_state(), method, list(items)), method)

    def _bound(self, instance: OnlineInstance) -> float:
        if self._definition.has("optimum_bound"):
            return float(self._ask(instance, "optimum_bound", instance.views))
        return 0.0 if self._definition.sense == "min" else LARGEST_NUMBER

    def _own(self, instance: OnlineInstance, items: Sequence[Any], seconds: float) -> _Answer:
        definition, bound = self._definition, None
        answer = definition.call(instance.new_state(), "optimum", list(items), *[seconds] * self._timed)
        if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], list):
            answer, bound = answer[0], None if answer[1] is None else float(definition.number(answer[1], "optimum"))
        if not isinstance(answer, list):
            return _Answer(definition.number(answer, "optimum"), None, None)
        if len(answer) != len(items):
            raise definition.mistake(
                f"optimum() should give an entry for each of {len(items)} items, got {len(answer)}"
            )
        turns = [
            tuple(definition.checked(call, "optimum") for call in (entry if type(entry) is list else [entry]) if call)
            for entry in answer
        ]
        game, remaining = self._game(instance, self._coins), iter(turns)

        def arrive(_: Any, game: OnlineGame) -> None:
            for call in next(remaining):
                game.play(call)

        try:
            game._run(list(items), arrive)
        except IllegalMove as error:
            raise definition.mistake(f"optimum() breaks a rule at {error}\n{described(instance, items)}") from None
        return _Answer(game.value(), turns, bound)

    def _compare(self, instance: OnlineInstance, answer: _Answer, found: Solution) -> None:
        """Moves that pass the rules may beat brute force, as `is_legal` may allow more than are listed."""
        if answer.bound is not None:
            if self._beats(found.result, answer.bound):
                raise self._wrong(instance, f"optimum() gives the bound {answer.bound!r}", found)
        elif self._beats(found.result, answer.result) or (
            found.optimal and answer.turns is None and self._beats(answer.result, found.result)
        ):
            raise self._wrong(instance, f"optimum() gives {answer.result!r}", found)

    def _beats(self, one: Any, other: Any) -> bool:
        return self._sign * one < self._sign * other and not math.isclose(one, other, rel_tol=_PRECISION, abs_tol=1e-12)

    def _wrong(self, instance: OnlineInstance, claim: str, found: Solution) -> Exception:
        turns = "; ".join(", ".join(map(spelt, turn)) or spelt(None) for turn in found.turns[:_MOST_SHOWN_ITEMS])
        cause = f"{claim}, and brute force finds {found.result!r}, by: {turns}"
        return self._definition.mistake(f"{cause}\n{described(instance, instance.views)}")


def described(instance: OnlineInstance, items: Sequence[Any]) -> str:
    """The settings and the first items, for a message."""
    settings = "".join(f"{key}={value!r}, " for key, value in instance.setting_values.items() if key[0] != "_")
    shown = [{key: getattr(item, key) for key in instance.item_keys} for item in items[:_MOST_SHOWN_ITEMS]]
    return f"The instance has {settings}items={shown}{' and more' * (len(items) > len(shown))}"
