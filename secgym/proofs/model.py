"""What a proof needs of a problem: its cases, its game on linear forms, and the ways in which the optimum may go."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from secgym.base.common_settings import asks_random_order
from secgym.base.problem import Problem
from secgym.model.assumptions import Assumption, check_keys
from secgym.model.game import Game
from secgym.model.instance import Instance
from secgym.proofs.cells import Cell, Judge
from secgym.proofs.domain import Domain, Key, Numbers, Unknowns
from secgym.proofs.linear import Linear, float_at
from secgym.validation import validated


@dataclass
class Case:
    """Instances of one size whose numbers are linear in the same unknowns."""

    unknowns: Unknowns
    items: list[Numbers]
    views: list[Any]
    optimum: Any = None
    """What the model knows or supposes of it."""


class Model(ABC):
    is_cumulative = True
    """Whether a size includes the smaller ones. If not, they are among its instances, as items that are worthless."""

    def __init__(self, problem: Problem, settings: Any, assumptions: Sequence[Assumption]) -> None:
        self.problem, self.settings, self.assumptions = problem, settings, assumptions
        self.is_cost = problem.sense == "min"
        self.random_order = problem.random_order or asks_random_order(settings)
        keys = self.keys()
        check_keys(assumptions, keys)
        self.domain = Domain(keys, assumptions)

    @abstractmethod
    def keys(self) -> dict[str, Key]: ...

    @abstractmethod
    def header(self) -> dict[str, Any]:
        """An instance's keys, but for its items."""

    @abstractmethod
    def view(self, index: int, item: Numbers) -> Any: ...

    @abstractmethod
    def state(self, game: Any) -> Any:
        """Numbers and nested lists that a replay on floats must end with too."""

    @abstractmethod
    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        """Close a leaf for each solution that may be optimal somewhere in `cell`, where the algorithm gets `result`."""

    def rules(self) -> type[Game[Any, Any]]:
        return self.problem.game

    def result(self, game: Any) -> Any:
        """Of a finished game, for `against_optimum` alone: no expectation is taken of it."""
        return game.value()

    def choices(self, n: int, reads_index: bool) -> Iterator[Any]:
        """What sets each case apart. It is quick to list."""
        return self.domain.choices(n)

    def case(self, choice: Any) -> Case:
        unknowns = Unknowns()
        return self.case_of(unknowns, self.domain.items(choice, unknowns))

    def case_of(self, unknowns: Unknowns, items: list[Numbers]) -> Case:
        return Case(unknowns, items, [self.view(index, item) for index, item in enumerate(items)])

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        """Cut `cell` down to where the record may fall, given that the algorithm does no worse than `limit`."""
        return cell

    def is_hopeless(self, judge: Judge, case: Case, game: Any) -> bool:
        """As an item arrives: whether nothing that the algorithm goes on to do can beat the record."""
        return False

    def close(self, judge: Judge, cell: Cell, result: Any, offline: Any) -> None:
        judge.close(cell, *((offline, result) if self.is_cost else (result, offline)))

    def exact_instance(self, n: int) -> Instance:
        """What the game reads its settings from. Exact arithmetic needs no tolerance."""
        instance = self.instance([]).replace()
        instance.__dict__.update(tolerance_scale=0.0, arrivals=n)
        return instance

    def instance(self, items: list[dict[str, Any]]) -> Instance:
        return validated(self.problem.instance, self.header() | {"items": items})


def items_at(case: Case, point: Sequence[int]) -> list[dict[str, Any]]:
    """The items of a case's instance, in floats."""

    def plain(number: Any) -> Any:
        if isinstance(number, dict):
            return {key: plain(part) for key, part in number.items()}
        return float_at(number, point) if type(number) is Linear else number

    return [plain(item) for item in case.items]
