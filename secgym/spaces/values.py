"""The columns of a search space that set the value of an option (an item, or an edge) under each set objective."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from secgym import limits
from secgym.objectives.sets import Option
from secgym.spaces.columns import Column, Label, Number
from secgym.spaces.space import Row
from secgym.spaces.table import KeyCells
from secgym.validation import Whole

ObjectiveName = Literal["linear", "coverage", "facility-location", "budget-additive"]
ItemCount = Annotated[Whole, Field(ge=1, le=limits.SEARCH_ITEMS)]
VALUE = Number("value", 1.0, 1e8, zero=True, worth=True)
_MAX_SHARED_ELEMENTS = 8
ELEMENTS_EACH = 2
"""How many shared elements one option may cover."""
_CLIENTS = 4
"""Under facility location."""


class ValueColumns:
    """Converts between options and their numbers: `columns` for each option, and `shared` for the objective.

    Under coverage an option has a private element, which can be tiny and break ties, and picks from shared ones.
    """

    def __init__(self, objective: ObjectiveName, n: int) -> None:
        self.objective = objective
        self.columns: tuple[Column, ...] = (VALUE,)
        self.shared: tuple[Column, ...] = ()
        self.keys = {"serves": KeyCells("value")}
        if objective == "coverage":
            self.shared = (VALUE,) * min(n, _MAX_SHARED_ELEMENTS)
            self.columns += (Label("element", len(self.shared), optional=True),) * ELEMENTS_EACH
        elif objective == "facility-location":
            self.columns *= _CLIENTS
        elif objective == "budget-additive":
            self.shared = (Number("budget", VALUE.low, VALUE.high, worth=True),)

    def build(self, rows: Sequence[Row], shared: Row) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The objective, and each option's keys. The first cells of each row are this object's columns."""
        if self.objective == "facility-location":
            return {"type": self.objective}, [{"serves": row[:_CLIENTS]} for row in rows]
        if self.objective != "coverage":
            budget = {"budget": shared[0]} if self.shared else {}
            return {"type": self.objective, **budget}, [{"value": row[0]} for row in rows]
        picks = [{int(cell) for cell in row[1 : 1 + ELEMENTS_EACH] if cell >= 0 and shared[int(cell)]} for row in rows]
        numbering = {element: number for number, element in enumerate(sorted(set().union(*picks)))}
        weights, options = [shared[element] for element in numbering], []
        for row, picked in zip(rows, picks, strict=True):
            covers = sorted(map(numbering.__getitem__, picked))
            if row[0]:
                covers.append(len(weights))
                weights.append(row[0])
            options.append({"covers": covers})
        return {"type": "coverage", "weights": weights}, options

    def read(self, options: Sequence[Option]) -> tuple[list[Row], Row]:
        """Cells for each option and the shared cells, keeping what each option is worth alone but not overlaps."""
        least = min((option.value for option in options if option.value), default=1.0)
        rest = tuple(-1.0 if isinstance(column, Label) else 0.0 for column in self.columns[1:])
        return [(option.value * max(1.0, 1 / least), *rest) for option in options], (VALUE.high,) * len(self.shared)
