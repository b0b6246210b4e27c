"""An algorithm's expected value over orders and coins, as a function of the unknowns.

Each order gives a decision tree, and the expectation is their weighted sum. A branch and bound splits the instances on
the trees' conditions until the sum is linear. No variable is negative, so a tree is never less than the least
coefficients of its leaves. A cost is negated, so that the same bound serves.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Any

from secgym.proofs.cells import Cell, Judge
from secgym.proofs.linear import Condition, Exact, Linear, form, holds_at, terms_of
from secgym.proofs.paths import Draw, Law

Path = tuple[Sequence[Condition | Draw], Any]
"""A trail, and the value at its end."""


class Tree:
    """A leaf has no `children`. A split has two, for its `condition` and the negation. A draw has a `law`."""

    __slots__ = ("children", "condition", "floor", "is_linear", "law", "restrictions")

    def __init__(self, floor: tuple[Exact, ...], children: tuple["Tree", ...], condition: Condition, law: Law) -> None:
        self.floor, self.children, self.condition, self.law = floor, children, condition, law
        self.is_linear = not children
        self.restrictions: dict[Condition, Tree] = {}

    def first_condition(self) -> Condition:
        return self.condition or next(child for child in self.children if child.children).first_condition()

    def at(self, point: Sequence[int]) -> Exact:
        if self.condition:
            return self.children[not holds_at(self.condition, point)].at(point)
        if self.law:
            return sum(chance * child.at(point) for chance, child in zip(self.law, self.children, strict=True))
        return sum(map(mul, self.floor, point))


class Expectation:
    def __init__(self, variables: int, is_cost: bool) -> None:
        self._variables, self._sign = variables, -1 if is_cost else 1
        self._trees: dict[Any, Tree] = {}
        """Equal trees are one object."""
        self._orders: Counter[Tree] = Counter()

    def add_order(self, paths: list[Path]) -> None:
        self._orders[self._tree(paths, 0)] += 1

    def split(
        self,
        judge: Judge,
        cell: Cell,
        bound: Callable[[Cell, Linear], Cell | None],
        leaf: Callable[[Cell, Linear], None],
    ) -> None:
        """Call `leaf` on each cell where the expectation is linear. `bound` cuts a cell down, given a limit on it."""
        orders = self._orders.total()
        chances: dict[Tree, Fraction] = {}
        todo = [(tree, Fraction(count, orders)) for tree, count in self._orders.items()]
        while todo:
            tree, chance = todo.pop()
            if tree.law:
                todo += [(child, chance * share) for child, share in zip(tree.children, tree.law, strict=True)]
            else:
                chances[tree] = chances.get(tree, 0) + chance
        scale = math.lcm(*[chance.denominator for chance in chances.values()])
        nothing: list[Exact] = [0] * self._variables
        stack = [(cell, nothing, [(tree, int(chance * scale)) for tree, chance in chances.items()], 0)]
        while stack:
            cell, settled, weighted, condition = stack.pop()
            live: dict[Tree, int] = {}
            for tree, weight in weighted:
                tree = self._restricted(tree, condition) if condition else tree
                live[tree] = live.get(tree, 0) + weight
            settled = _added(settled, [(tree, weight) for tree, weight in live.items() if tree.is_linear])
            weighted = [(tree, weight) for tree, weight in live.items() if not tree.is_linear]
            floor = enumerate(_added(settled, weighted))
            limit = form((place, Fraction(self._sign * part, scale)) for place, part in floor)
            if not weighted:
                leaf(cell, limit)
            elif rest := bound(cell, limit):
                chosen = judge.choose(len(weighted), partial(_loosest, weighted, rest))
                condition = weighted[chosen][0].first_condition()
                for side in (condition, condition ^ 1):
                    if part := judge.within(rest, side):
                        stack.append((part, settled, weighted, side))

    def _tree(self, paths: list[Path], depth: int) -> Tree:
        trail, value = paths[0]
        if len(trail) == depth:
            terms = terms_of(value)
            if (found := self._trees.get(("value", terms))) is None:
                parts = dict(terms)
                found = self._leaf(tuple(self._sign * parts.get(place, 0) for place in range(self._variables)))
                self._trees["value", terms] = found
            return found
        branches: dict[int, list[Path]] = {}
        for path in paths:
            step = path[0][depth]
            branches.setdefault(step.outcome if isinstance(step, Draw) else step & 1, []).append(path)
        children = tuple(self._tree(branches[branch], depth + 1) for branch in range(len(branches)))
        step = trail[depth]
        return self._node(children, 0, step.law) if isinstance(step, Draw) else self._node(children, step & ~1, ())

    def _leaf(self, parts: tuple[Exact, ...]) -> Tree:
        return self._trees.setdefault(parts, Tree(parts, (), 0, ()))

    def _node(self, children: tuple[Tree, ...], condition: Condition, law: Law) -> Tree:
        if all(child is children[0] for child in children):
            return children[0]
        key = children, condition, tuple(chance.as_integer_ratio() for chance in law)
        if (found := self._trees.get(key)) is None:
            columns = zip(*[child.floor for child in children], strict=True)
            floor = tuple(sum(map(mul, law, column)) if law else min(column) for column in columns)
            is_linear = law and all(child.is_linear for child in children)
            found = self._trees[key] = self._leaf(floor) if is_linear else Tree(floor, children, condition, law)
        return found

    def _restricted(self, tree: Tree, condition: Condition) -> Tree:
        """The tree where `condition` holds."""
        if tree.is_linear:
            return tree
        found = tree.restrictions.get(condition)
        if found is None:
            if tree.condition == condition & ~1:
                found = tree.children[condition & 1]
            else:
                children = tuple([self._restricted(child, condition) for child in tree.children])
                found = tree if children == tree.children else self._node(children, tree.condition, tree.law)
            tree.restrictions[condition] = found
        return found


def _added(total: list[Exact], weighted: Iterable[tuple[Tree, int]]) -> list[Exact]:
    floors: dict[tuple[Exact, ...], int] = {}
    for tree, weight in weighted:
        floors[tree.floor] = floors.get(tree.floor, 0) + weight
    for floor, weight in floors.items():
        total = [own + weight * part for own, part in zip(total, floor, strict=True)]
    return total


def _loosest(weighted: list[tuple[Tree, int]], cell: Cell) -> int:
    """A tree whose first condition is behind most of the bound's slack at the cell's point."""
    point, votes = cell.basis.point, dict[Condition, Any]()
    conditions = [tree.first_condition() for tree, _ in weighted]
    for (tree, weight), condition in zip(weighted, conditions, strict=True):
        slack = tree.at(point) - sum(map(mul, tree.floor, point))
        votes[condition] = votes.get(condition, 0) + weight * slack + 1
    return conditions.index(max(votes, key=votes.__getitem__))
