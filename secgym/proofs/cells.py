"""Cells, which are sets of instances, and the `Judge` that says which of them are empty.

The case analysis of a proof only ever drops a cell on its judge's word. The prover's judge solves linear programs and
logs its answers. The checker's judge reads that log, and drops no cell without checking the reason.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from secgym.proofs.linear import ALWAYS, NEVER, Condition, above, as_form, at_least


class Cell:
    """The points that meet some linear conditions."""

    __slots__ = ("basis", "faces", "known")

    def __init__(self, known: dict[Condition, int], faces: tuple[Condition, ...], basis: Any) -> None:
        self.known = known
        """What holds throughout, each with its number in order of discovery."""
        self.faces = faces
        """The conditions that define it. The other known ones follow from these."""
        self.basis = basis
        """The solver's, which gives a point inside. A checker has none."""


class Worst(NamedTuple):
    """The lowest low / high so far: ALG / OPT for a value, and OPT / ALG for a cost. The harder is the lesser."""

    ratio: Fraction
    unattained: bool

    def __str__(self) -> str:
        return f"{self.ratio}{'+' * self.unattained}"


class Judge(ABC):
    record: Worst | None = None

    def whole(self, variables: int) -> Cell:
        return Cell({ALWAYS: 0}, (), None)

    def tick(self) -> None:  # noqa: B027
        """A chance to give up."""

    def within(self, cell: Cell, *conditions: Condition) -> Cell | None:
        """The part of `cell` that meets the conditions, or None if that is shown to be empty."""
        known, new = cell.known, []
        for condition in conditions:
            if condition ^ 1 in known:
                return None
            if condition not in known and condition not in new:
                new.append(condition)
        if not new:
            return cell
        part = Cell(known.copy(), (*cell.faces, *new), cell.basis)
        for condition in new:
            part.known[condition] = len(part.known)
        return None if self.is_empty(part, new) else part

    def harder(self, low: Any, high: Any) -> tuple[Condition, ...]:
        """That low / high beats the record. It stays true if `low` falls or `high` rises, so bounds may stand in."""
        if self.record is None:
            return (above(high, 0),)
        ratio, unattained = self.record
        most, low = as_form(high) * ratio.numerator, as_form(low) * ratio.denominator
        return (above(high, 0), at_least(most, low)) if unattained else (above(most, low),)

    def is_hopeless(self, low: Any, high: Any) -> bool:
        """For two constants."""
        return NEVER in self.harder(low, high)

    @abstractmethod
    def is_empty(self, cell: Cell, new: Sequence[Condition]) -> bool:
        """`cell` has just gained the faces `new`."""

    @abstractmethod
    def close(self, cell: Cell, low: Any, high: Any) -> None:
        """A leaf: the algorithm and some offline solution give `low` and `high` throughout. None beats the record."""

    @abstractmethod
    def choose(self, count: int, best: Callable[[], int]) -> int:
        """One of `count` ways to go on, all sound. `best` picks a quick one, and needs the solver's point."""

    @abstractmethod
    def played(self, cell: Cell, episode: Any) -> None:
        """The algorithm has followed one path throughout `cell`."""
