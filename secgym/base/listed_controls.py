"""RL observations and actions for an `OnlineProblem`: an action picks one of the ways to play a turn that it lists.

Each way is tried on a copy of the state, so that the agent sees what it would do.
"""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from random import Random
from typing import Any

from secgym.arrays import Floats, Mask, Observation
from secgym.base import lookup
from secgym.base.controls import Controls, signed
from secgym.online.brute_force import States, Turn
from secgym.online.instance import OnlineInstance, column_for
from secgym.spaces.columns import Column, Number

_MOST_CHOICES = 64
_MOST_TRIAL_ITEMS = 64
_TRIAL_PLACES = (None, None, 0.15, 1.0)
"""For each trial instance, where its numbers lie on their scales; None for anywhere."""
_CHOICE_FEATURES = ("legal", "moves", "change", "changed entry")
_HALF_TIME = 8
"""Where the length is not announced, the feature `time` is half way after this many arrivals."""


class ListedControls(Controls):
    """Action j is the j-th way in the order of `moves`, but with doing nothing first. So action 0 is always legal."""

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        model: Any = lookup.problem(problem).instance
        definition = model.definition
        start = vars(definition.new_state(definition.defaults))
        self._numbers = [name for name in start if name[0] != "_" and isinstance(start[name], numbers.Real)]
        self.choices = sizes["choices"]
        item = (f"item {key}" for key in model.item_keys)
        self.features = ("time", "result", *item, *self._numbers, *_CHOICE_FEATURES * self.choices)
        self.width = len(self.features)
        self._free_sizes = ("n",) if self.choices < sizes["n"] else ()  # else the ways may grow with the items

    @classmethod
    def measure(cls, instance: Any) -> dict[str, int]:
        items = min(instance.arrivals, _MOST_TRIAL_ITEMS)
        settings = instance.replace(items=(), name=None, prediction=None).model_dump_json()
        model: Any = type(instance)
        return {"n": instance.arrivals, "choices": _most_choices(model, settings, items)}

    @staticmethod
    def worth(item: Any) -> float:
        return abs(float(getattr(item, "value", getattr(item, item.__match_args__[2]))))

    def sense(self, game: Any, item: Any, row: Floats) -> None:
        instance, state, result = game._instance, game._state, game.value()
        cells = [time_feature(game), squashed(result)]
        cells += [placed(column_for(key, each), getattr(item, key)) for key, each in instance.item_ranges.items()]
        cells += [squashed(getattr(state, name, 0)) for name in self._numbers]
        for turn, after in ways_to_play(game._definition, state, item, self.choices):
            change = game._definition.result(after) - result
            cells += 1.0, squashed(len(turn)), squashed(change), squashed(changed_entry(state, after)[0])
        row[: len(cells)] = cells

    @staticmethod
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        """Plain Python, as these controls have no compiled rules to be called from."""
        each = len(_CHOICE_FEATURES)
        observation[:], mask[:] = log[-1], log[-1, -each * len(mask) :: each] > 0

    def enact(self, game: Any, item: Any, log: Floats, action: Floats) -> None:
        for call in ways_to_play(game._definition, game._state, item, self.choices)[int(action[0])][0]:
            game.play(call)

    def _encode(self, game: Any, item: Any, moves: Sequence[Any]) -> Iterable[Any]:
        turns = [turn for turn, _ in ways_to_play(game._definition, game._state, item, self.choices)]
        made = tuple(move.call for move in moves)
        return [turns.index(made) if made in turns else 0]

    def enact_default(self, game: Any, item: Any, log: Floats) -> None:
        self.enact(game, item, log, log[-1, :1] * 0)


def ways_to_play(definition: Any, state: Any, item: Any, most: int) -> list[tuple[Turn, Any]]:
    """The first ways to play this turn, each with the state that it leads to."""
    states = States(definition)
    saved = states.save(vars(state))
    found = islice(states.turns(states.load(saved), item, saved), max(most, 4 * _MOST_CHOICES))
    ways = sorted(found, key=lambda way: bool(way[0]))
    if not ways:
        raise definition.mistake(f"moves() gives no way to end the turn of {item!r}. List None to allow doing nothing")
    return ways[:most]


@lru_cache(64)
def _most_choices(model: type[OnlineInstance], settings: str, items: int) -> int:
    """The most ways to play one turn that trial episodes meet. It never falls as `items` grows."""
    instance, most = model.model_validate_json(settings), 2
    for seed, place in enumerate(_TRIAL_PLACES):
        for picks_last in (False, True):
            state, rng = instance.new_state(), Random(seed)
            for item in instance.random_items(items, Random(seed), place):
                model.definition.call(state, "begin_turn", item)
                ways = ways_to_play(model.definition, state, item, _MOST_CHOICES)
                most, state = max(most, len(ways)), (ways[-1] if picks_last else rng.choice(ways))[1]
    return most


def changed_entry(before: Any, after: Any) -> tuple[Any, list[Any]]:
    """The first entry of a public list that a turn changes or adds, such as a bin's new load, and the list before."""
    for name, entries in vars(after).items():
        earlier = getattr(before, name, None)
        if name[0] != "_" and isinstance(entries, list) and isinstance(earlier, list) and entries != earlier:
            return next((new for new, old in zip(entries, [*earlier, None], strict=False) if new != old), 0), earlier
    return 0, []


def time_feature(game: Any) -> float:
    earlier = game.round - 1
    return 2 * (game.round / game.n if game._instance.random_order else earlier / (earlier + _HALF_TIME)) - 1


def squashed(number: Any) -> float:
    """Any number as a feature, between -1 and 1. What is not a number counts as 0."""
    if not isinstance(number, numbers.Real) or number != number:
        return 0.0
    return (1 - 1 / (1 + abs(float(number)))) * (-1 if number < 0 else 1)


def placed(column: Column, number: float) -> float:
    return signed(column.place(column.clamp(number) if isinstance(column, Number) else number))
