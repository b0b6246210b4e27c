"""Scoring drafts (instances as rows of numbers) without building an instance for each.

Building is most of the cost of scoring a small one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from secgym.arrays import Floats
from secgym.model.game import Move
from secgym.model.instance import Instance


class InstanceBuffer(NamedTuple):
    """One reused instance with room for any draft, and compiled functions that overwrite and solve it.

    The items that a draft lacks have no value. Nothing is validated.
    """

    instance: Instance
    tables: Any
    """What the instance shows to compiled algorithms."""
    config: Any
    """The constants that `write` needs."""
    write: Callable[..., None] | None
    """(tables, config, rows, shared): write a draft, given as arrays."""
    optimum: Callable[..., float] | None
    """(tables, needed): the optimum, or any upper bound on it under `needed`. Beyond 12 rows it may fall short."""
    dropped_value: Floats | None = None
    """Where the rules add up the value that an algorithm took and then gave up, if they let it."""
    view: Callable[[int, tuple[float, ...]], Any] | None = None
    """(index, row): the item as a plain algorithm sees it. Only where the game reads no item from its instance."""
    solve_items: Callable[[list[Any]], tuple[float, dict[int, list[Move]]]] | None = None
    """(views): the optimum and its moves by item, in plain Python, where `write` and `optimum` are None."""
    value_of_items: Callable[[list[Any]], float] | None = None
    """(views): the same optimum without its moves, which may be much quicker."""
