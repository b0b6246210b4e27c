"""The instances of `convex-secretary` that a search may propose, as drafts: a row of numbers for each item."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, Any, Literal

from pydantic import Field

from secgym.errors import BadInput
from secgym.model.instance import Horizon
from secgym.spaces.columns import Column, Label, Number, rounded
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import KeyCells, TableSpace
from secgym.spaces.values import VALUE, ItemCount
from secgym.validation import Record, Whole, validated

from .costs import CapacityCost, Cost, PowerCost, TableCost
from .instance import MOST_DIMENSIONS, ConvexInstance
from .items import LARGEST_SIZE, Sized

_KINDS = ("power", "table", "capacity")
_PRICE = Number("price", 1e-12, VALUE.high, zero=True, worth=True)
_EXPONENT = Number("exponent", 1.0, 4.0, log=False)
_RUN = Number("run", 1.0, 64.0, whole=True)
NET, GROSS = Label("net", 1, optional=True), -1
"""Whether an item's first cell is its own profit and not its value. A size or a cost can then move without it."""


class Settings(Record):
    """What `--set` takes. `n` is the most items."""

    n: ItemCount = 10
    horizon: Horizon = 0
    dimensions: Annotated[Whole, Field(ge=1, le=MOST_DIMENSIONS)] = 1
    cost: Literal["any", "power", "table", "capacity"] = "any"
    max_size: Annotated[Whole, Field(ge=1, le=LARGEST_SIZE)] = 100_000
    matroid: Literal["none", "uniform", "partition", "laminar", "graphic"] = "none"
    parts: Annotated[Whole, Field(ge=1, le=1000)] = 3
    """The parts of a partition matroid, or the sets of a laminar one."""
    vertices: Annotated[Whole, Field(ge=2, le=100_000)] = 4
    rank: Annotated[Whole, Field(ge=1)] | None = None
    """The rank of a uniform matroid, or every capacity of a partition or laminar one. By default they are searched."""


class _CostCells:
    """One dimension's cost. A table has three runs of equal marginals, given by their steps up and their lengths."""

    def __init__(self, settings: Settings) -> None:
        self.kinds = _KINDS if settings.cost == "any" else (settings.cost,)
        capacity = Number("capacity", 1.0, float(settings.n * settings.max_size), whole=True)
        self.cells: dict[str, tuple[Column, ...]] = {
            "power": (_PRICE, _EXPONENT),
            "table": (_PRICE, _RUN, _PRICE, _RUN, _PRICE),
            "capacity": (capacity,),
        }
        choice = (Label("cost", len(self.kinds)),) if len(self.kinds) > 1 else ()
        self.columns = (*choice, *(column for kind in self.kinds for column in self.cells[kind]))

    def build(self, cells: Iterator[float]) -> Cost:
        kind = self.kinds[int(next(cells)) if len(self.kinds) > 1 else 0]
        numbers = {each: [next(cells) for _ in self.cells[each]] for each in self.kinds}[kind]
        if kind == "power":
            return PowerCost(coefficient=numbers[0], exponent=numbers[1])
        if kind == "capacity":
            return CapacityCost(capacity=int(numbers[0]))
        first, first_run, step, second_run, last_step = numbers
        marginals = [first] * int(first_run) + [rounded(first + step)] * int(second_run)
        marginals.append(rounded(first + step + last_step))
        return TableCost(marginals=tuple(marginals[: marginals.index(marginals[-1]) + 1]))

    def read(self, cost: Cost, scale: float) -> Row:
        """The cells of a kind that `cost` is not make it free."""
        numbers: dict[str, Row] = {"power": (0, 1), "table": (0, 1, 0, 1, 0), "capacity": (2.0**53,)}
        match cost:
            case PowerCost():
                numbers[cost.type] = (cost.coefficient * scale, cost.exponent)
            case CapacityCost():
                numbers[cost.type] = (cost.capacity,)
            case TableCost():
                runs = [(marginal * scale, len(list(run))) for marginal, run in groupby(cost.marginals)]
                (first, first_run), (second, second_run) = runs[0], runs[min(1, len(runs) - 1)]
                numbers[cost.type] = (first, first_run, second - first, second_run, runs[-1][0] - second)
        choice = (_KINDS.index(cost.type),) if len(self.kinds) > 1 else ()
        return (*choice, *(number for kind in self.kinds for number in numbers[kind]))


