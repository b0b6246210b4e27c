"""The search for the hardest kinds. Each round is an Optuna study, whose best trials differential evolution refines.

A candidate is a point of the unit cube, with an axis for each number of each kind. The hardest kinds usually lie on a
thin ridge, such as two items that just fail to fit. Steps along the differences between good candidates follow it.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import cycle
from random import Random
from typing import Any

from secgym.errors import BadInput, ProblemError
from secgym.model.assumptions import quoted
from secgym.model.instance import Instance
from secgym.proofs.minimax.alpha_beta import AlphaBeta
from secgym.proofs.minimax.game import FiniteGame, QuickGame, histories
from secgym.proofs.minimax.linear_program import equilibrium
from secgym.proofs.minimax.size import TooLarge, refuse_if_too_large
from secgym.spaces.columns import DIGITS, Column, Number, rounded
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

Point = list[float]
_SCALES = ((True, 10), (True, 0), (True, 20), (False, 0))
"""Of the rounds in turn: whether it is linear, and the steps of its grid, if any. Many constructions are in small whole
ratios. Sizes near a capacity are best found on a linear scale, and values on the problem's own.
"""
_STUDY_TRIALS = 60
_STARTUP_TRIALS = 30
_POPULATION = 14
_CROSSOVER = 0.9
_PATIENCE = 12
"""Generations without progress that end a round."""
_PROGRESS = 1e-4
_MOST_TURNS = 200_000
"""A candidate whose game needs more is passed over."""
_MOST_REFUSALS = 3
"""If the first this many candidates are too large, so is the search."""
_SIMPLIFYING_SHARE = 0.1
"""Of the time, kept for rounding the winner's numbers."""
_ROUNDING = 1e-9


class _Spent(Exception):
    """The budget is used up."""


