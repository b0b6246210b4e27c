"""The docs' `sh` and `python` examples run, page by page in an empty folder.

A Python block that begins with `# name.py` is that file. A `console` block must be whole lines of what the example
before it printed. `<!-- not run -->` exempts the next block. Figures in a comment after a command have a place:

    # 0.325                   the ratio; if the command prints none, the value or the optimum
    # value 0                 the first figure of the line with that label
    # 6 against 7             the value and the optimum
    # 0.5 of the second item  the share allocated at that step of a replay
"""

import importlib.util
import re
import shlex
import subprocess
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHOWN_ONLY = ("csv", "json", "text", "toml", "")
FIGURE = r"(?<![\w.])-?\d+(?:[,/]\d+|\.\d+)*(?:e[+-]?\d+)?"
ORDINALS = ("first", "second", "third")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def printed_figures(comment, output):
    """What the command printed in the place that the comment speaks of."""
    label = re.split(FIGURE, comment)[0].strip()
    if re.search(f"{FIGURE} against {FIGURE}", comment):
        place = rf"^value +({FIGURE}).* against an optimum of ({FIGURE})"
    elif step := re.search(rf"of the ({'|'.join(ORDINALS)}) item", comment):
        place = rf"^{ORDINALS.index(step[1]) + 1} .*? allocate ({FIGURE})"
    elif label and re.search(rf"^{re.escape(label)}  ", output, re.MULTILINE):
        place = rf"^{re.escape(label)} +({FIGURE})"
    elif re.search(r"^ratio  |the ratio is ", output, re.MULTILINE):
        place = rf"(?:^ratio +|the ratio is )({FIGURE})"
    else:
        place = rf"^(?:value|optimum) +({FIGURE})"
    found = re.search(place, output, re.MULTILINE)
    return found.groups() if found else ()


def agrees(stated, printed):
    """To the last digit stated, and to 1% however few those are. 1/1,024 is compared by its denominator."""
    stated, actual = stated.replace(",", ""), Fraction(printed.replace(",", ""))
    if "/" in stated:
        numerator, stated = stated.split("/")
        actual = Fraction(numerator) / actual if actual else 0
    digits, _, exponent = stated.partition("e")
    last_place = Fraction(10) ** (int(exponent or 0) - len(digits.partition(".")[2]))
    error = abs(Fraction(stated) - actual)
    return error < last_place and error <= abs(actual) / 100


def comment_holds(comment, output):
    if "a violation" in comment and "VIOLATION" not in output:
        return False
    stated, printed = re.findall(FIGURE, comment), printed_figures(comment, output)
    return not stated or (len(stated) == len(printed) and all(map(agrees, stated, printed)))


def shows_lines(block, output):
    block, output = ("\n".join(map(str.rstrip, text.strip("\n").splitlines())) for text in (block, output))
    return bool(block) and f"\n{block}\n" in f"\n{output}\n"


def run_shell(text):
    """`secgym` runs in this process, which saves its start-up; anything else goes to the shell."""
    output = ""
    for command in re.split(r"^(secgym .*)$", text.replace("\\\n", " "), flags=re.MULTILINE):
        if command.startswith("secgym "):
            result = cli(*shlex.split(command, comments=True)[1:])
            assert result.exit_code == 0, (command, result.stderr)
            assert comment_holds(command.partition(" # ")[2], result.stdout), (command, result.stdout)
            output += result.stdout
        elif command.strip():
            subprocess.run(["sh", "-ec", command], check=True)
    return output


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = [(page.parent / path if path else page, anchor) for path, anchor in links]
    return [(path, anchor) for path, anchor in targets if not path.exists() or (anchor and anchor not in anchors(path))]


@every_page
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    if page.name in ("agents.md", "environments.md", "rl.md") and not importlib.util.find_spec("sb3_contrib"):
        pytest.skip("needs the extra rl")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names, output = {"__name__": "example"}, ""
    for exempt, language, code in BLOCK.findall(text):
        if exempt:
            output = ""
        elif language == "sh":
            output = run_shell(code)
        elif language == "python" and (file := re.match(r"# (\w+\.py)\n", code)):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
            for test in re.findall(r"^def (test_\w+)\(\)", code, re.MULTILINE):
                names[test]()
            output = capsys.readouterr().out
        elif language == "console":
            assert shows_lines(code, output), (code, output)
        else:
            assert language in SHOWN_ONLY, f"a {language} block is never run: mark it sh or python"


@every_page
def test_the_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_the_architecture_names_what_is_in_the_source():
    text = BLOCK.sub("", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"))
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "secgym").rglob("*.py"))
    defined = set(re.findall(r"^(?:class )?([A-Z]\w+)", source, re.MULTILINE))
    assert set(re.findall(r"`([A-Z][a-z]\w+)`", text)) - defined == set()


def test_the_architecture_gives_the_layers_that_are_enforced():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    layers = next(each["layers"] for each in contracts if each.get("containers") == ["secgym"])
    section = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("## Layers")[2]
    rows = [set(re.findall(r"\w+", row)) for row in re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)]
    assert rows == [set(re.findall(r"\w+", layer)) for layer in layers]


SCORE = """\
algorithm     matroid-threshold (beta=0.1)
ratio         0.00097626 = 1/1,024.3, exact (one run)
proved bound  0.25 (Theorem 4.6)
value         6 against an optimum of 6146
"""
REPLAY = (
    "1   0   allocate 1 to 0\n2   1   allocate 0.1111 to 0\n\nvalue  -8 in this episode, against an optimum of 22\n"
)


@pytest.mark.parametrize(
    ("output", "right", "wrong"),
    [
        (SCORE, "value 6", "value 0"),
        (SCORE, "0.00098", "0.25"),
        (SCORE, "9.76e-04", "0"),
        (SCORE, "1/1,024", "1/1,026"),
        (SCORE, "1/1,024", "1/1,024: a violation"),
        (SCORE, "proved bound 0.25", "proved bound 0.2"),
        (SCORE, "6 against 6146", "6 against 614"),
        (SCORE, "0.000976", "0.000976, or 12"),
        (REPLAY, "ends at -8", "ends at 8"),
        (REPLAY, "0.1111 of the second item", "0.1111 of the first item"),
        ("holds: the ratio is 0.304082", "0.304082", "0.304083"),
    ],
)
def test_a_wrong_figure_fails(output, right, wrong):
    assert comment_holds(right, output) and not comment_holds(wrong, output)


def test_part_of_a_line_a_failed_shell_command_and_a_missing_heading_fail(tmp_path):
    assert shows_lines("msvv 0.684\n", "greedy 0.6\nmsvv 0.684 \n") and not shows_lines("msvv 0.68\n", "msvv 0.684\n")
    with pytest.raises(subprocess.CalledProcessError):
        run_shell("false\ntrue\n")
    page = tmp_path / "page.md"
    page.write_text("## The paper's table\n[a](#the-papers-table) [b](page.md#other) [c](gone.md)\n")
    assert broken_links(page) == [(page, "other"), (tmp_path / "gone.md", "")]
