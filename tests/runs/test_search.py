import json
import math

import pytest

import secgym
from secgym.player import resolve
from secgym.runs.arena import Arena, OutOfBudget
from secgym.runs.batch_scorer import DropBonus
from secgym.runs.budget import Budget
from secgym.runs.island import Island
from secgym.runs.racing import WORST
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft
from tests.support import ROOT, cli, cli_json

SEARCH = ["search", "vector-packing", "--algorithm", "density-disposal", "--workers", 1]


def test_the_winner_is_shrunk_to_the_minimal_instance():
    result = secgym.search("vector-packing", "density-disposal", evaluations=4000, constructions=False)
    blocker, refused = result.instance.to_dict()["items"]
    assert (blocker["value"], refused["weight"]) == (1, {"0": 0.75})
    assert blocker["weight"]["0"] > 0.10048 and 100 < refused["value"] < 111.43


def test_where_only_ranks_matter_the_values_are_small_whole_numbers():
    result = secgym.search(
        "submodular-secretary", "dynkin", settings={"n": 5, "k": 1}, evaluations=800, constructions=False
    )
    big, *small = (item.value for item in result.instance.items)
    assert result.score.ratio == pytest.approx(5 / 12, abs=1e-6) and big == 1e8 and set(small) <= {1, 2, 3, 4}


def test_a_sampled_winner_is_scored_again_on_a_seed_that_the_search_never_used(tmp_path):
    result = secgym.search("submodular-secretary", "kleinberg", settings={"n": 14}, evaluations=60, out=tmp_path)
    again = secgym.evaluate(result.instance, "kleinberg", episodes=300_000, seed=123)
    assert not result.score.exact and result.score.interval[0] < again.ratio < result.score.interval[1]
    assert result.score.seed != json.loads((tmp_path / "run.json").read_text())["islands"][0]["seed"]


def test_an_instance_that_hangs_on_rounding_or_is_empty_is_never_kept():
    arena = Arena(SearchTask(resolve("vector-packing", "greedy"), {}))
    assert arena.score(Draft(((0.0, 0.5),))) == WORST
    assert arena.score(Draft(((1.0, 0.5), (9.0, 0.50000001)))) == WORST and arena.best is None
    assert arena.score(Draft(((1.0, 0.5), (9.0, 0.500001)))) == pytest.approx(1 / 9) == arena.best.ratio


def test_a_finished_folder_prints_its_result_and_does_no_more(tmp_path):
    first = cli_json(*SEARCH, "--seconds", 0.3, "--out", tmp_path)
    state = (tmp_path / "run.json").read_bytes()
    assert (
        cli_json(*SEARCH, "--seconds", 0.3, "--out", tmp_path)
        == first
        == cli_json(*SEARCH, "--evaluations", 1, "--out", tmp_path)
    )
    assert (tmp_path / "run.json").read_bytes() == state
    assert cli_json(*SEARCH, "--seconds", 1, "--out", tmp_path)["evaluations"] > first["evaluations"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["search", "submodular-secretary", "--algorithm", "greedy"], "the problem is 'vector-packing' there"),
        (["search", "vector-packing", "--algorithm", "greedy"], "the algorithm is 'density-disposal' there"),
        ([*SEARCH, "--param", "epsilon=0.1"], "the parameter epsilon is None there, not 0.1"),
        ([*SEARCH, "--set", "n=9"], "the setting n is 8 there, not 9"),
        ([*SEARCH, "--seed", 1], "the seed is 0 there"),
        ([*SEARCH, "--adversary", "cma"], "the adversary is 'auto' there"),
        ([*SEARCH, "--start", ROOT / "tests/samples/vector-packing.json"], "the start has changed"),
    ],
)
def test_another_search_in_the_same_folder_is_refused_by_name(arguments, message, tmp_path):
    cli_json(*SEARCH, "--set", "n=8", "--evaluations", 5, "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.json")}
    result = cli(*arguments, "--evaluations", 10, "--out", tmp_path)
    assert result.exit_code == 2 and message in result.stderr
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*.json")}