@dataclasses.dataclass
class KindsSearch:
    """`count` kinds from `space`, for a game of `n` arrivals. `progress` gets the share spent and the hardest ratio."""

    space: TableSpace
    count: int
    n: int
    randomised: bool
    assume: Sequence[str]
    seconds: float
    evaluations: float
    progress: Callable[[float, float], None]

    def run(self, seed: int) -> Instance:
        self._began, self._spent, self._refusals = time.monotonic(), 0, 0
        self._deadline = self._began + self.seconds * (1 - _SIMPLIFYING_SHARE)
        self._best: tuple[float, Draft] | None = None
        self._ratio, self._cause = 1.0, "the time ran out"
        self._known: dict[Draft, tuple[float, bool]] = {}
        rng = Random(seed)
        with suppress(_Spent):
            for linear, self._steps in cycle(_SCALES):
                self._columns = [_linear(each) if linear else each for each in self.space.columns]
                self._evolve(self._study(rng), rng)
        if self._best is None:
            raise BadInput(f"no game was solved, as {self._cause}. Reduce n or kinds, or allow more seconds")
        self._deadline, self.evaluations = self._began + self.seconds, math.inf
        return self._kinds(self._simplified(*self._best))

    def _study(self, rng: Random) -> list[tuple[float, Point]]:
        import optuna

        size = self.count * len(self._columns) + len(self.space.shared)
        cube: dict[str, Any] = {f"x{axis}": optuna.distributions.FloatDistribution(0, 1) for axis in range(size)}
        verbosity = optuna.logging.get_verbosity()
        trials: list[tuple[float, Point]] = []
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            sampler = optuna.samplers.TPESampler(seed=rng.getrandbits(32), n_startup_trials=_STARTUP_TRIALS)
            study = optuna.create_study(sampler=sampler)
            for _ in range(_STUDY_TRIALS):
                trial = study.ask(cube)
                point = [trial.params[axis] for axis in cube]
                worst_kept = sorted(trials)[_POPULATION - 1][0] if len(trials) >= _POPULATION else math.inf
                trials.append((self._score(point, worst_kept), point))
                study.tell(trial, trials[-1][0])
        finally:
            optuna.logging.set_verbosity(verbosity)
        return sorted(trials, key=lambda trial: trial[0])[:_POPULATION]  # of equals, the earlier is exact

    def _evolve(self, population: list[tuple[float, Point]], rng: Random) -> None:
        """DE/current-to-best/1 (Storn and Price). A tie replaces its parent, so that plateaus are crossed."""
        record, idle = min(population)[0], 0
        while idle < _PATIENCE:
            for place, (payoff, parent) in enumerate(population):
                (_, one), (_, other) = rng.sample(population, 2)
                leader, step = rng.choice(sorted(population)[:3])[1], rng.uniform(0.4, 1.0)
                child = [
                    min(1.0, max(0.0, x + step * (best - x + a - b))) if rng.random() < _CROSSOVER else x
                    for x, best, a, b in zip(parent, leader, one, other, strict=True)
                ]
                if (score := self._score(child, math.nextafter(payoff, math.inf))) <= payoff:
                    population[place] = score, child
            lowest = min(population)[0]
            record, idle = (lowest, 0) if lowest < record - _PROGRESS * abs(lowest) else (record, idle + 1)

    def _score(self, point: Point, below: float = math.inf) -> float:
        """The payoff at a point, or if that is not under `below`, some number that is not."""
        is_unbounded = self._best is not None and self._best[0] == -math.inf
        if self._spent >= self.evaluations or time.monotonic() > self._deadline or is_unbounded:
            raise _Spent
        self._spent += 1
        axes = iter(point)
        rows = sorted(tuple(self._cell(column, next(axes)) for column in self._columns) for _ in range(self.count))
        draft = self.space.project(Draft(tuple(rows), self.space.shared_at(list(axes))))
        payoff = self._payoff(draft, below)
        if payoff < min(below, self._best[0] if self._best else math.inf):
            self._best, self._ratio = (payoff, draft), -payoff if self._kinds(draft).sense == "min" else payoff
        share = max(self._spent / self.evaluations, (time.monotonic() - self._began) / self.seconds)
        self.progress(share, self._ratio)
        return payoff

    def _cell(self, column: Column, place: float) -> float:
        if self._steps and isinstance(column, Number) and column.high > 0:
            return column.clamp(math.ceil(column.at(place) / column.high * self._steps) * column.high / self._steps)
        return column.at(place)

    def _payoff(self, draft: Draft, below: float) -> float:
        payoff, is_exact = self._known.get(draft, (-math.inf, False))
        if is_exact or payoff >= below:
            return payoff
        try:
            game = QuickGame(self._kinds(draft), self.n, self.assume)
            if self._best is None:
                refuse_if_too_large(game, self.randomised)
            game.on_turn = lambda: self._check_effort(game)
            payoff = _value(game, self.randomised, below)
        except ProblemError:
            raise
        except BadInput as error:
            self._refusals, self._cause = self._refusals + isinstance(error, TooLarge), str(error)
            if self._best is None and (self._refusals >= _MOST_REFUSALS or self._spent >= _STUDY_TRIALS):
                raise
            return math.inf
        self._known[draft] = payoff, payoff < below
        return payoff

    def _check_effort(self, game: FiniteGame) -> None:
        if time.monotonic() > self._deadline:
            raise _Spent
        if game.turns_played > _MOST_TURNS:
            raise TooLarge(f"the game is too large to search: each needs over {_MOST_TURNS:,} turns. Reduce n or kinds")

    def _kinds(self, draft: Draft) -> Instance:
        instance = self.space.build(draft)
        return as_kinds(instance.replace(items=instance.items[: self.count]))

    def _simplified(self, payoff: float, draft: Draft) -> Draft:
        """Each number with as few digits as leave the game no easier."""
        allowed = math.nextafter(payoff + _ROUNDING, math.inf)
        cells = [(row, cell) for row in range(self.count) for cell in range(len(self.space.columns))]
        with suppress(_Spent):
            for digits in range(1, DIGITS):
                for chosen in (cells, *([each] for each in cells)):
                    rows = [list(row) for row in draft.rows]
                    for row, cell in chosen:
                        if isinstance(column := self.space.columns[cell], Number):
                            rows[row][cell] = column.clamp(rounded(rows[row][cell], digits))
                    simpler = self.space.project(draft._replace(rows=tuple(map(tuple, rows))))
                    if simpler != draft and self._payoff(simpler, allowed) < allowed:
                        draft = simpler
        return draft


def as_kinds(instance: Instance) -> Instance:
    """Without the keys that speak of one whole sequence."""
    keys = [key for key in ("horizon", "prediction") if key in type(instance).model_fields]
    return instance.replace(**{key: None for key in keys if not type(instance).model_fields[key].is_required()})


def refuse_if_no_instance(game: FiniteGame) -> None:
    if game.orders and next(histories(game), None) is None:
        raise BadInput(f"the kinds make no instance of n={game.n} items that meets {quoted(game.orders)}")


def _value(game: FiniteGame, randomised: bool, below: float) -> float:
    refuse_if_no_instance(game)
    if game.random_order:
        return equilibrium(game).payoff
    payoff = AlphaBeta(game).payoff(below)  # coins only help the algorithm, so this can rule a candidate out
    return equilibrium(game).payoff if randomised and payoff < below else payoff


def _linear(column: Column) -> Column:
    return dataclasses.replace(column, log=False) if isinstance(column, Number) else column
