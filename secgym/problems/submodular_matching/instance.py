"""An instance of `submodular-matching`, as its file holds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from secgym.arrays import Ints
from secgym.base.set_instance import SetInstance
from secgym.model.instance import ITEM_LIMIT, Horizon
from secgym.model.loads import Loads
from secgym.objectives.sets import Option, Valued
from secgym.validation import Index, Record


class EdgeRecord(Valued):
    """An edge in a file. `to` is its offline vertex."""

    to: Index


class VertexRecord(Record):
    """An arriving vertex in a file."""

    name: str | None = None
    edges: tuple[EdgeRecord, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Edge(Option):
    """Its `index` counts all edges in file order."""

    item: int
    to: int


@dataclass(frozen=True, slots=True, eq=False)
class Vertex:
    """An arriving vertex as an algorithm sees it."""

    index: int
    name: str | None
    edges: tuple[Edge, ...]


class MatchingInstance(SetInstance):
    """A bipartite graph whose items are the arriving vertices. The objective values sets of edges."""

    random_order = True

    problem: Literal["submodular-matching"] = "submodular-matching"
    horizon: Horizon | None = None
    items: Annotated[tuple[VertexRecord, ...], ITEM_LIMIT]

    @model_validator(mode="after")
    def _check(self) -> Self:
        def place(number: int) -> str:
            item = int(np.searchsorted(self.first_options, number, side="right")) - 1
            return f"items[{item}].edges[{number - self.first_options[item]}]"

        self.objective.check(self.option_records, place)
        return self

    def view(self, index: int, record: VertexRecord) -> Vertex:
        numbered = enumerate(record.edges, int(self.first_options[index]))
        edges = tuple(Edge(*self.objective.shown(number, edge), index, edge.to) for number, edge in numbered)
        return Vertex(index, record.name, edges)

    def blank(self) -> VertexRecord:
        return VertexRecord(edges=())

    @cached_property
    def option_records(self) -> Sequence[EdgeRecord]:
        return [edge for item in self.items for edge in item.edges]

    @cached_property
    def options(self) -> Sequence[Edge]:
        return [edge for vertex in self.views for edge in vertex.edges]

    @cached_property
    def first_options(self) -> Ints:
        return np.cumsum([0, *(len(item.edges) for item in self.items)])

    @cached_property
    def most(self) -> int:
        return min(sum(bool(item.edges) for item in self.items), len({edge.to for edge in self.option_records}))

    @cached_property
    def loads(self) -> Loads:
        """A constraint of one unit for each item that has edges, and for each vertex that they reach."""
        constraints: dict[int, int] = {}
        ends = [
            constraints.setdefault(end, len(constraints))
            for index, item in enumerate(self.items)
            for edge in item.edges
            for end in (~index, edge.to)
        ]
        ones = np.ones(len(ends), np.int64)
        return Loads(
            np.arange(0, len(ends) + 1, 2), np.array(ends, np.int64), np.ones(len(ends)), ones, len(constraints), 1
        )
