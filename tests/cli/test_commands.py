import json
import os
import subprocess
import sys

import pytest

import secgym
from tests.support import ROOT, cli, cli_json, packing, secretary

VALID = packing([(1, [0.5]), (5, [0.6])]).to_dict()
COVERAGE = {"objective": {"type": "coverage", "weights": [1]}}
MINE = """
class Picky:
    def __init__(self, least=2.0):
        self.least = least

    def arrive(self, item, game):
        print("thinking")
        if item.value >= self.least and game.fits(item):
            game.accept(item)

class Broken:
    def arrive(self, item, game):
        game.accept(item)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_rules.py").write_text(MINE)
    (tmp_path / "in.json").write_text(json.dumps(VALID))
    return tmp_path


def test_list_names_the_contracts_problems_and_algorithms():
    problems = {problem["name"]: problem for problem in cli_json("list")["problems"]}
    assert len(problems) == 10 and all("greedy" in problem["algorithms"] for problem in problems.values())
    assert "conflict-tree" in problems["vector-packing"]["constructions"]
    assert "density-disposal" in cli("list").stdout


def test_opt_eval_and_replay_answer_in_json():
    assert cli_json("opt", "in.json") == {"opt": 5, "upper_bound": 5, "witness": [1]}
    score = cli_json("eval", "in.json", "--algorithm", "greedy", "--out", "proof.json")
    assert [score[key] for key in ("value", "opt", "ratio", "interval", "exact", "bound")] == [
        1,
        5,
        0.2,
        [0.2, 0.2],
        True,
        None,
    ]
    steps = cli_json("replay", "proof.json")["steps"]
    assert [(step["item"], len(step["moves"]), len(step["optimum"]), step["value"]) for step in steps] == [
        (0, 1, 0, 1),
        (1, 0, 1, 1),
    ]
    assert cli_json("replay", "proof.json", "--algorithm", "best-subset")["value"] == 5


def test_a_replay_has_a_step_for_each_arrival_and_is_the_first_sampled_episode():
    secgym.save(secretary([3, 2, 1], horizon=12), "padded.json")
    for seed in range(5):
        episode = cli_json("replay", "padded.json", "--algorithm", "dynkin", "--seed", seed)
        assert sorted(step["item"] for step in episode["steps"]) == list(range(12))
        assert (
            episode["value"]
            == cli_json("eval", "padded.json", "--algorithm", "dynkin", "--episodes", 1, "--seed", seed)["value"]
        )


@pytest.mark.parametrize("name", ["own_rules.py:Picky", "own_rules:Picky"])
def test_a_users_algorithm_is_scored_attacked_verified_and_replayed_and_may_print(name):
    assert cli_json("eval", "in.json", "--algorithm", name)["value"] == 5
    found = cli_json(
        "search",
        "vector-packing",
        "--algorithm",
        name,
        "--param",
        "least=3",
        "--evaluations",
        200,
        "--workers",
        1,
        "--out",
        "run",
    )
    assert found["params"] == {"least": 3} and found["ratio"] < 0.01
    assert cli_json("verify", "run/worst.json", "--algorithm", name)["ratio"] == found["ratio"]
    assert cli_json("replay", "run/worst.json", "--algorithm", name)["value"] == found["value"]


def test_an_illegal_move_shows_the_users_line_and_saves_the_instance(folder):
    (folder / "failure.json").write_text("someone's work")
    result = cli("eval", "in.json", "--algorithm", "own_rules.py:Broken")
    assert result.exit_code == 2 and "line 13, in arrive\n    game.accept(item)" in result.stderr
    assert "step 2: cannot accept 1" in result.stderr and str(ROOT / "secgym") not in result.stderr
    assert (folder / "failure.json").read_text() == "someone's work"
    assert secgym.load("failure-2.json") == secgym.load(VALID)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "in.json: empty file"),
        ('{"format": "secgym/1",\n"problem" 1}', "in.json: line 2, column 11: not JSON"),
        ("[]", "expected an object"),
        (VALID | {"format": "secgym/2"}, "format: should be 'secgym/1', got 'secgym/2'"),
        (VALID | {"problem": "vector-paking"}, "Did you mean 'vector-packing'?"),
        (VALID | {"slak": 0.1}, "slak: unknown key. Did you mean 'slack'?"),
        (VALID | {"slack": 0.45}, "items[1].weight: 0.6 is more than 1 - slack = 0.55"),
        (VALID | {"dimensions": 10**12}, "dimensions: should be less than or equal to 1000000"),
        (VALID | {"objective": {"type": "coverge"}}, "Did you mean 'coverage'?"),
        (VALID | {"objective": {"type": "function"}}, "should be a Python function"),
        (VALID | {"items": [{"value": float("nan"), "weight": {}}]}, "items[0].value: should be a finite number"),
        (VALID | {"items": [{"value": -1, "weight": {}}]}, "items[0].value: should be greater than or equal to 0"),
        (VALID | {"items": [{"value": True, "weight": {}}]}, "items[0].value: should be a valid number"),
        (VALID | {"items": [{"weight": {}}]}, "items[0]: 'value' is missing"),
        (VALID | {"items": [{"value": 1, "weight": {"1": 0.5}}]}, "items[0].weight: dimension 1 is out of range"),
        (VALID | COVERAGE | {"items": [{"covers": [1], "weight": {}}]}, "items[0].covers: element 1 is out of range"),
        (VALID | COVERAGE | {"items": [{"covers": [-1], "weight": {}}]}, "items[0].covers[0]: should be greater"),
    ],
)
def test_a_bad_file_exits_2_and_names_the_place_and_the_cause(text, message, folder):
    (folder / "in.json").write_text(text if isinstance(text, str) else json.dumps(text))
    result = cli("opt", "in.json", "--json")
    assert (
        (result.exit_code, result.stdout) == (2, "")
        and "error: in.json: " in result.stderr
        and message in result.stderr
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algorithm", "gredy"], "Did you mean 'greedy'?"),
        (["--algorithm", "density-disposal", "--param", "epsilom=0.1"], "Did you mean 'epsilon'?"),
        (["--algorithm", "density-disposal", "--param", "epsilon=2"], "parameter epsilon: should be less than 1"),
        (["--algorithm", "density-disposal", "--param", "epsilon=NaN"], "finite"),
        (["--algorithm", "density-disposal", "--param", "epsilon"], "expected NAME=VALUE"),
        (["--algorithm", "own_rules.py:Picky", "--param", "least=many"], "parameter least: should be a valid number"),
        (["--algorithm", "own_rules.py:Pickey"], "Did you mean 'Picky'?"),
        (["--algorithm", "own_rules.py"], "as in own_rules.py:Picky"),
        (["--algorithm", "absent.py:Picky"], "absent.py: no such file"),
        (["--algorithm", "json:JSONDecoder"], "has no method arrive"),
        (["--algorithm", "greedy", "--episodes", 0], "episodes should be at least 1"),
        (["--algorithm", "greedy", "--episodes", 5, "--exact"], "not both"),
        (["--algorithm", "greedy", "--seed", -1], "seed should be at least 0"),
    ],
)
def test_a_bad_option_exits_2_with_a_suggestion(arguments, message):
    result = cli("eval", "in.json", *arguments)
    assert result.exit_code == 2 and message in result.stderr


def test_a_ratio_on_an_unproved_optimum_says_so():
    instance = secgym.construct("budgeted-allocation", "random-quadratic", {"n": 20})
    secgym.save(instance, "bracket.json")
    assert "not proved" in cli("opt", "bracket.json").stdout
    assert "not proved" in cli("eval", "bracket.json", "--algorithm", "greedy", "--out", "proof.json").stdout
    assert "not proved" in cli("verify", "proof.json").stdout and "not proved" in cli("replay", "proof.json").stdout


def test_writing_follows_a_link_and_never_replaces_a_pipe(folder):
    os.mkfifo("pipe")
    os.symlink("real.json", "link.json")
    assert "not a regular file" in cli("eval", "in.json", "--algorithm", "greedy", "--out", "pipe").stderr
    cli_json("eval", "in.json", "--algorithm", "greedy", "--out", "link.json")
    assert (folder / "pipe").is_fifo() and (folder / "link.json").is_symlink() and secgym.verify("real.json")


def test_names_stay_text_in_the_terminal(folder):
    items = [{"name": "[bold]a[/] \x1b[2J :smile:", "value": 1, "weight": {}}]
    (folder / "in.json").write_text(json.dumps(VALID | {"items": items}))
    assert r"[bold]a[/] \x1b[2J :smile:" in cli("opt", "in.json").stdout


def test_help_imports_nothing_heavy():
    heavy = "{'numba', 'optuna', 'pydantic', 'torch', 'matplotlib', 'scipy', 'highspy', 'rich'}"
    code = f"import sys, atexit; atexit.register(lambda: print({heavy} & set(sys.modules))); import secgym.__main__"
    output = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True).stdout
    assert "search" in output and output.endswith("set()\n")


def test_every_public_name_loads():
    assert all(getattr(secgym, name).__name__ == name for name in secgym.__all__)


def test_a_stored_failure_fails_again():
    result = cli("replay", ROOT / "tests/samples/failure.json", "--algorithm", "own_rules.py:Broken")
    assert result.exit_code == 2 and "step 2: cannot accept 1" in result.stderr
