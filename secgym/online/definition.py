"""A problem's class, read and checked, and the calls into it that put the blame for a mistake on the problem."""

import inspect
import math
import numbers
import reprlib
import typing
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, ClassVar, Literal, NamedTuple

from secgym.errors import ProblemError, unknown
from secgym.inspection.references import is_shipped
from secgym.online.problem import MOVE_MARK, REQUIRED, OnlineProblem, Range
from secgym.user_code import own_traceback

Call = tuple[Any, ...]
"""A move as a problem lists it: the name of a method, and then its arguments."""
HOOKS = {
    "start": (),
    "begin_turn": ("item",),
    "moves": ("item",),
    "is_legal": ("item", "move"),
    "end_turn": ("item",),
    "cost": (),
    "value": (),
    "optimum": ("items",),
    "quick_optimum": ("items",),
    "optimum_bound": ("items",),
    "most_cost": ("items",),
    "tie_breaker": ("items",),
    "gauges": (),
    "state_key": (),
}
"""The methods that secgym calls, with their parameters."""
GAME_NAMES = frozenset({"round", "n", "coins", "arrived", "seen", "note", "tolerance", "prediction", "play"})
"""What every game has."""
_FILE_KEYS = frozenset(
    {"format", "problem", "name", "items", "order", "error", "horizon", "certificate", "failure", "proof", "strategy"}
)


class Item:
    """The base of what an algorithm is shown of an arrival: its `index`, its `name` and the problem's own keys."""

    __slots__ = ()
    index: int

    def __deepcopy__(self, memo: Any) -> "Item":
        return self


class DeclaredMove(NamedTuple):
    """A method that is marked with `@move`."""

    method: Callable[..., Any]
    ends_turn: bool
    parameters: tuple[str, ...]


