"""The parts that make a problem. Everything outside `problems/` and `algos/` works from this description."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from secgym.arrays import Floats, Ints
from secgym.base.common_settings import with_common_settings
from secgym.base.random_order import SpaceInOrder
from secgym.coins import Coins, new_state
from secgym.errors import BadInput, IllegalMove
from secgym.model.game import Game, GameDriver, Move
from secgym.model.instance import Instance
from secgym.model.optimum import Witness
from secgym.model.ratio import Convention, Sense
from secgym.spaces.table import TableSpace
from secgym.validation import Record

SubsetSolver = Callable[[Ints, Floats], None]
"""(picks, optima), as `subset_optimum` describes it."""


def whole_items(instance: Instance, witness: Witness) -> list[Move]:
    return [Move("accept", index) for index in distinct_items(instance, witness)]


def distinct_items(instance: Instance, indexes: list[Any]) -> list[int]:
    for index in indexes:
        if type(index) is not int or not 0 <= index < len(instance.items):
            raise BadInput(f"the witness names item {index!r}, and the instance has {len(instance.items)} items")
    if len(set(indexes)) < len(indexes):
        raise BadInput("the witness names an item twice")
    return indexes


@dataclass(frozen=True)
class Problem:
    """A problem's instance type, rules (`game`), offline solvers and search space. Its module names it `PROBLEM`.

    A *witness* is a feasible offline solution as JSON. `solve` only proposes one: `witness_value` plays it through the
    rules, and that value is the optimum that is reported.
    """

    name: str
    summary: str
    instance: type[Instance]
    game: type[Game[Any, Any]]
    solve: Callable[[Any, float], tuple[Witness, float | None]]
    """(instance, seconds) -> a witness, and a bound that no solution betters, or None if the witness is optimal."""
    quick_optimum: Callable[[Any], float]
    """The value of a feasible solution, optimal on small instances, fast enough for a search's inner loop."""
    settings: type[Record]
    """What `--set` takes. `order` and `error` are added to it."""
    space: Callable[[Any], TableSpace]
    """The instances that a search may propose under those settings."""
    witness_moves: Callable[[Any, Witness], list[Move]] = whole_items
    """A witness as moves. Raises `BadInput` if it is malformed."""
    polish: Callable[[Any, list[Move]], Witness] | None = None
    """Where `solve` is only a local search: a witness at least as good as an algorithm's own moves."""
    _subset_solver: Callable[[Any], SubsetSolver | None] | None = None
    """The compiled twin of `solve` for subsets of an instance's items. Only built-in problems have one."""

    def __post_init__(self) -> None:
        own_space = self.space.own if isinstance(self.space, SpaceInOrder) else self.space
        object.__setattr__(self, "settings", with_common_settings(self.settings, self.random_order))
        object.__setattr__(self, "space", SpaceInOrder(self, own_space))

    @property
    def random_order(self) -> bool:
        """Whether the order is always random. If not, an instance or the settings may still ask for that."""
        return self.instance.random_order

    @property
    def sense(self) -> Sense:
        return self.instance.sense

    @property
    def convention(self) -> Convention:
        return Convention(self.sense)

    def moves_by_item(self, instance: Instance, witness: Witness) -> dict[int, list[Move]]:
        grouped: dict[int, list[Move]] = {}
        for move in self.witness_moves(instance, witness):
            grouped.setdefault(move.item, []).append(move)
        return grouped

    def witness_value(self, instance: Instance, witness: Witness) -> float:
        """Play a witness through the very rules that algorithms face. Raises `BadInput` if it breaks one."""
        moves = self.moves_by_item(instance, witness)
        # A random order has none of its own, so there the witness's items come first, as it lists them.
        order: Iterable[int] = moves if self.random_order else sorted(moves)
        if not self.game._changes_only_by_moves:
            instance, everything = instance.padded, range(instance.arrivals)
            order = dict.fromkeys([*order, *everything]) if self.random_order else everything
        driver = GameDriver(self.game(instance, Coins(new_state())))
        try:
            for index in order:
                driver.reveal(instance.views[index])
                for move in moves.get(index, ()):
                    driver.apply(move)
                driver.end_turn()
        except IllegalMove as error:
            raise BadInput(f"the witness is infeasible: {str(error).partition(': ')[2]}") from None
        return driver.game.value()
