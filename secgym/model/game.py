"""One episode: the `Game` that an algorithm sees, and the `GameDriver` that feeds it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, NoReturn, TypeVar

from secgym.coins import Coins
from secgym.errors import IllegalMove
from secgym.model.instance import Instance
from secgym.model.prediction import Prediction, as_json

InstanceT = TypeVar("InstanceT", bound=Instance)
ItemT = TypeVar("ItemT")


class SeenItems(frozenset[ItemT]):
    """Iterates in the order given. A plain set follows memory addresses, so `max` would break ties anew in each run."""

    __slots__ = ("_order",)

    def __init__(self, items: Sequence[ItemT]) -> None:
        self._order = items

    def __iter__(self) -> Iterator[ItemT]:
        return iter(self._order)


class Move(NamedTuple):
    """A line of the replay. `target` is the vertex or agent that the item went to, where there is a choice."""

    verb: str
    item: int
    target: int | None = None
    fraction: float = 1.0
    edge: int | None = None


class Prefix(Sequence[ItemT]):
    """A read-only view of the first entries of a growing list, made in constant time."""

    __slots__ = ("_entries", "_length")

    def __init__(self, entries: list[ItemT], length: int) -> None:
        self._entries, self._length = entries, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, place: Any) -> Any:
        places = range(self._length)[place]
        return self._entries[places] if isinstance(places, int) else [self._entries[each] for each in places]

    def __iter__(self) -> Iterator[ItemT]:
        return iter(self._entries[: self._length])

    def __repr__(self) -> str:
        return repr(list(self))


class Game(ABC, Generic[InstanceT, ItemT]):
    """A problem's rules as an algorithm meets them. It knows only the items that have arrived.

    An algorithm acts by calling moves such as `accept`; doing nothing rejects the item. A move against the rules raises
    `IllegalMove` and changes nothing.

    For each item the driver calls `_reveal`, the algorithm makes its moves, and the driver calls `_end_turn`. `coins`
    is the algorithm's source of randomness. `overrun` is its resource augmentation: extra capacity, as a share of the
    optimum's.
    """

    _changes_only_by_moves: ClassVar[bool] = False
    """A promise that the value starts at 0, and that an arrival with no move changes no value, gauge or rule, so that
    it may be skipped. It is not inherited, as a subclass may change the rules.
    """

    _arrival_attributes: ClassVar[frozenset[str]] = frozenset({"round", "_arrived", "_moves", "_notes"})
    """The attributes that only record arrivals. Episodes that agree in all the others are in the same state."""

    _predict: Callable[[], Prediction] | None = None
    """Set by the driver, for an algorithm that takes a prediction."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._changes_only_by_moves = vars(cls).get("_changes_only_by_moves", False)
        # An inherited `_run` may have inlined another `_reveal` or `_end_turn`.
        if vars(cls).keys() & {"_reveal", "_end_turn"} and "_run" not in vars(cls):
            cls._run = Game._run  # type: ignore[method-assign]

    def __init__(self, instance: InstanceT, coins: Coins, overrun: float = 0.0) -> None:
        self._instance = instance
        self._overrun = overrun
        self._arrived: list[ItemT] = []
        """Its first `round` entries have arrived. Only `_run` may put more there."""
        self._moves: list[Move] = []
        self._notes: dict[str, float] = {}
        self._logged = True
        """Whether anyone reads `_moves` and `_notes`."""
        self.coins = coins
        self.round = 0
        """The number of the current arrival, counted from 1."""
        if instance.random_order and type(self).n is Game.n:  # a plain attribute is quicker to read
            self.n = instance.arrivals

    @property
    def arrived(self) -> Sequence[ItemT]:
        """Every item so far in order of arrival, the current one last."""
        return Prefix(self._arrived, self.round)

    @property
    def seen(self) -> frozenset[ItemT]:
        """Every item so far, the current one included. Only that it comes last may be relied on."""
        return SeenItems(self._arrived[: self.round])

    @cached_property
    def n(self) -> int:
        """The number of arrivals. Only random-order problems announce it."""
        if not self._instance.random_order:
            self._refuse("the number of items is not announced in an adversarial order")
        return self._instance.arrivals

    @cached_property
    def prediction(self) -> Any:
        """A number or a list: the instance's `prediction`, or else the algorithm's own `perfect_prediction`."""
        prediction = self._predict() if self._predict else self._instance.given_prediction
        if prediction is None:
            self._refuse("there is no prediction. Give the algorithm a method perfect_prediction(self, instance)")
        return as_json(prediction)

    def tolerance(self, size: float) -> float:
        """`size`, scaled whenever a search tests that a result does not hang on rounding."""
        return size * self._instance.tolerance_scale

    def note(self, **figures: float) -> None:
        """Show figures such as a threshold or a price beside this step in replays."""
        if self._logged:
            self._notes.update(figures)

    @abstractmethod
    def value(self) -> float:
        """What the algorithm would earn if the episode ended now."""

    @abstractmethod
    def _gauges(self) -> dict[str, float]:
        """The share in use of each limited resource, for replays."""

    @abstractmethod
    def _apply(self, move: Move) -> None:
        """Make a move of a witness, which is a recorded offline solution."""

    def _reveal(self, item: ItemT) -> None:
        self._arrived.append(item)
        self.round = len(self._arrived)
        self._moves, self._notes = [], {}

    def _run(self, items: list[ItemT], arrive: Callable[[ItemT, Any], Any]) -> None:
        """Play a whole episode, of which only the value is wanted. A subclass may inline `_reveal`, for speed."""
        self._logged = False
        end_turn = None if type(self)._end_turn is Game._end_turn else self._end_turn
        for item in items:
            self._reveal(item)
            if (answer := arrive(item, self)) and not self._has_moved():
                self._refuse_answer(answer)
            if end_turn:
                end_turn()

    def _end_turn(self) -> None:
        """The algorithm is done with the current item. The rules may charge for that, or refuse a turn with no move."""

    def _tie_breaker(self) -> float:
        """After an episode: from 0 to below 1, and higher where the instance is nearer to being a harder one."""
        return 0.0

    def _legal_moves(self, dominated: bool) -> list[Move | None]:
        """Where they are finitely many: the moves for `_apply` at this moment, with None if the turn may end.

        Without `dominated`, a move that is never better than another may be left out.
        """
        raise NotImplementedError

    def _position(self, kinds: Sequence[int]) -> Any:
        """With `_legal_moves`: all that the rest of the game depends on. Item i is a copy of kind `kinds[i]`."""
        raise NotImplementedError

    def _index_arrivals(self) -> None:
        """Bring `_known` up to date, in a game that keeps there, by index, what the algorithm may name."""

    def _linear_terms(self) -> Collection[Any]:
        """The held items, if the game's value is the sum of their `value`s. Which they are may then not matter."""
        return ()

    def _has_moved(self) -> bool:
        """At the current arrival."""
        return bool(self._moves)

    def _refuse_answer(self, answer: Any) -> NoReturn:
        self._refuse(
            f"arrive() returned {answer!r}, which does nothing. Act by calling a move, such as game.accept(item)"
        )

    def _refuse(self, rule: str) -> NoReturn:
        raise IllegalMove(f"step {self.round}: {rule}")


GameT = TypeVar("GameT", bound=Game[Any, Any])


class GameDriver(Generic[GameT]):
    """The other side of a `Game`: what the scorer, an environment or a replay may do and an algorithm may not."""

    def __init__(self, game: GameT) -> None:
        self.game = game

    def reveal(self, item: Any) -> None:
        self.game._reveal(item)

    def apply(self, move: Move) -> None:
        self.game._apply(move)

    def end_turn(self) -> None:
        self.game._end_turn()

    @property
    def moves(self) -> list[Move]:
        """What was done at the current arrival."""
        return self.game._moves

    @property
    def may_have_changed(self) -> bool:
        """False where the value and the gauges, which can be slow to compute, are as before this arrival."""
        return bool(self.moves) or not self.game._changes_only_by_moves

    @property
    def notes(self) -> dict[str, float]:
        return self.game._notes

    @property
    def gauges(self) -> dict[str, float]:
        """The share in use of each limited resource."""
        return self.game._gauges()
