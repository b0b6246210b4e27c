import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import secgym
from secgym.runs.folder import read_state
from tests.support import ROOT, cli, cli_json

# Only one of these items fits, so greedy keeps the first, and its ratio is 1 / growth ** (n - 1).
SOURCE = """
import optuna

def ladder(trial):
    n = trial.suggest_int("n", 1, 4)
    shape = trial.suggest_categorical("shape", ["flat", "rising", None])
    if shape is None:
        raise optuna.TrialPruned
    growth = trial.suggest_float("growth", 1, 10, log=True) if shape == "rising" else 1
    return {"dimensions": 1, "slack": 0.1, "items": [{"value": growth**i, "weight": {0: 0.6}} for i in range(n)]}
"""
SEARCH = ["search", "vector-packing", "--algorithm", "greedy", "--family", "mine.py:ladder"]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


def pair(second):
    return {"dimensions": 1, "slack": 0.1, "items": [{"value": v, "weight": {0: 0.6}} for v in (1, second)]}


def continuous(trial):
    return pair(trial.suggest_float("second", 1, 9))


def search(family, **options):
    return secgym.search("vector-packing", "greedy", family=family, **options)


def trials(folder):
    islands = read_state(folder).islands
    return [(each["params"], each["ratio"]) for island in islands for each in island["adversary"]["trials"]]


def test_a_killed_search_ends_as_an_unbroken_one_and_exports_every_trial(mine):
    command = [*SEARCH, "--evaluations", "120", "--workers", "2", "--out"]
    with subprocess.Popen([sys.executable, "-m", "secgym", *command, "broken"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not os.path.exists("broken/run.json"):
            time.sleep(0.005)
        process.kill()
    assert 0 < read_state("broken").evaluations < 120
    result = cli_json(*command, "broken")
    assert cli_json(*command, "whole")["family_params"] == result["family_params"]
    assert trials("broken") == trials("whole")
    assert (result["family_params"]["n"], result["evaluations"]) == (4, 120)
    assert result["ratio"] == pytest.approx(result["family_params"]["growth"] ** -3) and result["ratio"] < 0.003
    assert "shape='rising'" in cli(*command, "whole").stdout

    mine.write_text(SOURCE + "raise SystemExit('opening a run must not run this')")
    assert secgym.verify("whole/worst.json")
    assert secgym.export_study("whole", "study.log") == 120
    study = optuna.load_study(study_name=None, storage=JournalStorage(JournalFileBackend("study.log")))
    assert study.best_params == result["family_params"]
    assert study.best_trial.distributions["growth"] == optuna.distributions.FloatDistribution(1, 10, log=True)
    for trial in study.trials:
        assert (trial.state.name == "PRUNED") == (trial.params["shape"] is None)
        assert trial.value is None or trial.value == pytest.approx(
            trial.params.get("growth", 1) ** (1 - trial.params["n"])
        )

    mine.write_text(SOURCE.replace("0.6", "0.7"))
    assert "the family's source has changed" in cli(*command, "whole").stderr


def test_a_users_sampler_proposes_what_it_does_in_plain_optuna_and_does_not_repeat_on_resuming(tmp_path):
    plain = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=3))
    plain.optimize(lambda trial: 1 / trial.suggest_float("second", 1, 9), n_trials=15)
    for total in (15, 20):
        search(continuous, sampler=optuna.samplers.TPESampler(seed=3), evaluations=total, out=tmp_path)
    seconds = [params["second"] for params, _ in trials(tmp_path)]
    assert seconds[:15] == [trial.params["second"] for trial in plain.trials] and len(set(seconds)) == 20


def test_a_grid_resumes_and_ends_the_search_when_it_is_exhausted(tmp_path):
    for total in (2, 50):
        grid = optuna.samplers.GridSampler({"second": [2, 4, 5, 8]}, seed=0)
        result = search(continuous, sampler=grid, evaluations=total, out=tmp_path)
    assert (result.evaluations, result.family_params, result.score.ratio) == (4, {"second": 8}, 1 / 8)


def test_the_certificate_is_of_the_instance_that_was_scored_even_if_the_family_is_random(tmp_path):
    for total in (5, 10):
        result = search(lambda trial: pair(np.random.default_rng().uniform(1, 9)), evaluations=total, out=tmp_path)
    assert result.score.ratio == min(ratio for _, ratio in trials(tmp_path))


def test_a_change_that_the_source_does_not_show_is_noticed(tmp_path):
    def scaled(factor):
        return lambda trial: pair(factor * trial.suggest_float("second", 1, 9))

    for total in (3, 5):
        assert search(scaled(1), evaluations=total, out=tmp_path).evaluations == total
    with pytest.raises(secgym.BadInput, match="the family has changed"):
        search(scaled(2), evaluations=9, out=tmp_path)


def pruning(trial):
    raise optuna.TrialPruned


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (lambda trial: 1 / trial.suggest_int("n", 0, 0), {}, r"(?s)raised at n=0.*test_family.py.*ZeroDivisionError"),
        (lambda trial: 0.5, {}, "expected a dict with an instance file's keys, got 0.5"),
        (lambda trial: pair(-trial.suggest_int("n", 2, 2)), {}, r"bad instance at n=2: items\[1\].value"),
        (lambda trial: pair(2) | {"problem": "submodular-packing"}, {}, "the search is on vector-packing"),
        (lambda trial: pair(trial.suggest_categorical("x", [1, float("inf")])), {}, "offers inf for 'x'"),
        (pruning, {}, "none of 5 proposed instances can be scored: the family pruned every trial"),
        (continuous, {"settings": {"n": 3}}, "takes no --set"),
        (continuous, {"adversary": "anneal"}, "auto, tpe or random"),
        (continuous, {"sampler": "tpe"}, "sampler should be an object"),
        (None, {"sampler": optuna.samplers.RandomSampler()}, "a sampler searches a family"),
        ("mine.py:ladde", {}, "Did you mean 'ladder'"),
    ],
)
def test_a_fault_is_named(family, options, message, mine):
    with pytest.raises(secgym.BadInput, match=message):
        search(family, evaluations=5, **options)


def test_the_stored_sample_resumes(mine):
    shutil.copytree(ROOT / "tests/samples/family-run-2", "run")
    before = trials("run")
    assert search("mine.py:ladder", evaluations=14, out="run").score.ratio <= min(ratio or 1 for _, ratio in before)
    assert trials("run")[:12] == before and len(trials("run")) == 14


@pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="needs the extra cluster")
def test_a_family_travels_to_another_machine_with_its_neighbours(mine):
    import cloudpickle

    from secgym.player import resolve
    from secgym.runs.cluster import _portable
    from secgym.runs.family import resolve_family
    from secgym.runs.task import SearchTask

    (mine.parent / "family_neighbour.py").write_text(SOURCE)
    mine.write_text("from family_neighbour import ladder")
    family = resolve_family("vector-packing", "mine.py:ladder", "auto", None)
    sent = cloudpickle.dumps(_portable(SearchTask(resolve("vector-packing", "greedy"), {}, family=family)))
    for path in mine.parent.glob("*.py"):
        path.unlink()
    del sys.modules["family_neighbour"]
    function = cloudpickle.loads(sent).family.function
    del sys.modules["family_neighbour"]
    assert json.dumps(function(optuna.trial.FixedTrial({"n": 3, "shape": "flat"}))).count("value") == 3
