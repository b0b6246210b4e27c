"""Any `OnlineProblem`, through its own rules. Bin packing and scheduling also have bounds on their optimum."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from secgym.model.assumptions import Bound, OneOf, Range
from secgym.online import problem as declared
from secgym.online.brute_force import States, brute_force
from secgym.online.instance import setting_values
from secgym.proofs.cells import Cell, Judge
from secgym.proofs.domain import Key, Numbers
from secgym.proofs.linear import Condition, as_form, at_least, exact
from secgym.proofs.model import Case, Model
from secgym.proofs.paths import Draw, Fork, Run, cannot_prove, even_law, paths


class Online(Model):
    """The optimum is the best of all sequences of listed moves."""

    def __init__(self, problem: Any, settings: Any, assumptions: Any) -> None:
        self.definition = definition = problem.instance.definition
        super().__init__(problem, settings, assumptions)
        if definition.has("is_legal") and definition.has("optimum") and not definition.shipped:
            raise cannot_prove(
                f"{problem.name} has both is_legal and optimum, so its optimum may use a move that is not listed, and "
                "a proof tries only the listed ones. If all are listed, leave out either method."
            )
        if self.random_order and definition.rules.optimum_depends_on_order is not False:
            raise cannot_prove(f"a proof in a random order needs optimum_depends_on_order = False in {problem.name}")

    def keys(self) -> dict[str, Key]:
        ranges = self.definition.item_ranges(setting_values(self.definition, self.settings))
        return {name: self._key(name, numbers) for name, numbers in ranges.items()}

    def _key(self, name: str, numbers: declared.Range) -> Key:
        """A whole key that nothing else limits, such as a page, takes the range of a search."""
        high = numbers.high
        is_assumed = any(
            isinstance(each, OneOf) or any("<" in bound.relation for bound in each.bounds)
            for each in self.assumptions
            if isinstance(each, OneOf | Range) and each.key == name
        )
        if numbers.whole and high is None and numbers.search and not is_assumed:
            high = numbers.search[1]
        is_open = numbers.positive and numbers.low <= 0
        low = Bound(">", exact(0)) if is_open else Bound(">=", exact(numbers.low))
        return Key((low,) if high is None else (low, Bound("<=", exact(high))), numbers.whole)

    def header(self) -> dict[str, Any]:
        fields = self.problem.instance.model_fields
        header = {key: value for key, value in self.settings if key in self.definition.settings and key in fields}
        return header | ({"order": "random"} if self.random_order else {})

    def view(self, index: int, item: Numbers) -> Any:
        return self.problem.instance.item_type(index, None, *item.values())  # type: ignore[attr-defined]

    def state(self, game: Any) -> Any:
        return [part for name, part in sorted(vars(game._state).items()) if name[0] != "_"]

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        for conditions, offline in self._solutions(judge, case):
            pair = (offline, limit) if self.is_cost else (limit, offline)
            if judge.within(cell, *conditions, *judge.harder(*pair)):
                return cell
        return None

    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        for conditions, offline in self._solutions(judge, case):
            if feasible := judge.within(cell, *conditions):
                self.close(judge, feasible, result, offline)

    def _solutions(self, judge: Judge, case: Case) -> Sequence[tuple[tuple[Condition, ...], Any]]:
        """Each offline solution's conditions and result. They are listed once for each judge, whose log needs them."""
        if case.optimum is None or case.optimum[0] is not judge:
            root = judge.within(judge.whole(case.unknowns.count), *case.unknowns.conditions)
            program = partial(self._offline, self.exact_instance(len(case.items)), case)
            found = {}
            for run, result in paths(judge, Fork(root), program) if root else ():
                if result is not None:
                    conditions = tuple(step for step in run.trail if not isinstance(step, Draw))
                    found[frozenset(conditions), id(result)] = conditions, result  # equal forms are one object
            case.optimum = judge, list(found.values())
        return case.optimum[1]

    def _offline(self, instance: Any, case: Case, run: Run) -> Any:
        """A draw picks each turn, so the paths are all the solutions. None is a dead end."""
        if case.unknowns.count == 1:
            return as_form(brute_force(instance, case.views).result)
        definition, state = self.definition, instance.new_state()
        states = States(definition)
        for item in case.views:
            definition.call(state, "begin_turn", item)
            if not (turns := list(states.turns(state, item))):
                return None
            state = turns[run.draw(even_law(len(turns))) if len(turns) > 1 else 0][1]
        return as_form(definition.result(state))


class BinPacking(Online):
    """A case also supposes the optimum. The sizes then have a known volume, and most paths can be cut short."""

    def choices(self, n: int, reads_index: bool) -> Iterator[Any]:
        return ((choice, bins) for choice in self.domain.choices(n) for bins in range(1, n + 1))

    def case(self, choice: Any) -> Case:
        case = super().case(choice[0])
        case.optimum = choice[1]
        volume = sum(item.size for item in case.views)
        case.unknowns.require(volume, "<=", as_form(self.settings.capacity) * case.optimum)
        return case

    def is_hopeless(self, judge: Judge, case: Case, game: Any) -> bool:
        return judge.is_hopeless(case.optimum, len(game._state.loads) + len(case.views) - game.round + 1)

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        return judge.within(cell, *judge.harder(case.optimum, limit))

    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        _share_out(self, judge, case, cell, result, case.optimum, self.settings.capacity)


class Scheduling(Online):
    """The optimum is one more unknown, which no job and no mean load exceeds."""

    def case(self, choice: Any) -> Case:
        case = super().case(choice)
        case.optimum = case.unknowns.new()
        return case

    def promising(self, judge: Judge, case: Case, cell: Cell, limit: Any) -> Cell | None:
        sizes, makespan = [item.size for item in case.views], case.optimum
        bounds = [at_least(makespan * self.settings.machines, sum(sizes)), *[at_least(makespan, s) for s in sizes]]
        return judge.within(cell, *bounds, *judge.harder(makespan, limit))

    def against_optimum(self, judge: Judge, case: Case, cell: Cell, result: Any) -> None:
        for cost in result if isinstance(result, list) else [result]:
            if rest := self.promising(judge, case, cell, cost):
                _share_out(self, judge, case, rest, cost, self.settings.machines, case.optimum)

    def result(self, game: Any) -> Any:
        """The largest load keeps to a ratio if each does, and finding it would multiply the paths."""
        return game._state.loads


def _share_out(model: Model, judge: Judge, case: Case, cell: Cell, cost: Any, places: int, capacity: Any) -> None:
    """Branch on the place of each item. The places are alike, so a new one is always the next.

    Large items rule out most, so they go first. Unless the sizes fall, the last ones tend to be those.
    """
    sizes = [item.size for item in case.views]
    if any(order.kind == "falling" for order in model.domain.orders):
        sizes.reverse()
    capacity = as_form(capacity)

    def branch(cell: Cell, left: int, loads: tuple[Any, ...]) -> None:
        if not left:
            return judge.close(cell, case.optimum, cost)
        size = sizes[left - 1]
        for place in range(min(len(loads) + 1, places)):
            load = loads[place] + size if place < len(loads) else size
            if part := judge.within(cell, *judge.harder(case.optimum, cost), at_least(capacity, load)):
                branch(part, left - 1, (*loads[:place], load, *loads[place + 1 :]))
        return None

    branch(cell, len(sizes), ())
