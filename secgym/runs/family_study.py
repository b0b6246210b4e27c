"""The adversary of a search with `--family`: one Optuna study over a user's function, which returns instances.

The study lives in memory, and is rebuilt from trials kept as plain JSON: Optuna's storages may unpickle what they read.
"""

import copy
import importlib
import json
import time
import warnings
from datetime import datetime
from random import Random
from typing import Any

from secgym.errors import BadInput
from secgym.model.ratio import Convention
from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena, OutOfBudget
from secgym.runs.family import SEED_BITS, FamilySpace, UserFamily, quiet_optuna
from secgym.runs.racing import WORST
from secgym.validation import Record

FAMILY = "family"
"""The adversary's name in a run folder. It is not among those that `--adversary` offers."""
_KEPT_SAMPLER_NOTES = ("grid_id", "search_space")
"""Those by which `GridSampler` knows its visited points. Other samplers' notes may be pickles, so they are dropped."""
_REPLAYS = 3
"""A family that gives one new answer so many times has changed, and is not merely random."""


class StoredTrial(Record):
    """A finished trial."""

    seed: int
    params: dict[str, Any]
    distributions: list[int]
    """For each parameter, its place in the study's list of them."""
    ratio: float | None
    """For a cost, its reciprocal. None if the trial was pruned, or its instance was refused or has no ratio."""
    began: float
    """In seconds since the epoch."""
    seconds: float
    reports: dict[int, float] = {}
    user_attrs: dict[str, Any] = {}
    sampler_notes: dict[str, Any] = {}


