"""RL observations for an `OnlineProblem`, with a row of features for each way to play a turn: each bin or machine.

Most features compare two amounts, so that they keep their meaning at other sizes and in other units.
"""

import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Observation
from secgym.base import lookup
from secgym.base.controls import Controls, ObservationAdapter, is_legal
from secgym.base.listed_controls import ListedControls, changed_entry, placed, squashed, time_feature, ways_to_play
from secgym.model.instance import Instance
from secgym.online.brute_force import States, Turn
from secgym.online.instance import column_for

_TIME, _LAST_SEEN = range(2)
_WAY_FEATURES = (
    *("time", "last seen", "place", "moves", "change", "change versus result", "change versus largest"),
    *("result versus largest", "entry versus largest", "entry versus mean"),
)
_MOST_WAYS = 10_000
"""Of a turn, where the observation may grow."""
_MOST_REMEMBERED_ROWS = 50_000


class _Ways(NamedTuple):
    """The ways to play one item from one state."""

    turns: list[Turn]
    rows: Observation
    """But for the features that depend on earlier arrivals."""
    states: States
    """It keeps alive the objects that the saved state names by address."""


_remembered: dict[tuple[Any, bytes, int], _Ways] = {}
"""Training and enumeration meet the same item in the same state again and again."""


class ListedRowControls(ListedControls):
    """Action j is the j-th way in the order of `moves`, but with doing nothing first."""

    _observation = "shared"
    _option_size = "choices"
    grows = False
    """Whether an observation has just a row for each way, however many there are."""

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        model: Any = lookup.problem(problem).instance
        ranges = model.definition.item_ranges(model.definition.defaults)
        self.labels = [key for key in ranges if ranges[key].label]
        self.amounts = [key for key in ranges if not ranges[key].label]
        self.row = (*_WAY_FEATURES, *(f"item {key}" for key in self.amounts))
        self.row += tuple(f"{part} versus {name}" for name in self._numbers for part in ("result", "entry"))
        self.features = self.row * self.choices

    def _fitted(self, instance: Instance, more_options: bool = False) -> Controls:
        return self._growing if more_options else super()._fitted(instance)

    @cached_property
    def _growing(self) -> Controls:
        controls = ListedRowControls(self.problem, self.sizes)
        controls.grows = True
        return controls

    def _adapter(self) -> ObservationAdapter:
        return _Adapter(self)

    def ways(self, game: Any, item: Any) -> _Ways:
        states, most = States(game._definition), _MOST_WAYS if self.grows else self.choices
        key = item, states.save(vars(game._state)), most
        if (ways := _remembered.get(key)) is None:
            found = ways_to_play(game._definition, game._state, item, most)
            if (len(_remembered) + 1) * len(found) > _MOST_REMEMBERED_ROWS:
                _remembered.clear()
            ways = _remembered[key] = _Ways([turn for turn, _ in found], self._rows(game, item, found), states)
        return ways

    def _rows(self, game: Any, item: Any, ways: list[tuple[Turn, Any]]) -> Observation:
        rows = np.zeros((len(ways) if self.grows else self.choices, len(self.row)), np.float32)
        if len(ways) == 1:  # there is nothing to decide
            return rows
        state, before, ranges = game._state, game.value(), game._instance.item_ranges
        results = [game._definition.result(after) for _, after in ways]
        largest, largest_change = max(map(abs, results)), max(abs(result - before) for result in results)
        own = [placed(column_for(key, ranges[key]), getattr(item, key)) for key in self.amounts]
        amounts = [getattr(state, name, 0) for name in self._numbers]
        scales: dict[int, tuple[float, float]] = {}
        for place, ((turn, after), result) in enumerate(zip(ways, results, strict=True)):
            entry, earlier = changed_entry(state, after)
            if id(earlier) not in scales:
                sizes = [abs(float(each)) for each in earlier if isinstance(each, numbers.Real)] or [0.0]
                scales[id(earlier)] = max(sizes), sum(sizes) / len(sizes)
            entry, change = 0 if self.labels else entry, result - before
            rows[place, _LAST_SEEN + 1 :] = (
                *(2 * place / (len(ways) - 1) - 1, squashed(len(turn)), squashed(change)),
                *(_versus(change, before), _versus(change, largest_change), _versus(result, largest)),
                *(_versus(entry, scale) for scale in scales[id(earlier)]),
                *own,
                *(_versus(part, amount) for amount in amounts for part in (result, entry)),
            )
        return rows


class _Adapter(ObservationAdapter):
    """It keeps no log: all that it needs of the past is when each label last arrived."""

    _controls: ListedRowControls

    def __init__(self, controls: ListedRowControls) -> None:
        self._controls = controls
        self._turns: list[Turn] = []
        self._last_seen: dict[int, int] = {}
        self._no_choice = np.zeros(len(controls.features), np.float32), np.arange(controls.choices) == 0
        self.observation, self.mask = self._no_choice

    def look(self, game: Any, item: Any) -> None:
        moves = game.moves()
        if len(moves) == 1 and (moves[0] is None or game._definition.moves[moves[0][0]].ends_turn):
            self._turns, (self.observation, self.mask) = [(moves[0],)], self._no_choice
        else:
            self._show(game, self._controls.ways(game, item))
        for key in self._controls.labels:
            self._last_seen[getattr(item, key)] = game.round

    def _show(self, game: Any, ways: _Ways) -> None:
        self._turns, rows, _ = ways
        rows, self.mask = rows.copy(), np.arange(len(rows)) < len(self._turns)
        rows[: len(self._turns), _TIME] = time_feature(game)
        for row, turn in zip(rows, self._turns if self._controls.labels else (), strict=False):
            named = [self._last_seen.get(part, 0) for call in turn for part in call[1:] if isinstance(part, int)]
            row[_LAST_SEEN] = _versus(game.round - max(named, default=0), len(self._turns))
        self.observation = rows.ravel()

    def act(self, game: Any, item: Any, action: Floats) -> bool:
        legal = action[0] == 0 or is_legal(action, self.mask)
        for call in self._turns[int(action[0]) if legal else 0]:
            game.play(call)
        return bool(legal)


def _versus(one: Any, other: Any) -> float:
    """How the sizes of two amounts compare, from -1 to 1. What is not a number counts as 0."""
    first, second = (abs(float(each)) if isinstance(each, numbers.Real) else 0.0 for each in (one, other))
    return (first - second) / (first + second) if 0 < first + second < np.inf else 0.0