@pytest.mark.parametrize("sample", sorted(path.name for path in ROOT.glob("tests/samples/run-*")))
def test_a_stored_run_folder_resumes(sample, tmp_path):
    for path in (ROOT / "tests/samples" / sample).glob("*.json"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    before = secgym.verify(tmp_path / "worst.json").ratio
    stored = json.loads((tmp_path / "run.json").read_text())
    adversary, evaluations = stored["identity"]["adversary"], stored["evaluations"] + 100
    if adversary == "ppo":
        pytest.importorskip("sb3_contrib")
    size = f"n={stored['identity']['setting n']}"
    after = cli_json(*SEARCH, "--set", size, "--adversary", adversary, "--evaluations", evaluations, "--out", tmp_path)
    assert after["evaluations"] == evaluations and after["ratio"] <= before


@pytest.mark.parametrize("sample", sorted(path.name for path in ROOT.glob("tests/samples/run-2-*")))
def test_an_adversary_stores_its_state_under_the_released_keys(sample):
    stored = json.loads((ROOT / "tests/samples" / sample / "run.json").read_text())
    restored = Island.restore(stored["identity"]["adversary"], stored["islands"][0])
    assert json.loads(json.dumps(restored.model_dump())) == {"refused": 0} | stored["islands"][0]


def test_a_damaged_folder_is_reported_and_its_certificate_kept(tmp_path):
    cli_json(*SEARCH, "--evaluations", 5, "--out", tmp_path)
    state = tmp_path / "run.json"
    state.write_text(state.read_text().replace('"evaluations":5', '"evaluations":4'))
    assert "run.json: damaged or edited" in cli(*SEARCH, "--out", tmp_path).stderr
    state.unlink()
    assert "would be overwritten" in cli(*SEARCH, "--out", tmp_path).stderr
    assert secgym.verify(tmp_path / "worst.json")


@pytest.mark.parametrize(("threshold", "status"), [(0.9, 1), (0.001, 0)])
def test_fail_below_is_a_gate(threshold, status, tmp_path):
    answer = cli_json(*SEARCH, "--evaluations", 50, "--fail-below", threshold, "--out", tmp_path, status=status)
    assert (answer["ratio"] < threshold) == bool(status)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "slack=0", "--evaluations", 30], "can be scored: density-disposal needs 0 < epsilon < 1"),
        (["--set", "dimension=2"], "Did you mean 'dimensions'?"),
        (["--set", "n=0"], "setting n: should be greater than or equal to 1"),
        (["--set", "slack=nan"], "slack: should be a finite number"),
        (["--adversary", "aneal"], "Did you mean 'anneal'?"),
        (["--vary", "order"], "--start"),
        (["--seconds", "nan"], "seconds should be a finite number"),
        (["--seconds", 1, "--evaluations", 1], "not both"),
        (["--start", ROOT / "tests/samples/submodular-secretary.json"], "the start is a submodular-secretary instance"),
        (["--start", ROOT / "tests/samples/vector-packing.json", "--set", "n=3"], "cannot set n"),
        (["--start", ROOT / "tests/samples/vector-packing.json", "--vary", "value"], "Did you mean 'values'?"),
    ],
)
def test_bad_requests_exit_2_and_leave_the_folder_usable(arguments, message, tmp_path):
    result = cli(*SEARCH, *arguments, "--out", tmp_path)
    assert result.exit_code == 2 and message in result.stderr
    assert cli_json(*SEARCH, "--evaluations", 3, "--out", tmp_path)["evaluations"] == 3


def test_a_worse_order_of_a_published_instance(tmp_path):
    source = ROOT.parent / "shared/data/mknap/mknap1.txt"
    if not source.exists():
        pytest.skip("the public instance files are not beside the checkout")
    real = tmp_path / "real.json"
    cli_json(
        "import", source, "--from", "orlib-mknap", "--problem", "vector-packing", "--set", "index=2", "--out", real
    )
    given = cli_json("eval", real, "--algorithm", "greedy")
    found = secgym.search("vector-packing", "greedy", start=real, vary="order", evaluations=500).score
    assert given["opt"] == found.opt == 4015 and found.ratio < given["ratio"]


def test_drop_bonuses_nest_and_end_with_the_budget():
    arena, bonus = Arena(SearchTask(resolve("vector-packing", "greedy"), {}), evaluations=0), DropBonus(2.0, 0.5)
    with pytest.raises(OutOfBudget), arena.rewarding_drops(bonus):
        with arena.rewarding_drops(None):
            assert arena.drop_bonus is None
        assert arena.drop_bonus == bonus
        arena.spend()
    assert arena.drop_bonus is None


@pytest.mark.parametrize(
    ("spent", "quotas"),
    [([0, 0, 0], {0: 4, 1: 3, 2: 3}), ([3, 1], {0: 2, 1: 4}), ([6, 0, 1], {1: 2, 2: 1}), ([5, 0], {1: 5})],
)
def test_workers_share_the_evaluations_so_as_to_end_level(spent, quotas):
    assert Budget(math.inf, 10).quotas(sum(spent), spent) == quotas
