"""Observations and actions of `ppo` in a search from `--start`, which only reorders or changes the given items."""

import itertools
from typing import Any

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Observation
from secgym.spaces.columns import Column
from secgym.spaces.space import Draft, Row, Space

_MAX_CELL_AXES = 32


class Perturbation:
    """One action for each item of `origin`: when it arrives, and where in their ranges its numbers lie.

    `origin` is a draft: a row of numbers (cells) for each item, and shared cells, which count as one more row. If a row
    has more cells than an action has axes, they reuse the axes in turn.
    """

    def __init__(self, space: Space, origin: Draft) -> None:
        self._space, self._origin = space, origin
        self._rows = [(row, list(space.columns_of(row))) for row in origin.rows] + [(origin.shared, list(space.shared))]
        self._cell_axes = max(1, min(_MAX_CELL_AXES, max(sum(map(bool, columns)) for _, columns in self._rows)))
        self.action_space: spaces.Box[Any] = spaces.Box(-1, 1, (1 + self._cell_axes,), np.float32)

    def observations(self) -> Observation:
        """For each row, its place in the origin and its numbers, each scaled among those of the other rows."""
        numbers = np.zeros((len(self._rows), 1 + self._cell_axes))
        for place, (row, columns) in enumerate(self._rows):
            cells = [cell for cell, column in zip(row, columns, strict=True) if column][: self._cell_axes]
            numbers[place, : 1 + len(cells)] = place, *np.log(np.maximum(cells, 1e-100))
        return np.tanh((numbers - numbers[:-1].mean(axis=0)) / (numbers[:-1].std(axis=0) + 1e-9)).astype(np.float32)

    def draft(self, actions: Floats) -> Draft:
        places = ((actions.clip(-1, 1) + 1) / 2)[:, 1:].tolist()
        *rows, shared = (self._perturbed(*pair, each) for pair, each in zip(self._rows, places, strict=True))
        order = actions[:-1, 0].argsort(kind="stable") if self._space.ordered else range(len(rows))
        return Draft(tuple(rows[place] for place in order), shared)

    def _perturbed(self, row: Row, columns: list[Column | None], places: list[float]) -> Row:
        axes = itertools.cycle(places)
        return tuple(column.at(next(axes)) if column else cell for cell, column in zip(row, columns, strict=True))
