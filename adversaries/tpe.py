"""The adversary `tpe`. Each Optuna study minimises the ratio over one chart: a map from the unit cube to instances."""

import importlib
from random import Random
from typing import Any

from pydantic import PrivateAttr

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

Trial = tuple[tuple[float, ...], float]
"""A point of the cube, and its ratio."""
_STUDY_TRIALS = 80
"""A trial's cost grows with the study, so each is kept short."""
_STARTUP_TRIALS = 12
"""A study samples at random until it has this many."""
_ELITES_PER_CHART = 5


class Tpe(Adversary):
    """Optuna's tree-structured Parzen estimator, over each family of instances in turn and over raw items.

    The studies live in memory and are rebuilt from these fields: Optuna's own storages may unpickle what they read.
    """

    name = "tpe"

    chart: int = 0
    studies: int = 0
    trials: list[Trial] = []
    elites: dict[int, list[Trial]] = {}
    """The best trials of each chart, with which its next study begins."""
    _study: Any = PrivateAttr(None)

    def prepare(self, arena: Arena) -> None:
        importlib.import_module("optuna")

    def step(self, arena: Arena, rng: Random) -> None:
        import optuna

        charts = arena.charts
        chart = charts[self.chart]
        cube: dict[str, Any] = {f"x{axis}": optuna.distributions.FloatDistribution(0, 1) for axis in range(chart.size)}
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            study, self._study = self._study or self._rebuilt(cube), None
            study.sampler = optuna.samplers.TPESampler(seed=rng.getrandbits(32), n_startup_trials=_STARTUP_TRIALS)
            trial = study.ask(cube)
            point = tuple(trial.params[axis] for axis in cube)
            ratio = arena.score(chart.draft(point), beat=min((past for _, past in self.trials), default=1.0))
            study.tell(trial, ratio)
        finally:
            optuna.logging.set_verbosity(verbosity)
        self._study = study
        self.trials.append((point, ratio))
        if len(self.trials) >= (_STUDY_TRIALS if self.studies >= len(charts) else _STUDY_TRIALS // 2):
            self._next_study(len(charts), rng)

    def _rebuilt(self, cube: dict[str, Any]) -> Any:
        import optuna

        study = optuna.create_study()
        for point, ratio in self.trials:
            params = dict(zip(cube, point, strict=True))
            study.add_trial(optuna.trial.create_trial(params=params, distributions=cube, value=ratio))
        return study

    def _next_study(self, charts: int, rng: Random) -> None:
        """Every chart once; then the best one half the time."""
        self.elites[self.chart] = sorted(self.trials, key=lambda trial: trial[1])[:_ELITES_PER_CHART]
        self.studies += 1
        if self.studies < charts or rng.random() < 0.5:
            self.chart = self.studies % charts
        else:
            self.chart = min(self.elites, key=lambda chart: self.elites[chart][0][1])
        self.trials, self._study = list(self.elites.get(self.chart, [])), None
