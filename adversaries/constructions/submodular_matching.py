"""Hard instances for online submodular matching in a random order."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym.construction import Construction
from secgym.model.instance import Horizon, Instance
from secgym.player import Player
from secgym.validation import Whole

from .programmed_ties import programmed_instance
from .submodular_secretary import Count, one_big_values


class _Matching(Construction):
    problem = "submodular-matching"

    horizon: Horizon = 0

    def header(self) -> dict[str, Any]:
        return {"horizon": self.horizon or None}


class Star(_Matching):
    """The values of `one-big`, with every edge to one vertex. The ratio tends to ln(2)/2."""

    name = "star"

    n: Count = 7

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"edges": [{"to": 0, "value": value}]} for value in one_big_values(self.n))


class AllEqual(_Matching):
    """Equal edges to one vertex, which expose a tie rule that reads the arrival order."""

    name = "all-equal"

    n: Count = 7

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        return ({"edges": [{"to": 0, "value": 1}]} for _ in range(self.n))


class GreedyTriple(_Matching):
    """Three items, worth 3, from any of which the greedy black box gets 1: its edge blocks the others."""

    name = "greedy-triple"

    epsilon: Annotated[float, Field(ge=1e-9, le=0.1)] = 1e-6

    def header(self) -> dict[str, Any]:
        return super().header() | {
            "objective": {"type": "coverage", "weights": [1, 1, 1, 2 * self.epsilon, self.epsilon]}
        }

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        x, y, z = range(3)
        yield {"edges": [{"to": 0, "covers": [x]}, {"to": 1, "covers": [z, 3]}]}
        yield {"edges": [{"to": 1, "covers": [y]}, {"to": 2, "covers": [z, 4]}]}
        yield {"edges": [{"to": 2, "covers": [z]}]}


class ProgrammedTies(_Matching):
    """Tiny elements make the exact black box follow a table of matchings, annealed so that late edges are wasted."""

    name = "programmed-ties"
    quick = False

    n: Annotated[Whole, Field(ge=2, le=8)] = 7
    moves: Annotated[Whole, Field(ge=0)] = 300_000
    """The number of annealing steps."""

    def build(self, player: Player | None = None, seed: int = 0) -> Instance:
        weights, items = programmed_instance(self.n, max(self.n, self.horizon), self.moves, seed)
        return self.instance_of(items, objective={"type": "coverage", "weights": weights})
