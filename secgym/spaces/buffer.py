"""A way to score drafts without building an instance for each, which is most of the cost of a small one."""

from collections.abc import Callable
from typing import Any, NamedTuple

from secgym.arrays import Floats
from secgym.model.instance import Instance


class InstanceBuffer(NamedTuple):
    """An instance with room for any draft, and kernels that overwrite its tables. What a draft lacks is worthless."""

    instance: Instance
    tables: Any
    """What the instance shows to compiled algorithms."""
    config: Any
    write: Callable[..., None]
    """(tables, recipe, rows, shared): write a draft, given as arrays."""
    optimum: Callable[..., float]
    """(tables, needed): the optimum, or any ceiling on it under `needed`. Beyond 12 rows it may fall short."""
    dropped_value: Floats | None = None
    """Where the rules add up the value that an algorithm took and then gave up, if they let it."""
