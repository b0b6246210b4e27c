"""Ski rental as a third party's plugin, in three versions: a cost, one with no ceiling, and one taken for a value."""

import math
import sys
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Literal

from pydantic import Field

import secgym
from secgym.problems.game import Game, Move
from secgym.problems.problem import Problem
from secgym.spaces.columns import Number
from secgym.spaces.table import TableSpace
from secgym.validation import Record


class Day(Record):
    name: str | None = None
    value: Annotated[float, Field(ge=0)]
    """The rent."""


@dataclass(frozen=True)
class DayView:
    index: int
    name: str | None
    value: float


class Undeclared(secgym.Instance):
    random_order = False

    problem: Literal["renting-undeclared"] = "renting-undeclared"
    price: float
    items: tuple[Day, ...]

    def view(self, index, record):
        return DayView(index, record.name, record.value)


class Uncapped(Undeclared):
    sense = "min"

    problem: Literal["renting-uncapped"] = "renting-uncapped"


class Season(Uncapped):
    problem: Literal["renting"] = "renting"

    def most_cost(self):
        return self.price + rents(self)


class Renting(Game):
    """To accept a day is to buy skis on it. Without skis, each day's rent is paid."""

    bought_on = None

    @property
    def price(self):
        return self._instance.price

    def fits(self, item):
        return self.bought_on is None

    def accept(self, item):
        if not self.fits(item):
            self._refuse("the skis are already bought")
        self.bought_on = self.round
        self._moves.append(Move("accept", item.index))

    def value(self):
        if self.bought_on is None:
            return math.fsum(day.value for day in self.arrived)
        return self.price + math.fsum(day.value for day in self.arrived[: self.bought_on - 1])

    def _apply(self, move):
        self.accept(self.arrived[-1])

    def _gauges(self):
        return {}


class Settings(Record):
    n: int = 8
    price: float = 4.0
    least_rent: float = 0.1


def rents(season):
    return math.fsum(day.value for day in season.items)


def problem_of(model):
    def space(settings):
        def make(draft):
            return model(price=settings.price, items=[{"value": row[0]} for row in draft.rows])

        return TableSpace(settings.n, (Number("value", settings.least_rent, 1, worth=True),), (), make, ordered=True)

    return Problem(
        name=model.model_fields["problem"].default,
        summary="Rent or buy.",
        instance=model,
        game=Renting,
        solve=lambda season, seconds: ([0] if season.price < rents(season) else [], None),
        quick_optimum=lambda season: min(season.price, rents(season)),
        settings=Settings,
        space=space,
    )


PROBLEMS = {each.name: each for each in map(problem_of, (Season, Uncapped, Undeclared))}


def install(patch):
    """As the entry points of an installed package would, until the `pytest.MonkeyPatch` is undone."""
    for name, problem in PROBLEMS.items():
        patch.setitem(sys.modules, f"plugin_{name}", SimpleNamespace(PROBLEM=problem))
        patch.setitem(secgym.plugins.problem_modules(), name, f"plugin_{name}")


class BuyOnDay(secgym.Algorithm):
    def __init__(self, day: int = 4, claim: float = 0.0):
        self.day, self.claim = day, claim

    def arrive(self, item, game):
        if game.round == self.day:
            game.accept(item)

    def bound(self, instance, optimum):
        return secgym.Bound(self.claim or None, "a claim")


class FirstDayOrNever:
    def arrive(self, item, game):
        if game.round == 1 and game.coins.flip(0.5):
            game.accept(item)


class ContinuousCoin:
    """The same choice, by a coin that cannot be enumerated."""

    def arrive(self, item, game):
        if game.round == 1 and game.coins.uniform() < 0.5:
            game.accept(item)


def seasons(trial):
    return {"price": 4, "items": [{"value": 1}] * trial.suggest_int("days", 1, 6)}
