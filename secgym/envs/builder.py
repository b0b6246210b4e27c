"""An instance that an adversary builds an item at a time, and what the adversary observes on the way."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Observation
from secgym.base import lookup
from secgym.base.common_settings import asks_random_order, common_setting
from secgym.base.find_controls import controls_of
from secgym.base.item_coding import VALUE_SPAN, ItemCoding
from secgym.errors import BadInput
from secgym.model.game import GameDriver
from secgym.model.instance import Instance
from secgym.model.ratio import WORST
from secgym.spaces.assumed_table import assuming
from secgym.spaces.space import Draft
from secgym.validation import Record

Check = Callable[[Instance], None]
_LEAST_OBSERVED_RATIO = 1e-9
"""Keeps the feature "log ratio" finite."""


@lru_cache(maxsize=16)
def coding_for(problem: str, settings: Record, assume: tuple[str, ...] = ()) -> ItemCoding:
    """The map from an adversary's actions to items."""
    if common_setting(settings, "error"):
        raise BadInput("setting error: it is for an adversary against an algorithm with a prediction, and none is here")
    return controls_of(problem).item_coding(assuming(lookup.problem(problem).space(settings), assume))


class InstanceBuilder:
    """Keeps a draft (the instance as rows of numbers), and the lowest ratio that it has had.

    Until `is_complete`: `observe`, `extend` by the adversary's action, and `record` the algorithm's value if there is
    a new `instance`. In an adversarial order each prefix is one, since the adversary could have stopped there. In a
    random order there is one only once every item is committed. For a cost, "ratio" here is OPT / ALG.
    """

    def __init__(
        self,
        problem: str,
        settings: Record,
        max_ratio: float = 1.0,
        copies: int = 1,
        assume: tuple[str, ...] = (),
        coding: ItemCoding | None = None,
    ) -> None:
        """No ratio is above `max_ratio`. Each action adds `copies` equal items. `coding` overrides `coding_for`."""
        self.problem, self._coding = lookup.problem(problem), coding or coding_for(problem, settings, assume)
        self.random_order = self.problem.random_order or asks_random_order(settings)
        self._copies, self._turn, self.turns = copies, 0, math.ceil(self._coding.space.n / copies)
        self._last_action = np.zeros(self._coding.levers)
        self._ratio, self._opt = max_ratio, 0.0
        self.draft = self.attempt = Draft(())
        """The items so far, and the same with the latest even if that was refused."""
        self.instance: Instance | None = None
        self.refusal: BadInput | None = None
        """Why the latest action without an instance had none."""
        self.lowest = max_ratio
        self.worst: Draft | None = None
        """The prefix with the lowest ratio, once one has a ratio."""

    @property
    def features(self) -> tuple[str, ...]:
        last = ("last action",) * self._coding.levers
        return "time", "ratio", "lowest ratio", "log ratio", "log optimum", *self._coding.watched, *last

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self._coding.levers + len(self._coding.space.shared),), np.float32)

    @property
    def is_complete(self) -> bool:
        return self._turn == self.turns

    def observe(self, driver: GameDriver[Any] | None) -> Observation:
        """`driver` has the algorithm's episode, if that has begun and may be watched."""
        log_span = math.log(VALUE_SPAN)
        log_ratio, log_opt = (
            1 + math.log(max(self._ratio, _LEAST_OBSERVED_RATIO)) / log_span,
            math.log1p(self._opt) / log_span,
        )
        watched = self._coding.watch(driver) if driver else [0.0] * len(self._coding.watched)
        shares = np.array([self._turn / self.turns, self._ratio, self.lowest, log_ratio, log_opt, *watched])
        return np.concatenate([(2 * shares - 1).clip(-1, 1), self._last_action], dtype=np.float32)

    def extend(self, action: Floats, driver: GameDriver[Any] | None, check: Check | None = None) -> bool:
        """Use up a turn. False, with nothing added, if the item is not valid or `check(instance)` refuses it."""
        coding, draft = self._coding, self.draft
        if action.shape != (coding.levers + len(coding.space.shared),):
            raise BadInput(f"expected an action from {self.action_space}, got {action!r}")
        self._turn += 1
        if legal := not np.isnan(action).any():
            action = action.clip(-1, 1)
            self._last_action = action[: coding.levers]
            rows = draft.rows + (coding.row(self._last_action.tolist(), driver),) * self._copies
            shared = draft.shared if draft.rows else coding.shared(action[coding.levers :].tolist())
            draft = self.attempt = coding.space.project(Draft(rows[: coding.space.n], shared), online=True)
        else:
            self.refusal = BadInput("an action holds NaN")
        if self.random_order and not (self.is_complete and draft.rows):
            self.draft = draft
            return legal
        return (legal or self.random_order) and self._adopt(draft, check) and legal

    def record(self, value: float) -> None:
        """Note the value that the algorithm has, or expects, on the instance as it stands."""
        self._opt = self.problem.quick_optimum(self.instance)
        if (ratio := self.problem.convention.score(value, self._opt)) < WORST:
            self.record_ratio(ratio)

    def record_ratio(self, ratio: float) -> None:
        self._ratio = ratio
        if self.worst is None or ratio < self.lowest:
            self.lowest, self.worst = min(ratio, self.lowest), self.draft

    def worst_instance(self) -> Instance | None:
        return self.worst and self._coding.space.build(self.worst)

    def so_far(self) -> Instance | None:
        """The items committed, if they make an instance."""
        try:
            return self.instance or (self._coding.space.make(self.draft) if self.draft.rows else None)
        except BadInput:
            return None

    def _adopt(self, draft: Draft, check: Check | None) -> bool:
        try:
            space = self._coding.space
            instance = space.build(draft)
            if not (space.independent or self.random_order) and space.project(draft) != draft:
                raise BadInput("the item cannot follow the earlier ones in the assumed order")
            if check:
                check(instance)
        except BadInput as error:
            self.refusal = error
            return False
        self.draft, self.instance = draft, instance
        return True
