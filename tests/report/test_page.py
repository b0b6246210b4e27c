import json

import pytest

import secgym
from secgym.report import checking, episode_stats
from secgym.report.frames import MOST_FRAMES
from tests.report.cases import Page, certify, forge
from tests.support import cli, cli_json, packing, secretary


@pytest.fixture(autouse=True)
def few_episodes(monkeypatch):
    monkeypatch.setattr(episode_stats, "_MOST_EPISODES", 100)


def test_the_verdict_comes_first(hiring, tmp_path):
    score, text = secgym.evaluate(hiring, "dynkin"), Page(tmp_path, hiring).text
    verdict = f"{score.ratio:.4g}of the optimum (exact). The proved bound, {score.bound:.4g}, applies."
    assert text.index(verdict) < text.index("Replay") < text.index("What gets taken") < text.index("Items")
    assert "computed again" in text


def test_a_sampled_ratio_is_the_certificate_s_and_shows_its_interval(tmp_path):
    path = certify(tmp_path / "sampled.json", secretary([1, 2, 3]), "kleinberg", episodes=300, seed=7)
    score, text = secgym.evaluate(path, "kleinberg", episodes=300, seed=7), Page(tmp_path, path).text
    assert f"{score.ratio:.4g}of the optimum (95%: [" in text
    assert "300 episodes, seed 7" in text


def test_the_replay_tells_what_was_dropped_and_what_the_optimum_took(dropping, tmp_path):
    page = Page(tmp_path, dropping)
    ((run,),) = page.replays
    assert [frame["taken"] for frame in run["frames"]] == [1, 1, 0, 0]
    assert [frame["drops"] for frame in run["frames"]] == [[[1, 1]], [], [], []]
    assert [frame["optimal"] for frame in run["frames"]] == [0, 0, 1, 1]
    assert run["frames"][0]["gauges"] == [["dimension 0", 0.75]]
    assert "What gets taken" not in page.text


def test_each_sampled_run_is_the_one_that_its_seed_replays(hiring, tmp_path):
    (runs,) = Page(tmp_path, hiring).replays
    earned = {run["name"]: float(run["tracks"][0]["texts"][-1]) for run in runs}
    assert 0 == earned["bad run"] <= earned["typical run"] <= earned["good run"] == 100
    for run in runs:
        seed = int(run["caption"].rpartition("--seed ")[2].rstrip("."))
        assert secgym.replay(hiring, seed=seed).value == earned[run["name"]]


def test_coins_make_an_adversarial_order_a_matter_of_chance(tmp_path):
    class Tosser:
        def arrive(self, item, game):
            if game.coins.flip(0.5):
                game.accept(item)

    page = Page(tmp_path, packing([(1, [0.5])]), Tosser)
    assert [run["name"] for run in page.replays[0]] == ["typical run", "bad run", "good run"]


def test_a_forged_ratio_is_replaced_and_called_out(dropping, tmp_path):
    forge(dropping, value=0.3, ratio=0.1, interval=[0.1, 0.1])
    with pytest.warns(UserWarning, match="claims a ratio of 0.1,"):
        text = Page(tmp_path, dropping).text
    assert "0.6667of the optimum" in text
    assert "not the certificate's ratio" in text


def test_a_poor_witness_does_not_flatter_an_algorithm_that_is_not_loaded(own, tmp_path):
    forge(own[0], witness=[0], opt=1, upper_bound=1, ratio=1, interval=[1, 1])
    with pytest.warns(UserWarning, match="claims a ratio of 1,"):
        assert "0.25of the optimum" in Page(tmp_path, own[0]).text


def test_a_user_s_code_runs_only_when_it_is_passed(own, dropping, tmp_path):
    path, name, trace = own
    with pytest.warns(UserWarning, match="runs no code"):
        page = Page(tmp_path, path)
    assert not trace.exists()
    assert not page.replays
    assert all(part in page.text for part in ("0.25", "as claimed", f"--algorithm {name}", "Items"))

    page = Page(tmp_path, [path, dropping], name)
    assert trace.exists()
    assert len(page.replays) == 2
    assert "as claimed" not in page.text


@pytest.mark.parametrize(("value", "caveats"), [(None, []), (1.0, ["not the certificate's ratio"])])
@pytest.mark.filterwarnings("ignore:.*the certificate claims")
def test_a_sample_too_long_to_repeat_is_held_against_a_shorter_one(value, caveats, tmp_path, monkeypatch):
    path = certify(tmp_path / "long.json", secretary(range(1, 31), k=2), "kleinberg", episodes=4000)
    forge(path, episodes=10**12, **({"value": value, "ratio": 1 / 59, "interval": [0.01, 0.02]} if value else {}))
    scorer = checking.score
    monkeypatch.setattr(checking, "score", lambda *game, **options: scorer(*game, **options, effort=0.005))
    (shown,) = checking.checked_results(path)
    assert shown.caveats == caveats and shown.score.episodes < 10**6


def test_an_unproved_optimum_is_said_beside_every_ratio(runs, unproved, tmp_path):
    page = Page(tmp_path, list(runs.values()))
    assert page.text.count("optimum not proved") == 4  # twice in the overview, and in each verdict
    assert all("not proved" in run["tracks"][0]["goal"]["text"] for (run,) in page.replays)


def test_large_instances_make_a_small_page(tmp_path):
    rising = packing([(1 + index, [0.25]) for index in range(2000)])
    for instance in (rising, secretary(range(1, 200), horizon=1000)):
        page = Page(tmp_path, certify(tmp_path / "large.json", instance, "greedy", episodes=50))
        assert page.path.stat().st_size < 300_000
        for run in page.replays[0]:
            assert len(run["frames"]) <= MOST_FRAMES
            assert run["frames"][-1]["span"].endswith(f"{instance.arrivals:,}")


@pytest.mark.parametrize("values", [[], [0, 0]])
def test_a_worthless_instance_has_no_ratio(values, tmp_path):
    assert "no ratio" in Page(tmp_path, certify(tmp_path / "empty.json", secretary(values), "greedy")).text


def test_the_command_takes_runs_and_certificates_together(runs, dropping, tmp_path):
    out = tmp_path / "new" / "page.html"
    assert cli_json("report", *runs.values(), dropping, "--out", out) == {"out": str(out)}
    assert "3 results" in out.read_text()
    assert out.read_text().count("The lowest ratio against time") == 1


def test_bad_input_is_named_and_nothing_is_lost(dropping, runs, tmp_path):
    plain, infeasible, out = tmp_path / "plain.json", tmp_path / "infeasible.json", tmp_path / "page.html"
    secgym.save(secgym.load(dropping), plain)
    infeasible.write_text(dropping.read_text())
    forge(infeasible, witness=[0, 1])
    out.write_text("before")
    for arguments, message in [
        ((tmp_path, "--out", out), "not a run folder"),
        ((tmp_path / "absent.json", "--out", out), "absent.json: no such file"),
        ((plain, "--out", out), "plain.json: not a certificate"),
        ((infeasible, "--out", out), "infeasible.json: the witness is infeasible"),
        ((dropping, "--algorithm", "greedy", "--out", out), "greedy is not what the certificates name"),
        ((dropping, "--out", dropping), "this is being read"),
        ((runs["random"], "--out", runs["random"] / "run.json"), "this is being read"),
    ]:
        result = cli("report", *arguments)
        assert result.exit_code == 2
        assert message in result.stderr
    assert out.read_text() == "before"
    assert "certificate" in json.loads(dropping.read_text())