class Definition:
    """What the class `rules` declares. A *state* is an object of that class. Every fault is a `ProblemError`."""

    def __init__(self, rules: type[OnlineProblem], name: str) -> None:
        self.rules: Any = rules
        self.name = name
        self.shipped = is_shipped(rules)
        self._check_methods()
        self.sense: Literal["max", "min"] = "min" if self.has("cost") else "max"
        self._result = "cost" if self.has("cost") else "value"
        self.moves = {
            verb: DeclaredMove(method, getattr(method, MOVE_MARK), tuple(inspect.signature(method).parameters)[1:])
            for verb, method in inspect.getmembers(rules, lambda member: hasattr(member, MOVE_MARK))
        }
        if not self.moves:
            raise self.mistake("it has no move. Mark each method that an algorithm may call with @secgym.move")
        self.settings = self._read_settings()
        """The type, or the `Range`, of each setting."""
        self.defaults = {key: self._default(key) for key in self.settings}
        self.check_names([*self.moves, *self.settings])
        for key in self.settings.keys() & _FILE_KEYS:
            raise self.mistake(f"the setting '{key}' has a name that every instance uses. Rename it")

    def has(self, method: str) -> bool:
        """Whether the class has an optional method of its own."""
        return getattr(self.rules, method, None) not in (None, getattr(OnlineProblem, method, None))

    def mistake(self, cause: str) -> ProblemError:
        return ProblemError(f"{self.name}: {cause}")

    def crash(self, error: BaseException, where: str) -> ProblemError:
        """The report of an exception from the problem's code."""
        if isinstance(error, ProblemError):
            return error
        return ProblemError(f"{self.name} raised {type(error).__name__} {where}\n{own_traceback(error)}")

    def call(self, state: Any, method: str, *arguments: Any) -> Any:
        try:
            return getattr(state, method)(*arguments)
        except (Exception, SystemExit) as error:
            raise self.crash(error, f"in {spelt((method, *arguments))}") from None

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse a name for a setting, a move or a part of the state that would hide another meaning."""
        for name in names:
            if name in GAME_NAMES:
                raise self.mistake(f"every game has its own '{name}'. Give yours another name")
            if name in HOOKS and (self.has(name) or name == "value"):
                raise self.mistake(f"'{name}' hides the method {name}(). Give it another name")

    def new_state(self, settings: Mapping[str, Any]) -> Any:
        state = self.rules()
        state.__dict__.update(settings)
        try:
            state.start()
        except (Exception, SystemExit) as error:
            raise self.crash(error, "in start()") from None
        return state

    def item_ranges(self, settings: Mapping[str, Any]) -> dict[str, Range]:
        """The range of each key of an item, under these settings."""
        ranges = self.rules.item
        if callable(ranges):
            state = self.rules()
            vars(state).update(settings)
            ranges = self.call(state, "item")
        if not isinstance(ranges, dict) or not ranges:
            raise self.mistake(f'item should be a dict such as {{"size": secgym.Real(0, 1)}}, got {ranges!r}')
        for key, numbers_ in ranges.items():
            if not (isinstance(key, str) and key.isidentifier() and key.islower()) or key[0] == "_":
                raise self.mistake(f"item[{key!r}]: a key should be a name in lower case")
            if key in ("index", "name"):
                raise self.mistake(f"item[{key!r}]: every item has its own '{key}'. Give yours another name")
            if not isinstance(numbers_, Range):
                raise self.mistake(f"item[{key!r}] should be a secgym.Real or a secgym.Whole, got {numbers_!r}")
            self._check_range(f"item[{key!r}]", numbers_)
        return ranges

    def listed(self, state: Any, item: Any) -> list[Call | None]:
        """The moves that are legal now."""
        try:
            answer = state.moves(item)
            is_list = type(answer) is list or (isinstance(answer, Iterable) and not isinstance(answer, str))
            entries = list(answer) if is_list else None
        except (Exception, SystemExit) as error:
            raise self.crash(error, f"in moves({item!r})") from None
        if entries is None:
            raise self.mistake(f"moves() should return a list, such as [None] for doing nothing, got {answer!r}")
        return [entry if entry is None else self.checked(entry, "moves") for entry in entries]

    def checked(self, entry: Any, source: str) -> Call:
        """A move that the method `source` has given. One with no arguments may be just its name."""
        call = (entry,) if type(entry) is str else entry
        if not (isinstance(call, tuple) and call and isinstance(call[0], str)):
            verb, declared = next(iter(self.moves.items()))
            example = ", ".join([f'"{verb}"', *declared.parameters]) + "," * (not declared.parameters)
            raise self.mistake(f"{source}() gave {reprlib.repr(entry)}. A move is a tuple, such as ({example})")
        if call[0] not in self.moves:
            if callable(getattr(self.rules, call[0], None)):
                raise self.mistake(f"{source}() gave {call!r}, and {call[0]} is not marked with @secgym.move")
            raise self.mistake(f"{source}() gave an {unknown('move', call[0], self.moves)}")
        if len(call) - 1 != len(parameters := self.moves[call[0]].parameters):
            raise self.mistake(f"{source}() gave {call!r}, and the move is {call[0]}({', '.join(parameters)})")
        return call

    def result(self, state: Any) -> Any:
        """The cost or the value so far."""
        try:
            answer = state.cost() if self.sense == "min" else state.value()
        except (Exception, SystemExit) as error:
            raise self.crash(error, f"in {self._result}()") from None
        return answer if type(answer) is float and 0 <= answer < math.inf else self.number(answer, self._result)

    def number(self, answer: Any, source: str) -> Any:
        """A cost or a value from the method `source`. Another type of number, such as a symbolic one, is kept."""
        if issubclass(type(answer), numbers.Real):  # a symbolic number may pass for a float with isinstance
            plain = float(answer)
            if not math.isfinite(plain):
                raise self.mistake(f"{source}() should return a finite number, got {answer!r}")
            if plain < 0 and self.sense == "min":
                raise self.mistake(f"{source}() returned {answer!r}, and a cost cannot be negative")
            return plain if isinstance(answer, int) or type(answer).__module__ == "numpy" else answer
        if issubclass(type(answer), Sized | numbers.Number) or not hasattr(answer, "__neg__"):
            raise self.mistake(f"{source}() should return a number, got {reprlib.repr(answer)}")
        return answer

    def _check_methods(self) -> None:
        if self.rules.__init__ is not object.__init__:
            raise self.mistake("it has an __init__. Make its settings class attributes, and set its state in start()")
        if not hasattr(self.rules, "item"):
            raise self.mistake('it does not say what an item holds. Add, say, item = {"size": secgym.Real(0, 1)}')
        if not self.has("moves"):
            raise self.mistake("it has no method moves(self, item), which lists the legal moves")
        if self.has("cost") == self.has("value"):
            raise self.mistake(
                "it needs one method, and not both, of cost(self) to minimise and value(self) to maximise"
            )
        for name, parameters in HOOKS.items():
            try:
                if self.has(name) and not (name == "optimum" and self.optimum_takes_seconds):
                    method = getattr(self.rules(), name) if callable(getattr(self.rules, name)) else None
                    inspect.signature(method).bind(*parameters)  # type: ignore[arg-type]
            except TypeError:
                raise self.mistake(f"{name} should be a method {name}({', '.join(['self', *parameters])})") from None

    @property
    def optimum_takes_seconds(self) -> bool:
        return "seconds" in inspect.signature(self.rules.optimum).parameters

    def _read_settings(self) -> dict[str, Any]:
        try:
            hints = typing.get_type_hints(self.rules, include_extras=True)
        except NameError:  # an annotation that only a type checker can see
            hints = {key: Any for base in self.rules.__mro__[:-2] for key in inspect.get_annotations(base)}
        settings = {}
        for base in reversed(self.rules.__mro__[:-1]):
            for key in vars(base):
                default, hint = getattr(self.rules, key, None), hints.get(key, ClassVar)
                if key[0] == "_" or key == "item":
                    continue
                if isinstance(default, Range):
                    self._check_range(f"the setting {key}", default)
                    settings[key] = default
                elif ClassVar not in (hint, typing.get_origin(hint)):
                    settings[key] = hint
        for key in settings:
            if not key.islower():
                raise self.mistake(f"the setting '{key}' should be in lower case, as the keys of a file are")
        return settings

    def _default(self, key: str) -> Any:
        default = getattr(self.rules, key)
        if isinstance(default, Range) and default.default is REQUIRED:
            raise self.mistake(f"the setting {key} needs a default")
        return default.default if isinstance(default, Range) else default

    def _check_range(self, place: str, numbers_: Range) -> None:
        low, high = numbers_.search or (numbers_.low, numbers_.low if numbers_.high is None else numbers_.high)
        if not (isinstance(low, numbers.Real) and isinstance(high, numbers.Real) and low <= high < math.inf):
            raise self.mistake(f"{place}: a range runs from a lower to a higher finite number, got {low!r} to {high!r}")
        if numbers_.default not in (REQUIRED, None) and (cause := numbers_.refusal(numbers_.default)):
            raise self.mistake(f"{place}: its default {cause}")
        if numbers_.search and (cause := numbers_.refusal(high) or (low < numbers_.low and numbers_.refusal(low))):
            raise self.mistake(f"{place}: its range for a search {cause}")


def spelt(call: Call | None) -> str:
    """A move as the code that makes it."""
    if call is None:
        return "doing nothing"
    parts = (f"item {part.index}" if isinstance(part, Item) else reprlib.repr(part) for part in call[1:])
    return f"{call[0]}({', '.join(parts)})"
