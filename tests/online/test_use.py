"""A user's problem in searches, files, workers and environments."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

import secgym
from secgym.base import lookup
from secgym.testing import assert_ratio
from tests.online import examples
from tests.online.examples import BreakEven, Buyback, Doubling, Lightest, Machines, OneWayTrading, SkiRental


@pytest.fixture
def source(tmp_path):
    return Path(shutil.copy(examples.__file__, tmp_path / "Mine.py"))


@pytest.mark.parametrize(
    ("problem", "algorithm", "options", "worst"),
    [
        (SkiRental, BreakEven, {"assume": ["rent == 1"]}, 2 - 1 / 4),
        (Machines, Lightest, {"settings": {"n": 3}}, 2 - 1 / 2),  # Graham
        (OneWayTrading, examples.Reservation, {"settings": {"n": 3}}, 100**-0.5),  # El-Yaniv et al.
    ],
)
def test_a_search_finds_the_known_worst_case(problem, algorithm, options, worst, tmp_path):
    found = secgym.search(problem, algorithm, evaluations=600, out=tmp_path, **options)
    assert found.score.ratio == pytest.approx(worst, rel=0.02)
    assert secgym.verify(found.path, algorithm, problem=problem).holds


def test_a_search_from_a_start_keeps_its_settings_and_ranges():
    start = {"problem": Machines, "machines": 3, "items": [{"size": size} for size in (3, 1, 1, 1, 1, 1, 1)]}
    found = secgym.search(Machines, Lightest, start=start, vary="order", evaluations=100)
    assert found.score.ratio == 5 / 3


def test_assert_ratio_keeps_a_failing_case(tmp_path):
    for _ in range(2):
        with pytest.raises(AssertionError):
            assert_ratio(SkiRental, BreakEven, at_most=1.5, evaluations=100, cases=tmp_path)
    assert len(list(tmp_path.glob("SkiRental-*/*.json"))) == 1


def test_opening_a_file_runs_no_code(tmp_path):
    (tmp_path / "unseen.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    file = tmp_path / "instance.json"
    file.write_text(json.dumps({"format": "secgym/1", "problem": f"{tmp_path}/unseen.py:Ski", "items": [{}] * 5}))
    with pytest.raises(secgym.BadInput, match="pass it with --problem"):
        secgym.load(file)
    assert secgym.evaluate(file, BreakEven, problem=SkiRental).ratio == 7 / 4
    assert not (tmp_path / "ran").exists()


def test_a_run_folder_notices_an_edited_problem_and_instances_keep_their_rules(source, tmp_path):
    name = f"{source}:SkiRental"
    found = secgym.search(name, BreakEven, evaluations=30, out=tmp_path / "run")
    secgym.write_report(tmp_path / "run", tmp_path / "run.html", BreakEven, problem=name)
    source.write_text(source.read_text().replace("self.paid += item.rent", "self.paid += 2 * item.rent"))
    with pytest.raises(secgym.BadInput, match="problem's source has changed"):
        secgym.search(name, BreakEven, evaluations=60, out=tmp_path / "run")
    assert not secgym.verify(found.path, BreakEven, problem=name).holds
    assert secgym.evaluate(found.instance, BreakEven).ratio == found.score.ratio


def test_a_problem_travels_to_a_machine_without_its_file(source):
    parcel = pickle.dumps(secgym.load({"items": [{"bid": 2}, {"bid": 5}]}, problem=f"{source}:Buyback"))
    source.unlink()
    code = "import pickle, secgym, sys; print(secgym.optimum(pickle.load(sys.stdin.buffer)).value)"
    assert subprocess.run([sys.executable, "-c", code], input=parcel, capture_output=True).stdout.strip() == b"5.0"


def test_a_class_from_a_notebook_is_searched_by_workers():
    cells = {"__name__": "__main__"}
    exec(Path(examples.__file__).read_text(), cells)
    found = secgym.search(cells["SkiRental"], cells["BreakEven"], assume=["rent == 1"], evaluations=100, workers=2)
    assert found.score.ratio == 7 / 4


@pytest.mark.parametrize(
    "witness", [[[0, "sell"]], [[9, "cancel"]], [0], [[0, "cancel"]], [[1, "accept", {"item": 0}]]]
)
def test_a_doctored_witness_is_refused(witness):
    bids = secgym.load({"problem": Buyback, "items": [{"bid": 5}, {"bid": 2}]})
    with pytest.raises(secgym.BadInput, match="witness"):
        lookup.problem(Buyback).witness_value(bids, witness)


@pytest.mark.parametrize("side", ["", "Adversary"])
@pytest.mark.parametrize("problem", [SkiRental, Buyback, Machines])
def test_environments_follow_the_gymnasium_api(problem, side):
    check_env(gymnasium.make(secgym.envs.env_id(problem, side), n=4).unwrapped)


def test_an_action_is_a_whole_turn_and_the_mask_counts_them():
    bids = secgym.load({"problem": Buyback, "items": [{"bid": 2}, {"bid": 5}]})
    env = gymnasium.make(secgym.envs.env_id(Buyback), instances=bids).unwrapped
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True, True, False]
    assert env.step(1)[1] == 2
    assert env.action_masks().all()  # keep the bid; cancel it; cancel it and accept
    assert 2 + env.step(2)[1] == secgym.evaluate(bids, Doubling).value == 4


def test_an_illegal_action_makes_the_first_move_where_one_is_required():
    jobs = secgym.load({"problem": Machines, "items": [{"size": 2}, {"size": 5}]})
    env = gymnasium.make(secgym.envs.env_id(Machines), instances=jobs).unwrapped
    env.reset(seed=0)
    steps = [env.step(7), env.step(7)]
    assert all(step[4]["illegal"] for step in steps) and sum(step[1] for step in steps) == -7
