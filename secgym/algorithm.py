"""The base class of built-in algorithms. A user's class needs none of it: only an `arrive` method."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from secgym import costs

if TYPE_CHECKING:
    from secgym.model.optimum import Optimum


class Bound(NamedTuple):
    """A proved bound on the ratio (lower; for a cost, upper) with its source; or None, with why none applies."""

    ratio: float | None
    note: str


class Compiled(NamedTuple):
    """A whole episode as a kernel, a function compiled by numba: `play(data, order, coins)` returns the value earned.

    `order` holds item indexes by arrival, and `coins` is the random state for the kernels of `secgym.coins`.
    """

    play: Callable[..., float]
    data: Any
    seconds: float | None = None
    """The rough cost of an episode, where it is more than some 50 ns an arrival."""


class Shortcut(NamedTuple):
    """An exact expected value that is cheaper than playing every order."""

    method: str
    seconds: float
    """Its rough cost. An estimate and not a timing, so that the choice of method is the same on any machine."""
    expected_value: Callable[[], float]


class Algorithm:
    """A fresh object plays each episode: `start` is called once, then `arrive` for each item.

    The constructor's keyword arguments are the algorithm's parameters. The other methods see the whole instance,
    and are called on an object that plays no episode.
    """

    problem: ClassVar[str]
    name: ClassVar[str]
    """With `problem`, registers the class if its module is in a package under the entry point `secgym.algorithms`."""
    guarantee: ClassVar[str] = "none"
    """The bound and its conditions in a few words, for `secgym list`."""
    offline: ClassVar[bool] = False
    """An offline algorithm is shown the instance, through `foresee`, before `start`."""
    _search_assumptions: ClassVar[tuple[str, ...]] = ()
    """What a search must assume, as with `--assume`, where `check` would refuse nearly every other instance."""

    def start(self, game: Any) -> None:
        """Prepare for an episode."""

    def arrive(self, item: Any, game: Any) -> None:
        """Decide on `item` by calling the game's moves."""
        raise NotImplementedError

    @property
    def foresees(self) -> bool:
        """Whether `foresee` is called. An online algorithm may ask for it to learn a figure that its paper grants."""
        return self.offline

    def foresee(self, instance: Any) -> None:
        """See the whole instance, before `start`."""
        raise NotImplementedError

    def check(self, instance: Any) -> None:
        """Raise `BadInput`, naming the assumption, if the algorithm cannot run on `instance`."""

    def most_items(self) -> int | None:
        """A limit that `check` enforces, so that a search past it is refused and not quietly cut short."""
        return None

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """What is proved about the ratio on this instance."""
        return Bound(None, "the algorithm states none")

    def extra_resources(self, instance: Any) -> float:
        """The overrun: how much more than the optimum's capacities the rules give it, as a share of them."""
        return 0.0

    def compiled(self, instance: Any) -> Compiled | None:
        """The same decisions as `arrive`, on the same order and coins. Padding arrives as ordinary items."""
        return None

    def shortcut(self, instance: Any) -> Shortcut | None:
        """A way to the exact expected value that is cheaper than playing every order, if there is one."""
        return None

    def plain_seconds(self, instance: Any) -> float:
        """The estimated time of an episode through `arrive`. It helps to choose between an exact score and sampling."""
        return costs.default_plain(instance.arrivals)

    def faster_option(self) -> str | None:
        """What to suggest where an instance is too large for these parameters."""
        return None
