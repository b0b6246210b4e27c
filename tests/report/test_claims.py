"""Whatever a certificate claims, what is shown of it is computed again, or is marked as its word."""

import shutil

import pytest

import secgym
from secgym.report import checking, episode_stats, formatting, plots, tables
from tests.report.cases import Page, certify, forge
from tests.report.test_study import study_in
from tests.support import secretary

FORGED = {"bound": 0.98765, "bound_note": "Theorem 99", "method": "by hand", "violates_bound": True}
SIGNS = ("0.9877", "0.98765", "Theorem 99", "by hand", "VIOLATION", "below the proved bound")
pytestmark = pytest.mark.filterwarnings("ignore:.*(the certificate claims|runs no code)")


@pytest.fixture(autouse=True)
def few_episodes(monkeypatch):
    monkeypatch.setattr(episode_stats, "_MOST_EPISODES", 20)


def test_a_replay_solves_for_itself(dropping):
    forge(dropping, witness=[0], opt=1, upper_bound=1)
    replay = secgym.replay(dropping)
    assert (replay.opt, replay.settled) == (3, True)
    assert [bool(step.optimum) for step in replay.steps] == [False, False, True, True]


@pytest.mark.parametrize("upper_bound", [None, 0, 3])
def test_no_claim_settles_the_optimum_of_a_replay(upper_bound, dropping, unproved):
    forge(dropping, upper_bound=upper_bound)
    assert not secgym.replay(dropping).settled


def test_a_page_and_a_table_show_what_they_would_for_the_honest_file(hiring, tmp_path):
    def shown():
        return Page(tmp_path, hiring).text, tables.as_json(secgym.compare(hiring))

    honest = shown()
    forge(hiring, **FORGED, upper_bound=1e6, interval=[0, 1], overrun=3)
    assert shown() == honest


def test_nothing_is_proved_of_an_algorithm_that_is_not_loaded(own, tmp_path):
    forge(own[0], **FORGED)
    text = Page(tmp_path, [own[0], own[0]]).text
    assert [sign for sign in (*SIGNS, "exact", "applies") if sign in text] == []
    assert "0.25of the optimum (not checked). No bound was checked." in text
    (label,) = plots.plot_ratios(own[0]).axes[0].get_yticklabels()
    assert label.get_text().endswith("as claimed\nbound not checked")


def test_the_bound_is_the_algorithm_s_own_even_where_it_is_too_slow_to_play(hiring, tmp_path, monkeypatch):
    honest = secgym.evaluate(hiring, "dynkin")
    forge(hiring, **FORGED)
    monkeypatch.setattr(checking, "_SLOWEST_EPISODE", 0)
    text = Page(tmp_path, hiring).text
    assert [sign for sign in (*SIGNS, "exact") if sign in text] == []
    assert f"(not checked). The proved bound, {honest.bound:.4g}, applies." in text


def test_a_sample_that_is_called_exact_is_shown_with_an_interval(tmp_path, monkeypatch):
    path = certify(tmp_path / "sampled.json", secretary(range(1, 31), k=2), "kleinberg", episodes=4000)
    forge(path, **FORGED, exact=True)
    scorer = checking.score
    monkeypatch.setattr(checking, "score", lambda *game, **options: scorer(*game, **options, effort=0.005))
    text = Page(tmp_path, path).text
    assert [sign for sign in (*SIGNS, "exact") if sign in text] == []
    assert "of the optimum (95%: [" in text


def test_a_study_has_the_ratio_that_was_found(runs, tmp_path):
    run = shutil.copytree(runs["anneal"], tmp_path / "run")
    ratio = secgym.verify(run / "worst.json").ratio
    forge(run / "worst.json", **FORGED, ratio=7.0)
    secgym.export_study(run, tmp_path / "study.log")
    study = study_in(tmp_path / "study.log")
    assert study.trials[-1].value == ratio
    assert [sign for sign in SIGNS if sign in str([study.user_attrs, study.trials[-1].user_attrs])] == []


def test_every_figure_from_a_sample_carries_its_interval(runs):
    sampled = {"exact": False, "episodes": 9, "seed": 0, "ratio": 0.5, "interval": (0.4, 0.6)}
    (shown,) = checking.checked_results(runs["random"])
    score = shown.score.model_copy(update=sampled | {"value": 5.0, "opt": 10.0, "upper_bound": 20.0})
    lines = formatting.verdict(score)
    assert lines["value"] == "5 (95%: [4, 6]) against an optimum of 10"
    assert lines["caution"].endswith("as low as 0.2")
    figure = plots.progress_figure([checking.CheckedResult(shown.source, score, shown.best, None, True, "")])
    assert "0.5 (95%: [0.4, 0.6])" in figure.legends[0].get_texts()[0].get_text()
