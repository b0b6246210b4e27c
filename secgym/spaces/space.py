"""The interface between a problem's instances and every adversary."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.model.instance import Instance
from secgym.spaces.columns import Column
from secgym.spaces.draft_arrays import COUNT, SHARED, ArrayLayout, DraftArray

Row = tuple[float, ...]


class Draft(NamedTuple):
    """An instance as adversaries handle it: a row of numbers (cells) for each item, and those that all share."""

    rows: tuple[Row, ...]
    shared: Row = ()


class Decoder(NamedTuple):
    """A chart: a map from the unit cube of `size` dimensions to drafts, for optimisers that want a plain vector."""

    name: str
    size: int
    draft: Callable[[Sequence[float]], Draft]
    discrete: bool = False
    """Whether its sizes take only a few values."""


class Space(ABC):
    """The drafts that a search may propose.

    An adversary gets a draft from `sample`, from `origin` or from one of the `charts`, and changes its cells within
    `columns_of` and `shared`. `build` makes the instance that is scored. Compiled code works on `array_of` a draft.
    """

    n: int
    """The most rows."""
    shared: tuple[Column, ...]
    """What each shared cell may hold."""
    ordered: bool
    """Whether the order of the rows is the order of arrival, and the adversary may change it."""
    resizable: bool
    """Whether rows may be added, copied and dropped."""

    @abstractmethod
    def columns_of(self, row: Row) -> Sequence[Column | None]:
        """What each cell of `row` may hold; None for a cell that stays as it is."""

    @abstractmethod
    def build(self, draft: Draft) -> Instance:
        """Raises `BadInput` if the cells, though each within bounds, do not make an instance."""

    @abstractmethod
    def sample(self, rng: Random) -> Draft: ...

    @abstractmethod
    def charts(self) -> list[Decoder]:
        """Parameterisations of the space, or of parts of it, by the unit cube."""

    @cached_property
    def layout(self) -> ArrayLayout:
        raise NotImplementedError

    def array_of(self, draft: Draft) -> DraftArray:
        layout = self.layout
        array = np.zeros(layout.first + layout.n * layout.stride)
        array[COUNT], array[SHARED : layout.first] = len(draft.rows), draft.shared
        if draft.rows:
            array[layout.first :].reshape(-1, layout.stride)[: len(draft.rows), :-1] = draft.rows
        return array

    def draft_at(self, array: DraftArray) -> Draft:
        """The inverse of `array_of`."""
        layout = self.layout
        rows = array[layout.first :].reshape(-1, layout.stride)[: int(array[COUNT]), :-1]
        return Draft(tuple(map(tuple, rows.tolist())), tuple(array[SHARED : layout.first].tolist()))

    def project(self, draft: Draft, online: bool = False) -> Draft:
        """A nearby draft that meets the search's assumptions, which is the one that `build` makes an instance of.

        `online`, the rows keep their number and order, and none changes an earlier one.
        """
        return draft

    def project_arrays(self, arrays: Floats) -> None:  # noqa: B027
        """`project` for drafts as arrays, in place."""

    def origin(self) -> Draft | None:
        """The draft that the user asked to begin from."""
        return None
