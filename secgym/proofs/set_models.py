"""`vector-packing` and `submodular-secretary` with a linear objective.

Their games count weights in integer units and add values with `math.fsum`. The twins here inherit every rule, and
change only that arithmetic.
"""

import itertools
import math
import sys
from collections.abc import Collection, Iterator
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from secgym.base.packing import PackingItem
from secgym.model.assumptions import Bound
from secgym.objectives.sets import Linear as LinearObjective
from secgym.objectives.sets import Option
from secgym.problems.submodular_secretary.rules import SecretaryGame
from secgym.problems.vector_packing.rules import VectorGame
from secgym.proofs import linear
from secgym.proofs.cells import Cell, Judge
from secgym.proofs.domain import Key, Numbers, Unknowns
from secgym.proofs.linear import as_form, at_least, exact
from secgym.proofs.model import Case, Model
from secgym.proofs.paths import cannot_prove

_NOT_NEGATIVE = Bound(">=", Fraction(0))
_MOST_SUPPORTS = 1000


class ReadsIndex(Exception):
    """The algorithm can tell items apart by their place in the file, so their values cannot be taken as sorted."""


class _Sum(LinearObjective):
    def value(self, options: Collection[Option]) -> float:
        return sum([option.value for option in options], 0.0)


_SUM = _Sum()


class _SetModel(Model):
    def __init__(self, problem: Any, settings: Any, assumptions: Any) -> None:
        if settings.objective != "linear":
            raise cannot_prove(f"a proof needs a linear objective, and not {settings.objective}")
        super().__init__(problem, settings, assumptions)

    def exact_instance(self, n: int) -> Any:
        instance = super().exact_instance(n)
        instance.__dict__["objective"] = _SUM
        return instance

    def state(self, game: Any) -> Any:
        return [option.index for option in game._held]


class _PackingItem(PackingItem):
    """Its hash is fixed, so that a set of items has the same order when a proof is checked."""

    __slots__ = ()

    def __hash__(self) -> int:
        return self.index


class _VectorTwin(VectorGame):
    """An item's `_units` are its weights themselves."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._limit = 1

    def load(self, dimension: int) -> float:
        return self._used.get(dimension, 0.0)

    def _obstacle(self, option: PackingItem) -> str:
        return "it does not fit"


class VectorPacking(_SetModel):
    def keys(self) -> dict[str, Key]:
        if self.random_order:
            raise cannot_prove("a proof of vector-packing needs the adversarial order")
        dimensions = self.settings.constraints
        sizes = range(1, min(self.settings.k or dimensions, dimensions) + 1)
        subsets = (support for size in sizes for support in itertools.combinations(range(dimensions), size))
        if len(supports := list(itertools.islice(subsets, _MOST_SUPPORTS + 1))) > _MOST_SUPPORTS:
            raise cannot_prove("each set of dimensions that an item may use is a case, and there are too many")
        weight = Bound(">", Fraction(0)), Bound("<=", 1 - exact(self.settings.slack))
        return {"value": Key((_NOT_NEGATIVE,)), "weight": Key(weight, supports=supports)}

    def header(self) -> dict[str, Any]:
        return {"dimensions": self.settings.constraints, "slack": self.settings.slack}

    def rules(self) -> type[VectorGame]:
        return _VectorTwin

    def view(self, index: int, item: Numbers) -> Any:
        weight = item["weight"]
        return _PackingItem(index, None, item["value"], frozenset(), (), MappingProxyType(weight), (*weight.items(),))

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        ceilings = [sum(item.value for item in case.views)]
        if (density := self.domain.most_per("value", "weight")) is not None and density >= 0:
            ceilings.append(as_form(density * self.settings.constraints))
        return judge.within(cell, *[each for ceiling in ceilings for each in judge.harder(limit, ceiling)])

    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        """Branch on whether each item is in the solution, last first. The bound takes the undecided ones as free."""
        undecided = [*itertools.accumulate((item.value for item in case.views), initial=as_form(0))]

        def branch(cell: Cell, left: int, value: Any, loads: dict[int, Any]) -> None:
            if not left:
                return self.close(judge, cell, result, value)
            item = case.views[left - 1]
            added = {place: loads.get(place, 0) + weight for place, weight in item._units}
            if inside := judge.within(cell, *[at_least(1, load) for load in added.values()]):
                branch(inside, left - 1, value + item.value, loads | added)
            if outside := judge.within(cell, *judge.harder(result, value + undecided[left - 1])):
                branch(outside, left - 1, value, loads)
            return None

        if rest := self.promising(judge, case, cell, result):
            branch(rest, len(case.views), as_form(0), {})


class _Option(Option):
    __slots__ = ()

    def __hash__(self) -> int:
        return _INDEX.__get__(self)


_INDEX = vars(Option)["index"]


class _Anonymous(_Option):
    """An item whose index only the rules may read."""

    __slots__ = ()

    def _index(self) -> int:
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("secgym.") and linear.listeners:
            linear.listeners[-1].stop(ReadsIndex())
        return _INDEX.__get__(self)

    index = property(_index, _INDEX.__set__)


class _SecretaryTwin(SecretaryGame):
    def _option(self, item: Any) -> Any:
        if not isinstance(item, Option) and type(self._arrived[0] if self._arrived else None) is _Anonymous:
            linear.listeners[-1].stop(ReadsIndex())
        return super()._option(item)


class Secretary(_SetModel):
    """A case is a ranking of the values, and its unknowns are the gaps between them. The optimum is then linear.

    One ranking stands for all, unless the algorithm reads an index or the order of the file is assumed.
    """

    is_cumulative = False

    def keys(self) -> dict[str, Key]:
        if self.settings.horizon > self.settings.n:
            raise cannot_prove("a proof takes no horizon: its n items may already be worthless")
        return {"value": Key((_NOT_NEGATIVE,))}

    def header(self) -> dict[str, Any]:
        return {"k": self.settings.k}

    def rules(self) -> type[SecretaryGame]:
        return _SecretaryTwin

    def view(self, index: int, item: Numbers) -> Any:
        return _Option(index, None, item["value"], frozenset(), ())

    def choices(self, n: int, reads_index: bool) -> Iterator[Any]:
        is_anonymous = not reads_index and all(order.kind == "distinct" for order in self.domain.orders)
        numbers = [shape["value"] for shape in reversed(self.domain.shapes)]
        for falling in itertools.combinations_with_replacement(numbers, n):
            for ranks in itertools.islice(itertools.permutations(range(n)), 1 if is_anonymous else math.factorial(n)):
                yield falling, ranks, is_anonymous

    def case(self, choice: Any) -> Case:
        falling, ranks, is_anonymous = choice
        unknowns = Unknowns()
        if falling[0] is None:
            falling = [*itertools.accumulate(unknowns.new() for _ in ranks)][::-1]
        values = [as_form(value) for value in falling]
        items = [{"value": values[rank]} for rank in ranks]
        self.domain.constrain(items, unknowns)
        for larger, smaller in itertools.pairwise(values if self.domain.is_distinct("value") else ()):
            unknowns.require(larger, ">", smaller)
        case = self.case_of(unknowns, items)
        if is_anonymous:
            case.views = [_Anonymous(view.index, None, view.value, frozenset(), ()) for view in case.views]
        case.optimum = sum(values[: self.settings.k])
        return case

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        return judge.within(cell, *judge.harder(limit, case.optimum))

    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        self.close(judge, cell, result, case.optimum)
