import csv
import json
import shutil
import subprocess

import pytest

import secgym
from secgym.report import formatting, latex, tables
from secgym.report.comparison import Comparison
from tests.report.cases import certify, forge
from tests.support import cli, cli_json, packing, secretary


def test_algorithms_play_on_each_other_s_worst_cases(dropping, tmp_path):
    other = certify(tmp_path / "other.json", packing([(1, [0.75]), (4, [0.75])]), "greedy")
    forge(other, value=4, ratio=1)
    comparison = secgym.compare([dropping, other])
    assert comparison.algorithms == ["best-subset", "greedy"]
    assert [[score.ratio for score in row] for row in comparison.scores] == [[2 / 3, 1 / 3], [1, 1 / 4]]


def test_each_cell_is_what_eval_gives(hiring):
    flags = ("--algorithm", "dynkin", "--algorithm", "sample-and-resolve(p=0.6, blackbox=greedy)")
    data = cli_json("compare", hiring, *flags, "--episodes", 500, "--seed", 3)
    assert data["algorithms"] == ["dynkin", "sample-and-resolve (blackbox=greedy, p=0.6)"]
    score = secgym.evaluate(hiring, "sample-and-resolve", {"p": 0.6, "blackbox": "greedy"}, episodes=500, seed=3)
    assert [data["results"][1][key] for key in ("ratio", "low", "high")] == [score.ratio, *score.interval]


def test_an_algorithm_that_cannot_run_leaves_a_note():
    comparison = secgym.compare(packing([(1, [0.75])]), ["greedy", ("density-disposal", {"epsilon": 0.5})])
    ((played, refusal),) = comparison.scores
    assert played.ratio == 1
    assert "none (1)" in str(comparison)
    assert f"(1) {refusal}" in " ".join(str(comparison).split())


def test_a_user_s_code_plays_only_when_it_is_passed(own):
    path, name, trace = own
    with pytest.warns(UserWarning, match="runs no code"), pytest.raises(secgym.BadInput, match="no algorithm"):
        secgym.compare(path)
    with pytest.warns(UserWarning, match="runs no code"):
        assert secgym.compare(path, ["greedy"]).algorithms == ["greedy"]
    assert not trace.exists()
    assert secgym.compare(path, ["greedy", name]).algorithms == [name, "greedy"]


def test_every_format_says_that_an_optimum_is_not_proved(dropping, unproved):
    comparison = secgym.compare(dropping)
    assert "0.6667 (1)" in str(comparison)
    assert "(1) the optimum is not proved" in str(comparison)
    assert r"$0.6667$\textsuperscript{(1)}" in tables.as_latex(comparison)
    assert r"\textsuperscript{(1)} the optimum is not proved" in tables.as_latex(comparison)
    assert next(csv.DictReader(tables.as_csv(comparison).splitlines()))["opt_proved"] == "False"
    assert json.loads(tables.as_json(comparison))["results"][0]["opt_proved"] is False


def test_names_stay_text_in_every_format(hostile, monkeypatch):
    monkeypatch.chdir(hostile.parent)
    result = cli("compare", hostile.name, "--out", "t.csv", "--out", "t.tex", "--out", "t.json")
    csv_text, tex, json_text = (hostile.with_name(f"t.{kind}").read_text() for kind in ("csv", "tex", "json"))
    assert hostile.name in result.stdout
    assert next(csv.DictReader(csv_text.splitlines()))["instance"] == f"'{hostile.name}"
    assert r"=\textless{}i\textgreater{}\$\textasciicircum{}\$\_\%\&.json" in tex
    assert json.loads(json_text)["instances"] == [hostile.name]
    assert "\x1b" not in str(secgym.compare(secgym.load(hostile), ["greedy"]))


def test_latex_writes_a_tiny_ratio_as_a_power_of_ten():
    assert r"$1\times 10^{-6}$" in tables.as_latex(secgym.compare(packing([(1, [0.75]), (1e6, [0.75])]), ["greedy"]))


def test_latex_keeps_names_apart_and_makes_no_ligatures():
    assert latex.escaped("é e\u0301 ε±1 --x ?` 中") == r"\'{e} \'{e} $\epsilon$$\pm$1 -{}-x ?{}` [U+4E2D]"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_table_compiles_whatever_the_names(dropping, unproved, tmp_path):
    (row,) = secgym.compare(dropping, ["greedy", ("density-disposal", {"epsilon": 0.5})], episodes=50).scores
    symbols = "".join(map(chr, [*range(0x250), *range(0x370, 0x400), *range(0x2010, 0x2300)]))
    names = ["a_b%&#$^~{}\\ ±", "中文 😀", symbols[:600], symbols[600:]]
    Comparison(names, ["[first]", "*second_", "\\end{tabular}"], [row] * 4).save(tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in (tmp_path / "paper.log").read_text(errors="replace")


def test_a_shortened_interval_still_holds_the_whole_one():
    assert formatting.interval((0.123499, 0.123401)) == "[0.1234, 0.1235]"
    assert formatting.interval((0.1, 0.3)) == "[0.1, 0.3]"


def test_bad_input_is_named(dropping, hiring, tmp_path):
    large = certify(tmp_path / "large.json", secretary(range(40), k=2), "kleinberg", episodes=10)
    for arguments, message in [
        ((dropping, hiring), "compare one problem"),
        ((dropping, "--out", tmp_path / "table.txt"), "should end in .csv, .json or .tex"),
        ((dropping, "--out", dropping), "this is being read"),
        ((dropping, "--algorithm", "greedi"), "Did you mean 'greedy'"),
        ((dropping, "--algorithm", "greedy(p=1)"), "unknown parameter"),
        ((dropping, "--episodes", 0), "got 0 episodes"),
        ((large, "--exact"), "out of reach"),
    ]:
        result = cli("compare", *arguments)
        assert result.exit_code == 2
        assert message in result.stderr
