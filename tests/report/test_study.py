import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import secgym
from secgym.runs.folder import read_state
from tests.support import cli, cli_json


def study_in(path):
    return optuna.load_study(study_name=None, storage=JournalStorage(JournalFileBackend(str(path))))


def test_a_run_exports_its_history_its_finds_and_its_certificate(runs, tmp_path):
    run, out = runs["anneal"], tmp_path / "study.log"
    cli_json("export", runs["random"], "--out", out)
    written = cli_json("export", run, "--out", out)
    study, history = study_in(out), read_state(run).history
    *lows, find, last = study.trials
    assert written["trials"] == len(study.trials)
    assert study.user_attrs["adversary"] == "anneal"
    assert [(trial.user_attrs["seconds"], trial.value) for trial in lows] == history
    assert (find.value, find.user_attrs["stage"]) == (history[-1][1], "find of island 0")
    assert last.value == secgym.verify(run / "worst.json").ratio
    assert last.params["items.0.value"] == secgym.load(run / "worst.json").items[0].value


def test_a_search_from_a_start_exports(dropping, tmp_path):
    result = secgym.search("vector-packing", "greedy", start=dropping, evaluations=30, out=tmp_path / "run")
    secgym.export_study(tmp_path / "run", tmp_path / "study.log")
    assert study_in(tmp_path / "study.log").best_value == pytest.approx(result.score.ratio)


def test_bad_input_is_named(runs, dropping, tmp_path):
    run = runs["random"]
    assert "this is being read" in cli("export", run, "--out", run / "worst.json").stderr
    assert "name its worst.json" in cli("export", run, "--out", tmp_path / "items.csv").stderr
    with pytest.raises(secgym.BadInput, match="not a run folder"):
        secgym.export_study(dropping, tmp_path / "study.log")