class _MatroidCells:
    """The shared cells are the capacities that the settings leave open, then a laminar matroid's parents."""

    def __init__(self, settings: Settings) -> None:
        self.kind, self.rank, self.vertices = settings.matroid, settings.rank, settings.vertices
        self.sets = {"uniform": 1, "partition": settings.parts, "laminar": settings.parts}.get(self.kind, 0)
        if self.rank and not self.sets:
            raise BadInput(f"setting rank: it needs a uniform, partition or laminar matroid, and matroid={self.kind}")
        self.columns: tuple[Column, ...] = ()
        self.shared: tuple[Column, ...] = () if self.rank else (Number("rank", 1, settings.n, whole=True),) * self.sets
        if self.kind == "graphic":
            self.columns = (Label("vertex", self.vertices),) * 2
        elif self.kind in ("partition", "laminar"):
            self.columns = (Label("part", self.sets),)
        if self.kind == "laminar":
            self.shared += tuple(Label(f"parent of {part}", part, optional=True) for part in range(1, self.sets))

    def build(self, cells: Iterator[float]) -> dict[str, Any] | None:
        capacities = [self.rank or int(next(cells)) for _ in range(self.sets)]
        parents = [None, *(None if cell < 0 else int(cell) for cell in cells)]
        keys: dict[str, dict[str, Any]] = {
            "uniform": {"rank": sum(capacities)},
            "partition": {"capacities": capacities},
            "laminar": {"capacities": capacities, "parents": parents},
            "graphic": {"vertices": self.vertices},
        }
        return None if self.kind == "none" else {"type": self.kind, **keys[self.kind]}

    def place(self, cells: Row) -> dict[str, Any]:
        if not cells:
            return {}
        return {"ends": (int(cells[0]), int(cells[1]))} if self.kind == "graphic" else {"part": int(cells[0])}

    def read(self, instance: ConvexInstance) -> tuple[list[Row], Row]:
        """Each item's cells and the shared ones. What the instance does not say constrains as little as it can."""
        rows: list[Row] = []
        for index, item in enumerate(instance.items):
            place = item.ends or (index if item.part is None else item.part, index + 1)
            rows.append(place[: len(self.columns)])
        matroid, loose = instance.matroid, len(instance.items)
        capacities = [*getattr(matroid, "capacities", [getattr(matroid, "rank", loose)]), *[loose] * self.sets]
        parents = [-1 if up is None else up for up in getattr(matroid, "parents", ())[1:]] + [-1] * self.sets
        return rows, tuple((capacities[: 0 if self.rank else self.sets] + parents)[: len(self.shared)])


def space(settings: Settings) -> TableSpace:
    costs, matroid, dimensions = _CostCells(settings), _MatroidCells(settings), settings.dimensions
    size = Number("size", 1.0, float(settings.max_size), zero=True, whole=True)
    arrivals = max(settings.n, settings.horizon)

    def item(row: Row, curves: list[Cost]) -> dict[str, Any]:
        value, sizes = row[0], tuple(map(int, row[2 : 2 + dimensions]))
        if row[1] != GROSS:
            own_cost = sum(curve.total(units) for curve, units in zip(curves, sizes, strict=True))
            value = rounded(value + own_cost) if own_cost < math.inf else value
        return {"value": value, "size": sizes} | matroid.place(row[2 + dimensions :])

    def make(draft: Draft) -> ConvexInstance:
        cells = iter(draft.shared)
        curves = [costs.build(cells) for _ in range(dimensions)]
        items = {row: validated(Sized, item(row, curves)) for row in set(draft.rows)}
        data = {
            "costs": curves,
            "matroid": matroid.build(cells),
            "horizon": arrivals if arrivals > len(draft.rows) else None,
            "items": [items[row] for row in draft.rows],
        }
        return validated(ConvexInstance, data)

    def read(instance: Any) -> Draft:
        scale = max(1.0, 1 / min((each.value for each in instance.items if each.value), default=1.0))
        places, shared = matroid.read(instance)
        pairs = zip(instance.items, places, strict=True)
        rows = ((each.value * scale, GROSS, *each.size, *place) for each, place in pairs)
        return Draft(tuple(rows), (*(cell for cost in instance.costs for cell in costs.read(cost, scale)), *shared))

    columns = (VALUE, NET, *[size] * dimensions, *matroid.columns)
    keys = {"value": KeyCells(pinned=((columns.index(NET), GROSS),)), "size": KeyCells(most=settings.max_size)}
    return TableSpace(
        settings.n, columns, costs.columns * dimensions + matroid.shared, make, ordered=False, read=read, keys=keys
    )
