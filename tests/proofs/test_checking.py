"""A saved proof verifies without a solver, and a doctored one does not."""

import json
import random

import pytest

import secgym
from secgym.proofs import simplex
from secgym.proofs.saved import SizeLog, packed
from tests.support import ROOT

SAMPLE = ROOT / "tests" / "samples" / "proof-1" / "proof.json"


def faults_after(tmp_path, edit, algorithm=None):
    data = json.loads(SAMPLE.read_text())
    edit(data)
    (tmp_path / "doctored.json").write_text(json.dumps(data))
    return " ".join(secgym.verify(tmp_path / "doctored.json", algorithm).faults)


def in_logs(edit):
    def edit_file(data):
        size = data["proof"]["sizes"][-1]
        size["logs"] = packed(edit("|".join(SizeLog(**size).unpacked())).split("|"))

    return edit_file


def test_the_sample_holds_with_no_solver(monkeypatch):
    monkeypatch.delattr(simplex, "solve")
    verdict = secgym.verify(SAMPLE)
    assert verdict.holds
    assert verdict.figures == {"proved": True, "n": 5, "fraction": "7/6", "attained": True}


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data["proof"].update(fraction="8/7"),
        lambda data: data["proof"].update(fraction="6/5"),
        lambda data: data["proof"].update(fraction="unbounded"),
        lambda data: data["proof"].update(attained=False),
        lambda data: data["proof"]["settings"].update(n=6),
        lambda data: data["proof"]["settings"].update(machines=3),
        lambda data: data["proof"]["settings"].update(order="random"),
        lambda data: data["proof"]["sizes"].pop(1),
        lambda data: data["proof"]["sizes"][-1].update(logs="AAAA"),
        lambda data: data["proof"]["sizes"][-1].update(logs=data["proof"]["sizes"][-2]["logs"]),
        lambda data: data["certificate"].update(assumptions=[]),
        in_logs(lambda text: text[: text.rindex("\n", 0, -1) + 1]),
        in_logs(lambda text: text + "|"),
        in_logs(lambda text: text.replace(":1", ":-1")),
        in_logs(lambda text: text.replace("\n\n", "\n0:1\n", 1)),
        in_logs(lambda text: text.replace("=6/7", "=7/8")),
    ],
)
def test_a_doctored_proof_fails(edit, tmp_path):
    assert "the proof does not hold" in faults_after(tmp_path, edit)


@pytest.mark.parametrize("seed", range(10))
def test_no_contradiction_can_be_left_out(seed, tmp_path):
    def drop_one(text):
        lines = text.split("\n")
        lines[random.Random(seed).choice([place for place, line in enumerate(lines) if ":" in line])] = ""
        return "\n".join(lines)

    assert "the proof does not hold" in faults_after(tmp_path, in_logs(drop_one))


class WorseOnHugeJobs:
    def arrive(self, item, game):
        game.place(item, 0 if item.size > 1e9 else game.loads.index(min(game.loads)))


def test_a_proof_does_not_hold_of_an_algorithm_that_only_agrees_on_its_instance(tmp_path):
    faults = faults_after(tmp_path, lambda data: data["certificate"].pop("bound"), WorseOnHugeJobs)
    assert "the proof does not hold" in faults
