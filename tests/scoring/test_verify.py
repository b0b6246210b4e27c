import json

import pytest

import secgym
from tests.support import cli, cli_json, packing, secretary

BLOCKED = packing([(1, [0.5]), (5, [0.6]), (2, [0.4])])


def doctored(tmp_path, instance, algorithm, episodes=None, /, **changes):
    path = tmp_path / "certificate.json"
    secgym.save(instance, path, secgym.evaluate(instance, algorithm, episodes=episodes, seed=4))
    data = json.loads(path.read_text())
    data["certificate"] |= changes
    path.write_text(json.dumps(data))
    return path


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"value": 2.9}, "value is 3.0"),
        ({"opt": 8}, "opt is 7.0"),
        ({"ratio": 0.4}, "ratio is 0.428"),
        ({"ratio": None}, "ratio is 0.428"),
        ({"interval": [0.1, 0.2]}, "interval is"),
        ({"witness": [0, 1, 2], "opt": 8, "upper_bound": 8, "ratio": 3 / 8}, "infeasible"),
        ({"witness": [1]}, "opt is 5.0"),
        ({"witness": [1, 1]}, "twice"),
        ({"witness": [1, -1]}, "names item -1"),
        ({"witness": [[1], 2]}, "names item [1]"),
        ({"witness": [1], "opt": 5, "upper_bound": 5, "ratio": 0.6, "interval": [0.6, 0.6]}, "a solution worth 7.0"),
        ({"upper_bound": 6}, "upper_bound is 7.0"),
        ({"violates_bound": True}, "violates_bound is False"),
        ({"algorithm": "best-subset"}, "value is 7.0"),
        ({"exact": False}, "seed and episodes"),
    ],
)
def test_a_doctored_certificate_exits_1(changes, fault, tmp_path):
    answer = cli_json("verify", doctored(tmp_path, BLOCKED, "greedy", **changes), status=1)
    assert answer["holds"] is False and any(fault in each for each in answer["faults"])


def test_a_sampled_certificate_is_recomputed_from_its_seed(tmp_path):
    instance = secretary(range(30), 3)
    assert cli_json("verify", doctored(tmp_path, instance, "kleinberg", 500))["holds"] is True
    assert not secgym.verify(doctored(tmp_path, instance, "kleinberg", 500, seed=5))
    assert not secgym.verify(doctored(tmp_path, instance, "kleinberg", 500, exact=True))


def test_a_certificate_with_only_the_required_keys_verifies(tmp_path):
    claim = {"algorithm": "greedy", "params": {}, "value": 3, "opt": 7, "witness": [1, 2], "ratio": 3 / 7}
    claim |= {"interval": [3 / 7, 3 / 7], "exact": True}
    (tmp_path / "c.json").write_text(json.dumps(BLOCKED.to_dict() | {"certificate": claim}))
    assert secgym.verify(tmp_path / "c.json").holds


@pytest.mark.parametrize("command", ["verify", "replay"])
@pytest.mark.parametrize("form", ["{folder}/planted.py:Mine", "planted:Mine"])
def test_opening_a_certificate_runs_no_code_that_it_names(command, form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()")
    result = cli(command, doctored(tmp_path, BLOCKED, "greedy", algorithm=form.format(folder=tmp_path)))
    assert result.exit_code == 2 and "--algorithm" in result.stderr
    assert not (tmp_path / "ran").exists()


def test_a_sampled_claim_is_given_its_interval_and_episodes(tmp_path):
    path = doctored(tmp_path, secretary([1e8, *range(1, 10)], 2), "sample-and-resolve", 5)
    assert "95% interval [0, 1] (Monte Carlo, 5 episodes" in cli("verify", path).stdout
    answer = cli_json("verify", path)
    assert (answer["exact"], answer["interval"], answer["episodes"]) == (False, [0, 1], 5)


def test_words_of_the_file_are_not_vouched_for(tmp_path):
    printed = cli("verify", doctored(tmp_path, BLOCKED, "greedy", method="by hand", bound_note="Theorem 99")).stdout
    assert "its method is not" in printed and "its bound_note is not" in printed
    assert "by hand" not in printed and "Theorem 99" not in printed


@pytest.mark.parametrize("kept", [False, True])
def test_only_the_solver_says_whether_the_optimum_is_settled(kept, tmp_path):
    path = doctored(tmp_path, secgym.construct("budgeted-allocation", "random-coverage"), "greedy")
    data = json.loads(path.read_text())
    assert data["certificate"].pop("upper_bound") > 1.01 * data["certificate"]["opt"]
    data["certificate"] |= {"upper_bound": data["certificate"]["opt"]} if kept else {}
    path.write_text(json.dumps(data))
    verdict = secgym.verify(path)
    assert not verdict.settled and bool(verdict.cautions) == kept
