"""The `Game` of an `OnlineProblem`: it holds the state, shows it read-only, and checks each move before making it."""

import copy
import inspect
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NoReturn

from secgym.coins import Coins
from secgym.errors import ProblemError, unknown
from secgym.model.game import Game, Move
from secgym.online.definition import HOOKS, Call, Definition, Item, spelt
from secgym.online.instance import OnlineInstance
from secgym.online.problem import OnlineProblem
from secgym.online.read_only import IMMUTABLE, ObjectView, read_only, refuse_change

_MOST_NAMED_MOVES = 6


class RecordedCall(Move):
    """A line of the replay that also keeps the whole `call`."""

    call: Call


def recorded(index: int, call: Call) -> RecordedCall:
    """The first integer or earlier item among the arguments is shown as the target, and the first float as a share."""
    others = [part for part in call[1:] if not (isinstance(part, Item) and part.index == index)]
    targets = [part.index if isinstance(part, Item) else part for part in others]
    target = next((int(part) for part in targets if isinstance(part, numbers.Integral)), None)
    fraction = next((float(part) for part in others if isinstance(part, float)), 1.0)
    move = RecordedCall(call[0], index, target, fraction)
    move.call = call
    return move


class OnlineGame(Game[OnlineInstance, Any]):
    """`game_type` adds a method for each move and helper of the problem, and a property for each part of its state."""

    _definition: ClassVar[Definition]
    _begins_turns: ClassVar[bool]
    _ends_turns: ClassVar[bool]
    _tests_moves: ClassVar[bool]
    """Whether the problem has its own `begin_turn`, `end_turn` and `is_legal`."""
    _arrival_attributes = Game._arrival_attributes | {"_item", "_may_move", "_moved"}

    def __init__(self, instance: OnlineInstance, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._state = self._definition.new_state(instance.setting_values)
        self._item: Any = None
        self._may_move = self._moved = False

    def __getattr__(self, name: str) -> Any:
        """For a part of the state that `start` does not set."""
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in vars(self._state):
            raise AttributeError(str(unknown("attribute of the game", name, (n for n in dir(self) if n[0] != "_"))))
        setattr(type(self), name, _shown(name))
        return getattr(self, name)

    def __copy__(self) -> "OnlineGame":
        return copy.deepcopy(self)  # two games on one state could each make a move

    def value(self) -> float:
        return self._definition.result(self._state)

    def moves(self, item: Any = None) -> list[Call | None]:
        """The moves that the problem lists at this moment, for `play`. None stands for ending the turn."""
        if item is not None and item is not self._item:
            self._refuse("moves() lists those of the current item only")
        return self._definition.listed(self._state, self._item) if self._may_move else [None]

    def play(self, move: Call | None) -> None:
        """Make a move that is written as a tuple, as `moves` gives them. None does nothing."""
        if move is not None:
            verb, *arguments = (move,) if isinstance(move, str) else move
            if verb not in self._definition.moves:
                self._refuse(str(unknown("move", verb, self._definition.moves)))
            getattr(self, verb)(*arguments)

    def _reveal(self, item: Any) -> None:
        super()._reveal(item)
        self._item, self._may_move, self._moved = item, True, False
        if self._begins_turns:
            self._definition.call(self._state, "begin_turn", item)

    def _end_turn(self) -> None:
        if self._may_move:
            self._may_move = False
            self._check_passing()
        if self._ends_turns:
            self._definition.call(self._state, "end_turn", self._item)

    def _run(self, items: list[Any], arrive: Callable[[Any, Any], Any]) -> None:
        self._logged, self._arrived = False, items
        state: Any = self._state
        begin_turn, end_turn = self._begins_turns and state.begin_turn, self._ends_turns and state.end_turn
        for self.round, item in enumerate(items, 1):
            self._item, self._may_move, self._moved = item, True, False
            if begin_turn:
                try:
                    begin_turn(item)
                except (Exception, SystemExit) as error:
                    raise self._crash(error) from None
            if (answer := arrive(item, self)) and not self._moved:
                self._refuse_answer(answer)
            if self._may_move:
                try:
                    may_pass = None in state.moves(item)
                except Exception:  # it is raised again below, with its report
                    may_pass = False
                if not may_pass:
                    self._check_passing()
            if end_turn:
                try:
                    end_turn(item)
                except (Exception, SystemExit) as error:
                    raise self._crash(error) from None
        self._may_move = False

    def _permitted(self, call: Call) -> Call:
        """The move to make for the algorithm's `call`. A listed one has the problem's types, such as 1 for 1.0."""
        if not self._may_move:
            reason = "this item's turn ended with the last move" if self.round else "no item has arrived"
            self._refuse(f"{spelt(call)} is not legal: {reason}")
        try:
            if not self._tests_moves:
                listed = self._state.moves(self._item)
                return listed[listed.index(call)]
            if self._state.is_legal(self._item, call):
                return call
        except Exception:  # the checked list below shows whose fault it is
            pass
        listed = self._definition.listed(self._state, self._item)
        same = next((each for each in listed if each is not None and _same(each, call)), None)
        if same is None:
            self._refuse(f"{spelt(call)} is not legal. {self._offer(listed)}")
        if self._tests_moves:
            self._definition.call(self._state, "is_legal", self._item, call)
            raise self._definition.mistake(
                f"moves() lists {spelt(call)} at step {self.round}, and is_legal() refuses it"
            )
        return same

    def _check_passing(self) -> None:
        listed = self._definition.listed(self._state, self._item)
        if not listed and not self._moved:
            raise self._definition.mistake(f"moves() is empty at step {self.round}. List None to allow doing nothing")
        if None not in listed:
            self._refuse(f"the turn ended, and the rules require a move. {self._offer(listed)}")

    def _offer(self, listed: list[Call | None]) -> str:
        more = f" and {len(listed) - _MOST_NAMED_MOVES:,} more" if len(listed) > _MOST_NAMED_MOVES else ""
        return f"The rules list: {', '.join(map(spelt, listed[:_MOST_NAMED_MOVES])) or 'nothing'}{more}"

    def _crash(self, error: BaseException, call: Call | None = None) -> ProblemError:
        where = f"at step {self.round}, on {self._item!r}" + (f", in {spelt(call)}" if call else "")
        return self._definition.crash(error, where)

    def _has_moved(self) -> bool:
        return self._moved

    def _refuse_answer(self, answer: Any) -> NoReturn:
        verb, declared = next(iter(self._definition.moves.items()))
        example = f"game.{verb}({', '.join(declared.parameters)})"
        self._refuse(f"arrive() returned {answer!r}, which does nothing. Act by calling a move, such as {example}")

    def _apply(self, move: Move) -> None:
        assert isinstance(move, RecordedCall)
        self.play(tuple(self._own(part) if isinstance(part, Item) else part for part in move.call))

    def _own(self, item: Item) -> Item:
        """This game's copy of an item: a move may have been recorded in a game with other numbers."""
        if item.index == self._item.index:
            return self._item
        return next((each for each in self.arrived if each.index == item.index), item)

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        return [call and recorded(self._item.index, call) for call in self.moves()]  # type: ignore[misc]

    def _position(self, kinds: Sequence[int]) -> Any:
        definition = self._definition
        if "state_key" in vars(definition.rules):  # an inherited one would miss a subclass's own state
            return definition.call(self._state, "state_key")
        settings = self._instance.setting_values
        parts = sorted(vars(self._state).items())
        return [(name, part) for name, part in parts if not (name in settings and _same(part, settings[name]))]

    def _gauges(self) -> dict[str, float]:
        if not self._definition.has("gauges"):
            return {}
        gauges = self._definition.call(self._state, "gauges")
        if not (isinstance(gauges, dict) and all(isinstance(share, numbers.Real) for share in gauges.values())):
            raise self._definition.mistake(f"gauges() should return a dict of names and numbers, got {gauges!r}")
        return {str(name): float(share) for name, share in gauges.items()}

    def _tie_breaker(self) -> float:
        """Only a problem with a `tie_breaker` gets this in place of `Game`'s."""
        answer = self._definition.call(self._state, "tie_breaker", list(self.arrived))
        if not (isinstance(answer, numbers.Real) and 0 <= float(answer) < 1):
            raise self._definition.mistake(
                f"tie_breaker(items) should return a number from 0 to below 1, got {answer!r}"
            )
        return float(answer)


def game_type(definition: Definition) -> type[OnlineGame]:
    state = definition.new_state(definition.defaults)
    definition.check_names(vars(state))
    members: dict[str, Any] = {
        "__module__": definition.rules.__module__,  # so that a walk through a user's code finds the rules
        "_rules": definition.rules,
        "_definition": definition,
        "_begins_turns": definition.has("begin_turn"),
        "_ends_turns": definition.has("end_turn"),
        "_tests_moves": definition.has("is_legal"),
    }
    if not definition.has("tie_breaker"):
        members["_tie_breaker"] = Game._tie_breaker
    if definition.sense == "min":
        members["cost"] = OnlineGame.value
    for name in dir(state):
        if name in definition.moves:
            members[name] = _checked_move(name, definition)
        elif name[0] == "_" or name == "item" or hasattr(OnlineProblem, name) or name in members:
            continue
        elif name not in vars(state) and inspect.isfunction(inspect.getattr_static(state, name)):
            if name not in HOOKS or name == "is_legal":
                definition.check_names({name} - HOOKS.keys())
                members[name] = _helper(getattr(definition.rules, name), definition.shipped)
        elif name not in HOOKS or name in vars(state):
            definition.check_names([name])
            members[name] = _shown(name)
    return type(f"{definition.rules.__name__}Game", (OnlineGame,), members)


def _shown(name: str) -> property:
    def read(game: OnlineGame) -> Any:
        value = getattr(game._state, name)
        return value if type(value) in IMMUTABLE else read_only(value)

    return property(read, refuse_change, refuse_change)


def _helper(method: Callable[..., Any], trusted: bool) -> Callable[..., Any]:
    """A method that is not a move may only read. Those that come with secgym are spared the cost of the check."""

    def helper(game: OnlineGame, *arguments: Any, **keywords: Any) -> Any:
        answer = method(game._state if trusted else ObjectView(game._state), *arguments, **keywords)
        return read_only(answer) if trusted else answer

    helper.__name__, helper.__doc__ = method.__name__, method.__doc__
    return helper


def _checked_move(verb: str, definition: Definition) -> Callable[..., None]:
    method, ends_turn, parameters = definition.moves[verb]
    signature, count, head = inspect.signature(method), len(parameters), (verb,)

    def make(game: OnlineGame, /, *arguments: Any, **keywords: Any) -> None:
        if keywords or len(arguments) != count:
            try:
                bound = signature.bind(None, *arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{verb}({', '.join(parameters)}): {error}") from None
            bound.apply_defaults()
            arguments = bound.args[1:]
        call = game._permitted(head + arguments)
        try:
            method(game._state, *call[1:])
        except (Exception, SystemExit) as error:
            raise game._crash(error, call) from None
        game._moved, game._may_move = True, not ends_turn
        if game._logged:
            game._moves.append(recorded(game._item.index, call))

    make.__name__, make.__doc__ = verb, method.__doc__
    return make


def _same(one: Call, other: Call) -> bool:
    try:
        return one == other
    except ValueError:  # an array among the arguments
        return False
