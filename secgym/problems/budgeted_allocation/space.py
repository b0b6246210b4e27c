"""The instances of `budgeted-allocation` that a search may propose, as drafts: a row of numbers for each item."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from secgym.errors import BadInput
from secgym.spaces.columns import Column, Label, Number, rounded
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import KeyCells, TableSpace
from secgym.spaces.values import ItemCount
from secgym.validation import Record, Whole, validated

from .buffer import instance_buffer
from .instance import BudgetedInstance

Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
_ELEMENTS = 4  # of a coverage objective


class DensityRange(Record):
    """The bounds L and U on value over cost."""

    low: Positive = 1.0
    high: Positive = 10.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise BadInput(f"low={self.low:g} is above high={self.high:g}")
        return self


class Settings(DensityRange):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 20
    agents: Annotated[Whole, Field(ge=1, le=1000)] = 1
    choice: Literal["simplex", "box"] = "simplex"
    max_cost: Positive = 1.0
    objective: Literal["linear", "quadratic", "coverage"] = "linear"


def space(settings: Settings) -> TableSpace:
    """Each agent has a cost and a density, which make its first gain, and one more cell for a non-linear objective."""
    low, high, agents = settings.low, settings.high, settings.agents
    cost = Number("cost", settings.max_cost * min(1e-3, 0.1 / settings.n), settings.max_cost, zero=agents > 1)
    slot: tuple[Column, ...] = (cost, Number("density", low, high, worth=True)) if low < high else (cost,)
    if settings.objective == "quadratic":
        slot += (Number("overlap", 0.0, 1.0, log=False),)
    elif settings.objective == "coverage":
        slot += (Label("element", _ELEMENTS),)
    width, heaviest = len(slot), high * settings.max_cost
    objective = {"type": settings.objective} | (
        {"weights": [heaviest] * _ELEMENTS} if slot[-1].name == "element" else {}
    )
    header = {
        "agents": agents,
        "choice": settings.choice,
        "density_bounds": [(low, high)] * agents,
        "objective": objective,
    }

    def gains(row: Row) -> Row:
        if low == high:
            return row[::width] if low == 1 else tuple(price * low for price in row[::width])
        return tuple(rounded(price * density, 14) for price, density in zip(row[::width], row[1::width], strict=True))

    def make(draft: Draft) -> BudgetedInstance:
        items: list[dict[str, Any]] = [{"value": gains(row), "cost": row[::width]} for row in draft.rows]
        if settings.objective == "quadratic":
            _add_interactions(items, [row[width - 1 :: width] for row in draft.rows])
        elif settings.objective == "coverage":
            for item, row in zip(items, draft.rows, strict=True):
                item["covers"] = [[int(element)] for element in row[width - 1 :: width]]
                item["chances"] = [[min(1.0, gain / heaviest)] for gain in item.pop("value")]
        return validated(BudgetedInstance, header | {"items": items})

    def read(instance: Any) -> Draft:
        def cells(value: float, price: float) -> Row:
            density = (value / price if price else low,) if low < high else ()
            return (price if value else 0.0, *density, 0.0)[:width]

        idle = cells(0.0, 0.0) * (agents - instance.agents)
        return Draft(tuple(sum(map(cells, item.value, item.cost), ()) + idle for item in instance.views))

    make_buffer = partial(instance_buffer, low=low, high=high) if settings.objective == "linear" else None
    keys = {"value": KeyCells("density", per="cost", factor=(low, high)), "cost": KeyCells(most=settings.max_cost)}
    return TableSpace(settings.n, slot * agents, (), make, ordered=True, read=read, mould=make_buffer, keys=keys)


def _add_interactions(items: list[dict[str, Any]], overlaps: list[Row]) -> None:
    """Q = -a a' / sum(a), where a is overlap times value. An item loses at most a, so the objective is monotone."""
    for item in items:
        item["interaction"] = []
    for agent in range(len(overlaps[0])):
        shares = [item["value"][agent] * overlap[agent] for item, overlap in zip(items, overlaps, strict=True)]
        total = sum(shares) or 1.0
        for t, item in enumerate(items):
            item["interaction"].append([0.0 - shares[t] * other / total for other in shares[: t + 1]])
