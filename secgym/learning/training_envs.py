"""The environments that a policy is trained in, with the rewards that it learns from."""

from collections.abc import Sequence

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls
from secgym.envs.batch import EnvBatch
from secgym.envs.generators import FixedGenerator
from secgym.envs.policy import batch_over
from secgym.envs.policy_episode import RewardMode
from secgym.learning.pool import Case
from secgym.learning.sb3 import BatchedEnv
from secgym.model.ratio import WORST, Convention

_HARD_SHARE = 0.8
"""The share of episodes drawn by hardness. The rest are drawn evenly."""
_TEMPERATURE = 0.03
"""An instance whose ratio is this much higher is drawn e times less often."""
_SHORTFALL_PENALTY = 3.0
"""The penalty for a prefix with a ratio of 0. It falls linearly to nothing at the goal."""


class TrainingEnv(BatchedEnv):
    """Episodes of a distribution, with rewards divided by `unit`, a typical optimum."""

    def __init__(self, batch: EnvBatch, unit: float) -> None:
        super().__init__(batch)
        self._unit = unit

    def rewards(self) -> Floats:
        return self.batch.rewards / self._unit


class AdversarialTrainingEnv(BatchedEnv):
    """Episodes of `cases` (instances with their optima), mostly those on which the policy has its lowest `ratios`.

    A random order pays the ratio. An adversarial order penalises each prefix whose ratio falls short of `goal`,
    which makes the worst case count, and not the average. For a cost, `ratios` and `goal` are OPT / ALG.
    """

    def __init__(self, controls: Controls, count: int, cases: Sequence[Case], ratios: Floats, goal: float) -> None:
        hardness = np.exp((ratios.min() - ratios) / _TEMPERATURE)
        chances = _HARD_SHARE * hardness / hardness.sum() + (1 - _HARD_SHARE) / len(cases)
        self._generator, self._goal = FixedGenerator([case.instance for case in cases], chances), goal
        super().__init__(batch_over(self._generator, controls, count, RewardMode()))
        self._shown = shown_features(controls)
        self._convention = Convention(cases[0].instance.sense)
        self._optima = np.full((len(cases), max(len(case.optima) for case in cases)), np.nan)
        for row, case in zip(self._optima, cases, strict=True):
            row[: len(case.optima)] = case.optima
        self._cases, self._turns = np.zeros(count, np.int64), np.zeros(count, np.int64)

    def restart(self, indices: Ints) -> None:
        super().restart(indices)
        self._cases[indices], self._turns[indices] = (
            [self._generator.choose(self.batch.key(index)) for index in indices],
            0,
        )

    def observations(self) -> Observation:
        return self.batch.observations * self._shown

    def rewards(self) -> Floats:
        if self._generator.instances[0].random_order:
            return self._convention.in_units_of(self.batch.rewards, np.nanmax(self._optima, axis=1)[self._cases])
        optima = self._optima[self._cases, self._turns]
        self._turns += 1
        ratios = self._convention.scores(self.batch.metrics, optima)
        ratios[ratios == WORST] = 1.0
        return -_SHORTFALL_PENALTY * np.maximum(0.0, 1 - ratios / self._goal)


def shown_features(controls: Controls) -> Mask:
    """Which features a policy sees when trained against an adversary: all but those that it could shift for free."""
    return np.array([name not in controls.fragile for name in controls.features])
