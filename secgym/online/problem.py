"""What the author of a problem writes with: the base class, the mark of a move, and the ranges of numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar, overload

REQUIRED: Any = ...
"""The default of a number that has none."""
MOVE_MARK = "_secgym_ends_turn"
MethodT = TypeVar("MethodT", bound=Callable[..., Any])


class OnlineProblem:
    """An online problem: its items, settings, state, moves, and cost or value. docs/extending.md has examples.

    An object of the class is the state of one episode. The algorithm's `game` shows its public attributes and methods,
    read-only, and makes its moves. A *move* is a call written as a tuple, such as `("place", item, 2)`.

    The calls are `start`; then for each item `begin_turn`, the algorithm's moves, and `end_turn`. A class needs:

    - `item`: a `Real` or a `Whole` for each key of an item, as a dict, or a method that makes one from the settings;
    - `moves(item)`: a list of the moves that are legal now, with None if the turn may end without one;
    - a method for each move, marked with `@move`;
    - `cost()`, to minimise, or `value()`, to maximise: the result if the sequence ended now.

    A class attribute that is annotated, or is a `Real` or a `Whole`, is a setting. These methods are optional:

    - `is_legal(item, move)`: a test of one move, used in place of `moves`. It may allow more than are listed;
    - `optimum(items)` or `optimum(items, seconds)`: a list with each item's move, list of moves, or None. Or, where
      that may not be optimal, the pair of that list and a bound on the optimum. Or just the optimum, as a number;
    - `quick_optimum(items)`: for searches, the result of a feasible solution that is optimal on small instances;
    - `optimum_bound(items)`: what no solution beats, for when brute force runs out of time;
    - `most_cost(items)`: what no episode costs more than, for the interval of a sampled ratio;
    - `tie_breaker(items)`: after an episode, from 0 to below 1, higher where the instance is nearer to being harder;
    - `state_key()`: for `minimax`, all that the future depends on, such as the loads in sorted order;
    - `gauges()`: for replays, the share in use of each resource, by name.
    """

    default_n: ClassVar[int] = 8
    """The most items in a search, unless the setting `n` is given."""
    optimum_depends_on_order: ClassVar[bool | None] = None
    """True refuses `order=random`, and False allows it. None leaves it to be found out, by solving other orders."""
    _tolerance_scale = 1.0

    def start(self) -> None:
        """Set up the state of an episode. The settings are already attributes."""

    def begin_turn(self, item: Any) -> None:
        """What an arrival changes before the algorithm sees it."""

    def end_turn(self, item: Any) -> None:
        """What happens once the algorithm has made its moves, or none."""

    def tolerance(self, size: float) -> float:
        """`size`, scaled whenever a search tests that a result does not hang on rounding."""
        return size * self._tolerance_scale


@overload
def move(method: MethodT, /) -> MethodT: ...
@overload
def move(*, ends_turn: bool) -> Callable[[MethodT], MethodT]: ...
def move(method: Any = None, /, *, ends_turn: bool = True) -> Any:
    """Mark a method as a move. With `ends_turn=False`, more moves may follow it at the same item."""

    def marked(function: Any) -> Any:
        setattr(function, MOVE_MARK, ends_turn)
        return function

    return marked if method is None else marked(method)


@dataclass(frozen=True)
class Range:
    """The numbers that a setting or a key of an item may hold. `Real` and `Whole` make one, and explain the fields."""

    whole: bool
    low: float
    high: float | None
    default: Any
    search: tuple[float, float] | None
    in_file: bool
    positive: bool = False
    label: bool = False

    def refusal(self, number: float) -> str | None:
        """Why `number` is outside the range, if it is."""
        if self.positive and number <= 0:
            return f"should be greater than 0, got {number}"
        if number < self.low:
            return f"should be at least {self.low}, got {number}"
        if self.high is not None and number > self.high:
            return f"should be at most {self.high}, got {number}"
        return None


def Real(
    low: float = 0,
    high: float | None = None,
    *,
    default: float | None = REQUIRED,
    positive: bool = False,
    search: tuple[float, float] | None = None,
    in_file: bool = True,
) -> Any:
    """A number from `low` to `high`, and not 0 if `positive`. A search keeps to the narrower range `search`, if given.

    A setting with `in_file=False` only shapes a search, and is no key of an instance.
    """
    return Range(False, low, high, default, search, in_file, positive=positive)


def Whole(
    low: int = 0,
    high: int | None = None,
    *,
    default: int | None = REQUIRED,
    label: bool = False,
    search: tuple[int, int] | None = None,
    in_file: bool = True,
) -> Any:
    """As `Real`, for an integer. A `label`, such as a page's number, counts from 0 and only tells things apart."""
    return Range(True, low, high, default, search, in_file, label=label)
