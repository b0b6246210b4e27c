"""The adversary's strategy as a file: an instance whose items are the kinds, with one more key, `strategy`."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from secgym.construction import Construction
from secgym.errors import BadInput
from secgym.files.disk import PathLike, read_json
from secgym.files.instances import load, save_strategy
from secgym.model.instance import Instance
from secgym.proofs.minimax.frozen import frozen
from secgym.proofs.minimax.game import FiniteGame, History
from secgym.proofs.minimax.playing import DistributionConstruction, TreeConstruction
from secgym.proofs.minimax.size import MOST_ARRIVALS
from secgym.validation import Index, Probability, Record, Whole, validated

KEY = "strategy"
Arrivals = Annotated[Whole, Field(ge=1, le=MOST_ARRIVALS)]


class Node(Record):
    """After the kinds that have `arrived`, with the algorithm in `state` and at `value`: what to `send`, or None."""

    arrived: tuple[Index, ...]
    state: Annotated[Any, AfterValidator(frozen)]
    value: float
    send: Index | None


class Draw(Record):
    """An instance, as the kind of each item, and its chance."""

    chance: Probability
    kinds: tuple[Index, ...]


class Claim(Record):
    """What is under the key `strategy`."""

    format: Literal["secgym-strategy/1"] = "secgym-strategy/1"
    n: Arrivals
    assumptions: tuple[str, ...] = ()
    ratio: float | None
    """None if it is unbounded."""
    tree: tuple[Node, ...] | None = None
    distribution: tuple[Draw, ...] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.tree is None) == (self.distribution is None):
            raise ValueError("it needs either a tree or a distribution")
        return self


class _Attached(Record):
    strategy: Claim


@dataclass(frozen=True)
class Strategy:
    """What `minimax` returns: no algorithm does better than `ratio` against `n` copies of the items of `kinds`."""

    kinds: Instance
    claim: Claim

    @property
    def ratio(self) -> float:
        """Infinite if no algorithm has a bounded ratio."""
        return math.inf if self.claim.ratio is None else self.claim.ratio

    @property
    def n(self) -> int:
        return self.claim.n

    @property
    def randomised(self) -> bool:
        """Whether it is a distribution, which binds randomised algorithms too. Otherwise it is a tree."""
        return self.claim.distribution is not None

    @property
    def statement(self) -> dict[str, str]:
        """What the ratio means, as labelled lines."""
        items = f"{self.n} items in random order" if self.kinds.random_order else f"up to {self.n} items"
        who = "algorithm, even with coins," if self.randomised else "deterministic algorithm"
        lines = {"for all": f"no {who} does better on {items} of these kinds"}
        return lines | ({"assuming": "; ".join(self.claim.assumptions)} if self.claim.assumptions else {})

    def save(self, path: PathLike) -> None:
        unused = "tree" if self.randomised else "distribution"
        save_strategy(self.kinds, path, self.claim.model_dump(mode="json", exclude={unused}))

    def construction(self) -> Construction:
        """What `construct` and `evaluate_construction` take in place of a name."""
        return (DistributionConstruction if self.randomised else TreeConstruction)(strategy=self)

    def new_game(self) -> FiniteGame:
        return FiniteGame(self.kinds, self.n, self.claim.assumptions)

    @cached_property
    def sends(self) -> dict[tuple[History, Any, float], int | None]:
        """The tree, by what has arrived, the state and the value."""
        return {(node.arrived, node.state, node.value): node.send for node in self.claim.tree or ()}

    @cached_property
    def chances(self) -> dict[History, float]:
        chances: dict[History, float] = {}
        for draw in self.claim.distribution or ():
            history = tuple(sorted(draw.kinds)) if self.kinds.random_order else draw.kinds
            chances[history] = chances.get(history, 0.0) + draw.chance
        return chances


StrategyLike = Strategy | PathLike


def is_strategy(source: object) -> bool:
    """Whether it is a `Strategy`, or a file that holds one."""
    if not (isinstance(source, str | os.PathLike) and os.path.isfile(source)):
        return isinstance(source, Strategy)
    data = read_json(source)
    return isinstance(data, dict) and isinstance(data.get(KEY), dict)


def read_strategy(source: StrategyLike) -> Strategy:
    if isinstance(source, Strategy):
        return source
    kinds, data = load(source), read_json(source)
    if KEY not in data:
        raise BadInput(f"{source}: it has no '{KEY}'. `secgym minimax` writes one")
    try:
        return Strategy(kinds, validated(_Attached, {KEY: data[KEY]}).strategy)
    except BadInput as error:
        raise BadInput(f"{source}: {error}") from None
