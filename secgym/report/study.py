"""A run as an Optuna study, for `optuna-dashboard`. Studies are only written: reading one can run code."""

import os
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.disk import PathLike, write_atomically
from secgym.files.instances import load
from secgym.model.instance import Instance
from secgym.model.ratio import WORST, Convention
from secgym.report import formatting
from secgym.report.checking import CheckedResult, checked_results
from secgym.report.sources import check_output, open_source
from secgym.runs.arena import ScoredDraft
from secgym.runs.family import quiet_optuna
from secgym.runs.family_study import FAMILY, FamilyStudy
from secgym.runs.folder import STATE, RunState, read_state
from secgym.runs.task import ASSUMPTIONS
from secgym.spaces.assumed_neighbourhood import neighbourhood
from secgym.spaces.assumed_table import assuming
from secgym.spaces.space import Space
from secgym.validation import settings_for, validated

_MOST_PARAMETERS = 64
_QUICK = "the search's own quick score, which overstates hardness when it is sampled"


class _Trial(NamedTuple):
    seconds: float
    ratio: float
    params: dict[str, float]
    attributes: dict[str, Any]


def export_study(run: PathLike, path: PathLike) -> int:
    """Write a run folder as an Optuna journal file, and return the number of trials.

    They are each new hardest ratio, then the best instances of each island (an independent search), and last
    the certificate. For a search of a user's family, they are all its trials, with their own parameters.
    """
    check_output(path, [run])
    source = open_source(run)
    instance, certificate, _ = source.file
    if source.folder is None or certificate is None:
        raise BadInput(f"{run}: not a run folder, which has a {STATE} and a certificate")
    state = read_state(source.folder)
    (result,) = checked_results(run)
    began = datetime.fromtimestamp(os.path.getmtime(source.folder / STATE)) - timedelta(seconds=state.seconds)
    if state.identity.get("adversary") == FAMILY:
        trials = _family_trials(state, result.score.convention)
    else:
        trials = list(_frozen(list(_trials(state, result)), began))
    about = {name: value for name, value in state.identity.items() if name != "start"}
    about |= {"evaluations": state.evaluations, "certificate": result.verdict}

    with quiet_optuna(), tempfile.TemporaryDirectory() as folder:
        journal = os.path.join(folder, "study.log")
        storage = JournalStorage(JournalFileBackend(journal, JournalFileOpenLock(journal)))
        name = formatting.printable(f"{instance.problem}: {certificate.algorithm} against {about.get('adversary')}")
        study = optuna.create_study(storage=storage, study_name=name, direction=result.score.convention.direction)
        for key, value in about.items():
            study.set_user_attr(key, value)
        study.add_trials(trials)
        write_atomically(path, Path(journal).read_bytes())
    return len(trials)


def _family_trials(state: RunState, convention: Convention) -> list[optuna.trial.FrozenTrial]:
    trials = []
    for number, island in enumerate(state.islands):
        for trial in validated(FamilyStudy, island.get("adversary")).frozen_trials(convention):
            trial.user_attrs = {"island": number} | trial.user_attrs
            trials.append(trial)
    return sorted(trials, key=lambda trial: trial.datetime_start)


def _trials(state: RunState, result: CheckedResult) -> Iterator[_Trial]:
    winner, convention = result.instance, result.score.convention
    for seconds, score in state.history:
        yield _Trial(
            seconds,
            convention.ratio_of(score),
            {},
            {"stage": "new high" if convention.is_cost else "new low", "ratio": _QUICK},
        )
    space = _space(winner.problem, state.identity)
    for number, island in enumerate(state.islands):
        for scored in (validated(ScoredDraft, data) for data in island.get("finds", ())):
            draft = scored.draft._replace(shared=scored.draft.shared[: len(space.shared)])  # less a prediction's cells
            error = convention.error_of(scored.ratio, scored.error)
            attributes = {"stage": f"find of island {number}", "ratio": _QUICK, "standard error": error}
            yield _Trial(state.seconds, convention.ratio_of(scored.ratio), _parameters(space.build(draft)), attributes)
    if result.score.rank < WORST:
        final = result.score.ratio or convention.ratio_of(result.score.rank)
        attributes = {"stage": "certificate", **result.verdict}
        yield _Trial(state.seconds, final, _parameters(winner), attributes)


def _space(problem: str, identity: dict[str, Any]) -> Space:
    assume = identity.get(ASSUMPTIONS) or ()
    if start := identity.get("start"):
        return neighbourhood(load(dict(start)), identity["vary"], identity["within"], assume)
    settings = {name.removeprefix("setting "): value for name, value in identity.items() if name.startswith("setting ")}
    return assuming(lookup.problem(problem).space(settings_for(lookup.problem(problem).settings, settings)), assume)


def _parameters(instance: Instance) -> dict[str, float]:
    """The items' first numbers, by their place in the file."""

    def numbers(data: Any, place: str) -> Iterator[tuple[str, float]]:
        if isinstance(data, dict | list):
            for key, part in data.items() if isinstance(data, dict) else enumerate(data):
                yield from numbers(part, f"{place}.{key}")
        elif isinstance(data, int | float):
            yield place, float(data)

    return dict(islice(numbers(instance.to_dict()["items"], "items"), _MOST_PARAMETERS))


def _frozen(trials: list[_Trial], began: datetime) -> Iterator[optuna.trial.FrozenTrial]:
    seen: dict[str, list[float]] = {}
    for name, figure in (pair for trial in trials for pair in trial.params.items()):
        seen.setdefault(name, []).append(figure)
    for trial in trials:
        frozen = optuna.trial.create_trial(
            value=trial.ratio,
            params=trial.params,
            distributions={
                name: optuna.distributions.FloatDistribution(min(seen[name]), max(seen[name])) for name in trial.params
            },
            user_attrs=trial.attributes | {"seconds": trial.seconds},
        )
        frozen.datetime_start = frozen.datetime_complete = began + timedelta(seconds=trial.seconds)
        yield frozen
