"""`sample-and-resolve` for `submodular-matching`.

For speed it has a kernel (the same rule compiled by numba) and a shortcut (its exact expected value, without playing
every order).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled, Shortcut
from secgym.arrays import Ints
from secgym.base.set_instance import TIE
from secgym.base.set_kernels import SetArrays, accept, earned, fits, new_hand
from secgym.coins import State
from secgym.kernels import kernel
from secgym.model.optimum import Optimum
from secgym.objectives.sets import Option
from secgym.problems.submodular_matching.instance import Edge, MatchingInstance, Vertex
from secgym.problems.submodular_matching.rules import MatchingGame
from secgym.validation import Probability

from ..common.black_boxes import exact_solution, greedy_solution
from ..common.resolving import compiled_resolving, resolving_shortcut
from ..common.sample import sample_size
from .best_matching import best_matching


@dataclass
class SampleAndResolve(Algorithm):
    """After a sample, take the edge that an offline black box gives the new vertex, if its other end is free.

    Algorithm 2 of Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear
    Constraints". A vertex that the box leaves unmatched is rejected, which the text leaves open. The sample and the
    box are as for the secretary problem. The bound is not the printed alpha / 4, whose proof gives later rounds an
    earlier round's chance of being feasible, but that proof repaired: it tends to 0.207 alpha.
    """

    problem = "submodular-matching"
    name = "sample-and-resolve"
    guarantee = "Theorem 10 repaired, for p = 1/2 and n >= 5: 0.207 to 0.25, times 1/3 (linear: 1/2) for the greedy box"

    blackbox: Literal["exact", "greedy"] = "exact"
    p: Probability = 0.5

    def arrive(self, item: Vertex, game: MatchingGame) -> None:
        if game.round > sample_size(self.p, game.n) and item.edges:
            for edge in self.box(game):
                if edge in item.edges and game.fits(edge):
                    game.accept(edge)

    def box(self, game: MatchingGame) -> list[Option]:
        def disjoint(edge: Edge, chosen: Sequence[Edge]) -> bool:
            return all(edge.item != other.item and edge.to != other.to for other in chosen)

        edges = sorted((edge for vertex in game.arrived for edge in vertex.edges), key=lambda edge: edge.index)
        if self.blackbox == "greedy":
            return greedy_solution(game, edges, disjoint)
        if game.linear:
            return _heaviest_matching([edge for edge in edges if edge.value > 0], game.tolerance(TIE))
        return exact_solution(game, edges, disjoint, min(len({e.item for e in edges}), len({e.to for e in edges})))

    def bound(self, instance: MatchingInstance, optimum: Optimum) -> Bound:
        if self.p != 0.5 or instance.arrivals < 5:
            return Bound(None, "Theorem 10 needs p = 1/2 and at least 5 arrivals")
        alpha = 1.0 if self.blackbox == "exact" else 1 / 2 if instance.objective.type == "linear" else 1 / 3
        return Bound(alpha * _theorem_10(instance.arrivals), "Kesselheim and Tönnis, Theorem 10, repaired")

    def compiled(self, instance: MatchingInstance) -> Compiled:
        if self._solves_by_paths(instance):
            seconds = costs.resolve_matching_by_paths(len(instance.items), len(instance.option_records), instance.most)
            return Compiled(_play_linear, (instance.table, sample_size(self.p, instance.arrivals)), seconds)
        return compiled_resolving(instance, sample_size(self.p, instance.arrivals), self.blackbox == "exact")

    def shortcut(self, instance: MatchingInstance) -> Shortcut | None:
        return resolving_shortcut(instance, sample_size(self.p, instance.arrivals), self.blackbox == "exact")

    def plain_seconds(self, instance: MatchingInstance) -> float:
        items, edges = len(instance.items), len(instance.option_records)
        if self._solves_by_paths(instance):
            solving = costs.resolve_matching_by_paths(items, edges, instance.most)
            return solving + costs.resolve_matching_plain(instance.arrivals, items, edges, 1, False)
        return costs.resolve_matching_plain(instance.arrivals, items, edges, instance.most, self.blackbox == "exact")

    def faster_option(self) -> str | None:
        return "--param blackbox=greedy" if self.blackbox == "exact" else None

    def _solves_by_paths(self, instance: MatchingInstance) -> bool:
        return self.blackbox == "exact" and instance.objective.type == "linear"


def _heaviest_matching(edges: Sequence[Edge], tie: float) -> list[Option]:
    numbers: dict[int, int] = {}
    left = np.array([numbers.setdefault(~edge.item, len(numbers)) for edge in edges], np.int64)
    right = np.array([numbers.setdefault(edge.to, len(numbers)) for edge in edges], np.int64)
    chosen = best_matching(left, right, np.array([edge.value for edge in edges], np.float64), len(numbers), tie)
    return [edge for edge, is_chosen in zip(edges, chosen, strict=True) if is_chosen]


@kernel
def _play_linear(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    """With the exact box. An edge loads two constraints, which number its ends."""
    table, sampled = data
    first, alone, ends = table.first, table.worths.alone, table.loads.row
    hand, arrived, weights = new_hand(table), np.zeros(len(first), np.int64), np.zeros(len(alone))
    left, right, edges = np.zeros(len(alone), np.int64), np.zeros(len(alone), np.int64), np.zeros(len(alone), np.int64)
    for turn, item in enumerate(order):
        arrived[item], has_free_edge = 1, False
        for edge in range(first[item], first[item + 1]):
            has_free_edge |= alone[edge] > 0 and fits(table, hand, edge)
        if turn < sampled or not has_free_edge:
            continue
        count = 0
        for vertex in range(len(first) - 1):
            for edge in range(first[vertex], first[vertex + 1]):
                if arrived[vertex] and alone[edge] > 0:
                    edges[count], weights[count] = edge, alone[edge]
                    left[count], right[count] = ends[2 * edge], ends[2 * edge + 1]
                    count += 1
        chosen = best_matching(left[:count], right[:count], weights[:count], table.loads.rows, table.tie)
        for place in range(count):
            if chosen[place] and first[item] <= edges[place] < first[item + 1] and fits(table, hand, edges[place]):
                accept(table, hand, edges[place])
    return earned(table, hand)


@lru_cache(maxsize=64)
def _theorem_10(arrivals: int) -> float:
    return _recursion(arrivals, sample_size(0.5, arrivals))


@kernel
def _recursion(arrivals: int, sampled: int) -> float:
    onward = 0.0
    for round_ in range(arrivals, sampled, -1):
        onward = sampled / (arrivals * (round_ - 1)) + (1 - (arrivals - 1) / (round_ * (round_ - 1))) * onward
    return onward