class FamilyStudy(Adversary):
    """Each step is one trial: ask the study, call the family, score its instance, and tell the study the ratio."""

    trials: list[StoredTrial] = []
    distributions: list[str] = []
    """Each distinct one, in Optuna's JSON."""
    instances: dict[int, dict[str, Any]] = {}
    """Those that were ever the best, by their trial's seed."""
    stopped: bool = False
    """Whether the sampler or the family has called `study.stop`, as a grid does at its end."""

    def prepare(self, arena: Arena) -> None:
        importlib.import_module("optuna")

    def step(self, arena: Arena, rng: Random) -> None:
        import optuna

        if self.stopped:
            raise OutOfBudget
        arena.spend()
        family, seed, began = arena.task.family, rng.getrandbits(SEED_BITS), time.time()
        assert family
        convention = arena.task.problem.convention
        with quiet_optuna():
            study = self._study(family, arena.task.memo, convention)
            if isinstance(family.sampler, str):  # seeded anew, as a sampler's own state is not saved
                kind = optuna.samplers.TPESampler if family.sampler == "tpe" else optuna.samplers.RandomSampler
                study.sampler = kind(seed=seed % 2**32)
            study.stop = lambda: setattr(self, "stopped", True)  # Optuna's own works only inside `optimize`
            trial = study.ask()
            ratio = self._score(arena, family, trial, seed)
            shown = None if ratio is None else convention.ratio_of(ratio)
            study.tell(trial, shown, optuna.trial.TrialState.PRUNED if ratio is None else None)
        self.trials.append(self._stored(study.get_trials(deepcopy=False)[-1], seed, ratio, began))
        arena.task.memo[f"study {seed}"] = study

    def frozen_trials(self, convention: Convention) -> list[Any]:
        return self._frozen(self.trials, convention)

    def is_repeated_by(self, family: UserFamily) -> bool:
        """Replay the best trial, as a family may change where no hash looks: in a closure, a module or a data file."""
        import optuna

        number = max((place for place, each in enumerate(self.trials) if each.seed in self.instances), default=None)
        if number is None:
            return True
        stored, answers = self.trials[number], []
        for _ in range(_REPLAYS):
            trial = optuna.trial.FixedTrial(stored.params, number)
            try:
                with warnings.catch_warnings(action="ignore"):
                    instance = family.instance_for(trial, stored.seed)
            except BadInput as error:
                if isinstance(error.__cause__, AttributeError):  # it reads `trial.study`, which a replay lacks
                    return True
                instance = None
            answers.append((instance and instance.to_dict(), trial.distributions))
        expected = self.instances[stored.seed], self._frozen([stored], Convention("max"))[0].distributions
        return answers[0] == expected or answers.count(answers[0]) < _REPLAYS

    def _score(self, arena: Arena, family: UserFamily, trial: Any, seed: int) -> float | None:
        instance, earlier_refusal = family.instance_for(trial, seed), arena.scorer.refusal
        draft = FamilySpace(family).draft_of(seed, instance)
        if instance is None:
            arena.scorer.refusal = earlier_refusal or BadInput("the family pruned every trial")
            ratio = WORST
        else:
            ratio = arena.submit(draft, arena.best.ratio if arena.best else WORST)
            if arena.scorer.refusal is not earlier_refusal:
                trial.set_user_attr("refused", str(arena.scorer.refusal))
        if instance and any(each.draft == draft for each in arena.incumbents):
            self.instances[seed] = instance.to_dict()
        else:
            del family.instances[seed]
        return ratio if ratio < WORST else None

    def _study(self, family: UserFamily, memo: dict[str, Any], convention: Convention) -> Any:
        """This process keeps its studies under their last trial's seed, and adds the trials that ran elsewhere."""
        import optuna

        known = len(self.trials)
        while known and f"study {self.trials[known - 1].seed}" not in memo:
            known -= 1
        if known:
            study = memo.pop(f"study {self.trials[known - 1].seed}")
        else:
            sampler = None if isinstance(family.sampler, str) else family.sampler
            if sampler and (family.is_copy or self.trials):  # as it stands, it would repeat earlier draws
                sampler = copy.deepcopy(sampler) if family.is_copy else sampler
                sampler.reseed_rng()
            study = optuna.create_study(sampler=sampler, direction=convention.direction)
        study.add_trials(self._frozen(self.trials[known:], convention))
        return study

    def _stored(self, trial: Any, seed: int, ratio: float | None, began: float) -> StoredTrial:
        from optuna.distributions import distribution_to_json

        texts = [distribution_to_json(trial.distributions[name]) for name in trial.params]
        self.distributions += [text for text in dict.fromkeys(texts) if text not in self.distributions]
        notes = {key: trial.system_attrs[key] for key in _KEPT_SAMPLER_NOTES if key in trial.system_attrs}
        return StoredTrial(
            seed=seed,
            params=_plain(trial.params),
            distributions=[self.distributions.index(text) for text in texts],
            ratio=ratio,
            began=round(began, 4),
            seconds=round(time.time() - began, 4),
            reports={step: value for step, value in trial.intermediate_values.items() if abs(value) < WORST},
            user_attrs=_plain(trial.user_attrs),
            sampler_notes=_plain(notes),
        )

    def _frozen(self, trials: list[StoredTrial], convention: Convention) -> list[Any]:
        from optuna.distributions import json_to_distribution
        from optuna.trial import TrialState, create_trial

        distributions = {
            place: json_to_distribution(self.distributions[place])
            for place in {place for trial in trials for place in trial.distributions}
        }
        frozen = []
        for trial in trials:
            each = create_trial(
                state=TrialState.PRUNED if trial.ratio is None else TrialState.COMPLETE,
                value=None if trial.ratio is None else convention.ratio_of(trial.ratio),
                params=trial.params,
                distributions=dict(zip(trial.params, map(distributions.__getitem__, trial.distributions), strict=True)),
                user_attrs=trial.user_attrs,
                system_attrs={key: note for key, note in trial.sampler_notes.items() if key in _KEPT_SAMPLER_NOTES},
                intermediate_values=trial.reports,
            )
            each.datetime_start = datetime.fromtimestamp(trial.began)
            each.datetime_complete = datetime.fromtimestamp(trial.began + trial.seconds)
            frozen.append(each)
        return frozen


def _plain(data: dict[str, Any]) -> dict[str, Any]:
    """As JSON would return it. What JSON cannot hold becomes text."""
    text = json.dumps(
        data, skipkeys=True, default=lambda each: each.tolist() if hasattr(each, "tolist") else repr(each)
    )
    return json.loads(text, parse_constant=str)
