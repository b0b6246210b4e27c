"""Following every path of a program that compares linear forms and draws coins. It is run afresh for each path."""

import math
import operator
import traceback
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from secgym.errors import BadInput
from secgym.proofs import linear
from secgym.proofs.cells import Cell, Judge
from secgym.proofs.linear import Condition

T = TypeVar("T")
Law = tuple[Fraction, ...]
"""The chance of each outcome of a draw."""
Splits = dict[tuple[Cell, Condition], tuple[Cell | None, Cell | None]]
"""The two sides of a condition in a cell. Programs that make the same comparisons, as orders do, can share them."""
_PACKAGE = str(Path(__file__).parents[1])
_CHANCE_ROUNDING = 1e-15
"""A chance is usually computed in a few steps, each of which rounds."""


class Draw(NamedTuple):
    law: Law
    outcome: int


class Fork(NamedTuple):
    """Where a path begins: its cell, and the conditions and draws that set it apart, in order."""

    cell: Cell
    trail: tuple[Condition | Draw, ...] = ()


class Stop(BaseException):
    """Ends a run from inside an algorithm. The run remembers why, so not even a bare `except` can hide it."""


def cannot_prove(cause: str) -> BadInput:
    return BadInput(f"{cause}\n`secgym search` has no such limit, though it finds bad instances and proves no bound.")


def cannot_follow(what: str, frames: Sequence[traceback.FrameSummary]) -> BadInput:
    """Names the innermost line that is neither secgym's nor a library's."""
    library = (_PACKAGE, "<", str(Path(traceback.__file__).parent))
    own = [each for each in frames if not each.filename.startswith(library) and "site-packages" not in each.filename]
    frame = (own or frames)[-1]
    return cannot_prove(f"a proof cannot follow {what}:\n  {frame.filename}, line {frame.lineno}\n    {frame.line}")


class ScriptedCoins:
    """`game.coins` with exact chances. `draw` gives the outcome for a law."""

    def __init__(self, draw: Callable[[Law], int]) -> None:
        self._draw = draw

    def flip(self, chance: float = 0.5) -> bool:
        return bool(self.binomial(1, chance))

    def pick(self, count: int) -> int:
        if count < 1:
            raise ValueError(f"cannot pick one of {count} outcomes")
        return self._draw(even_law(operator.index(count))) if count > 1 else 0

    def choice(self, options: Sequence[T]) -> T:
        return options[self.pick(len(options))]

    def binomial(self, trials: int, chance: float = 0.5) -> int:
        chance = float(chance)
        if trials < 0 or not -1e-9 <= chance <= 1 + 1e-9:
            raise ValueError(f"cannot flip {trials} coins with a chance of {chance}")
        if chance <= 0 or chance >= 1 or not trials:
            return trials * (chance >= 1)
        return self._draw(_binomial_law(operator.index(trials), chance))

    def uniform(self) -> float:
        linear.listeners[-1].refuse("`coins.uniform()`, which has infinitely many outcomes")


@lru_cache(maxsize=256)
def even_law(count: int) -> Law:
    return (Fraction(1, count),) * count


@lru_cache(maxsize=256)
def _binomial_law(trials: int, chance: float) -> Law:
    p = linear.exact(chance, _CHANCE_ROUNDING)
    return tuple(math.comb(trials, heads) * p**heads * (1 - p) ** (trials - heads) for heads in range(trials + 1))


class Run:
    """One path. Wherever another is possible, it takes the first and leaves the other in `forks`."""

    def __init__(self, judge: Judge, start: Fork, forks: list[Fork], splits: Splits | None = None) -> None:
        self.cell, self.trail = start
        self.tied = False
        """Whether it has compared equal forms, which floats may round apart."""
        self._judge, self._forks, self._splits = judge, forks, {} if splits is None else splits
        self._script = [step for step in reversed(self.trail) if isinstance(step, Draw)]
        self._stopped: BaseException | None = None

    @property
    def draws(self) -> list[Draw]:
        return [step for step in self.trail if isinstance(step, Draw)]

    def decide(self, condition: Condition) -> bool:
        known = self.cell.known
        if condition in known:
            return True
        if condition ^ 1 in known:
            return False
        cell, judge = self.cell, self._judge
        if (sides := self._splits.get((cell, condition))) is None:
            try:
                sides = judge.within(cell, condition), judge.within(cell, condition ^ 1)
            except BaseException as error:
                self.stop(error)
            self._splits[cell, condition], self._splits[cell, condition ^ 1] = sides, sides[::-1]
        yes, no = sides
        if yes is None or no is None:
            known[condition ^ (yes is None)] = len(known)
            return yes is not None
        self._forks.append(Fork(no, (*self.trail, condition ^ 1)))
        self.cell, self.trail = yes, (*self.trail, condition)
        return True

    def draw(self, law: Law) -> int:
        if self._script:
            earlier = self._script.pop()
            if earlier.law != law:
                self.refuse("code that acts differently when it is run again")
            return earlier.outcome
        self._forks += [Fork(self.cell, (*self.trail, Draw(law, outcome))) for outcome in range(1, len(law))]
        self.trail = (*self.trail, Draw(law, 0))
        return 0

    def refuse(self, what: str) -> NoReturn:
        self.stop(cannot_follow(what, traceback.extract_stack()))

    def stop(self, error: BaseException) -> NoReturn:
        self._stopped = self._stopped or error
        raise Stop

    def follow(self, program: Callable[["Run"], T]) -> T:
        linear.listeners.append(self)
        try:
            return program(self)
        finally:
            linear.listeners.pop()
            if self._stopped:
                raise self._stopped from None


def paths(
    judge: Judge, start: Fork, program: Callable[[Run], Any], splits: Splits | None = None
) -> Iterator[tuple[Run, Any]]:
    """Each path with its result. For any outcomes of the coins, their cells partition that of `start`."""
    forks = [start]
    while forks:
        run = Run(judge, forks.pop(), forks, splits)
        yield run, run.follow(program)
