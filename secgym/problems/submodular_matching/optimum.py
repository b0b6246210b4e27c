"""The best offline matching.

Its record (the *witness*) lists [item, to] pairs. If an item has several edges to that vertex, a third number gives the
place.
"""

from secgym.base.problem import distinct_items
from secgym.base.set_optimum import best_packing
from secgym.errors import BadInput
from secgym.model.game import Move
from secgym.model.optimum import Witness

from .instance import MatchingInstance


def solve(instance: MatchingInstance, seconds: float) -> tuple[Witness, float | None]:
    numbers, upper_bound = best_packing(instance, seconds)
    witness = []
    for edge in (instance.options[number] for number in numbers):
        siblings = instance.views[edge.item].edges
        parallel = sum(other.to == edge.to for other in siblings) > 1
        witness.append([edge.item, edge.to, siblings.index(edge)] if parallel else [edge.item, edge.to])
    return witness, upper_bound


def witness_moves(instance: MatchingInstance, witness: Witness) -> list[Move]:
    for pair in witness:
        if not isinstance(pair, list) or len(pair) not in (2, 3):
            raise BadInput(f"the witness should list [item, to] pairs, and has {pair!r}")
    distinct_items(instance, [pair[0] for pair in witness])
    moves = []
    for item, to, *place in witness:
        edges = [edge for at, edge in enumerate(instance.views[item].edges) if edge.to == to and place in ([], [at])]
        if not edges:
            raise BadInput(f"the witness matches item {item} to vertex {to!r}, and there is no such edge")
        moves.append(Move("match", item, edges[0].to, edge=edges[0].index))
    return moves
