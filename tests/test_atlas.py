import re
from fractions import Fraction

import pytest

import secgym
from scripts.atlas import FINISHED_PROOFS, best_construction, cells, smaller_finds, stored, tightness
from scripts.atlas_page import Entry, table_row
from scripts.atlas_range import range_edge
from scripts.atlas_tight import reaches, tight_proof
from secgym import atlas, registry
from tests.support import ALGORITHMS, ROOT, cli

CELLS = {cell.name: cell for cell in cells()}


def page_rows():
    """The texts of each row's columns, by the name of its certificate."""
    rows = {}
    for section in (ROOT / "docs/atlas.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        for line in re.findall(r"^\| `.*", section, re.MULTILINE):
            algorithm, setting, *figures = (text.strip() for text in line.split("|")[1:-1])
            rows[f"{section.split('`')[1]}/{algorithm.strip('`')}/{setting}"] = figures
    return rows


def shows_interval(text, score):
    centre, distance = map(float, re.match(r"(\S+) ± (\S+)", text).groups())
    low, high = score.interval
    return centre - distance <= low and high <= centre + distance and distance < high - low


@pytest.mark.parametrize("name", atlas.names())
def test_every_certificate_holds(name):
    assert secgym.verify(name).faults == ()


def test_it_covers_every_algorithm_and_the_page_has_a_row_for_each_certificate():
    parts = [name.removeprefix(atlas.PREFIX).split("/") for name in atlas.names()]
    assert {(problem, algorithm) for problem, algorithm, _ in parts} == set(ALGORITHMS)
    rows = re.findall(r"^\| `([\w-]+)` \| (\S+) \|", (ROOT / "docs/atlas.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(rows) == sorted(
        (algorithm, setting) for _, algorithm, setting in parts if not setting.endswith("-record")
    )


def test_names_are_listed_and_a_near_miss_gets_a_suggestion():
    name = atlas.names()[-1]
    assert name in cli("list").stdout and name in registry.catalogue()["atlas"]
    assert f"Did you mean '{name}'?" in cli("replay", name + "x").stderr


def test_a_certificate_has_an_interval_on_the_page_just_if_it_is_sampled():
    for name, (_, found, _, record) in page_rows().items():
        for text, score in ((found, stored(name)), (record, stored(f"{name}-record"))):
            if text:
                assert "±" not in text if score.exact else shows_interval(text, score), name


def test_a_sampled_construction_has_an_interval_too():
    cell = CELLS["convex-secretary/greedy/n50"]
    score, name = best_construction(cell)
    row = table_row(Entry(cell.name, *cell, stored(cell.name), None, (score, name), None))
    assert shows_interval(row.split("|")[5].strip(), score) and shows_interval(page_rows()[cell.name][2], score)
    # Greedy takes the first of the values 100^i, which a search's range would have cut off at 10^8.
    assert name == "single-winner" and score.interval[0] < 1 / 0.99 / 50 < score.interval[1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("budgeted-allocation/balance/n20-agents5-high1", (5e-6 / 4, None)),  # five least bids against four of 1
        ("budgeted-allocation/msvv/n5", (1 / 10_000, "high")),  # L/U
        ("vector-packing/greedy/n8-k1-dimensions1", (2e-3 / 6e8, None)),  # two least values against six greatest
        ("budgeted-allocation/generalized-sequential/n5", None),  # falls only as 1/ln(U/L)
        ("submodular-secretary/greedy/n6-k2", None),  # has values at both ends of the range, and tends to k/n
    ],
)
def test_an_edge_is_a_ratio_that_keeps_falling_as_the_range_widens(name, expected):
    edge = range_edge(CELLS[name].target, secgym.load(atlas.PREFIX + name))
    assert edge == (expected and (pytest.approx(expected[0], rel=1e-6, abs=0), expected[1]))
    assert ("edge of the range" in page_rows()[name][1]) == bool(expected)


def test_the_page_and_the_certificates_mark_the_same_edges():
    for name, (_, found, _, _) in page_rows().items():
        assert ("edge of the range" in found) == ("edge of its range" in secgym.load(atlas.PREFIX + name).name), name


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("bin-packing/next-fit/n10", "9/5"),  # 2 OPT - 1 bins
        ("scheduling/greedy/n7-machines3", "5/3"),  # Graham's 2 - 1/m
        ("ski-rental/break-even/n24", "approaches 2"),
        ("ski-rental/random-day/n24", f"{1 / (1 - 0.9**10):.12g}… if `rent == 1`"),  # Karlin et al., at a price of 10
        ("submodular-secretary/greedy/n6-k2", "approaches 1/3"),  # k/n
    ],
)
def test_a_tight_row_is_proved_again(name, mark):
    cell, found = CELLS[name], stored(name)
    row = table_row(Entry(name, *cell, found, None, None, None, tightness(cell, found)))
    assert row.split("|")[4].strip() == page_rows()[name][1]
    assert page_rows()[name][1].endswith(f"**tight**: {mark}")


def test_every_mark_is_at_the_ratio_of_its_certificate():
    marks = {name: re.search(r"\*\*tight\*\*: (approaches )?([\d./]+)", row[1]) for name, row in page_rows().items()}
    marks = {name: mark for name, mark in marks.items() if mark}
    assert marks.keys() >= FINISHED_PROOFS
    for name, mark in marks.items():
        assert stored(name).ratio == pytest.approx(float(Fraction(mark[2])), rel=1e-4 if mark[1] else 1e-9), name


def test_a_ratio_short_of_the_worst_is_not_tight():
    found = stored("ski-rental/break-even/n24")  # a little below 2
    assert reaches(found, secgym.Proof(True, 24, Fraction(2), attained=False))
    assert not reaches(found, secgym.Proof(True, 24, Fraction(2), attained=True))
    assert not reaches(found, secgym.Proof(True, 24, Fraction(2001, 1000), attained=False))
    assert tightness(CELLS["scheduling/greedy/n7-machines3"], found) is None


def test_a_refused_or_unfinished_proof_gives_no_mark(monkeypatch):
    name = "submodular-secretary/dynkin/n6-k2"
    assert tightness(CELLS[name], stored(name)) is None
    name = "paging/lru/n12-k3"
    monkeypatch.setattr(secgym, "prove", lambda *_, **__: secgym.Proof(False, 5, Fraction(3), attained=True))
    assert tight_proof(CELLS[name].target, stored(name), 1) is None


def test_no_size_stands_above_a_smaller_one_that_embeds_in_it():
    """Padding changes nothing for an offline algorithm, and in adversarial order there is none."""
    pairs = [
        (cell, instance)
        for cell in CELLS.values()
        for instance in smaller_finds(cell)
        if cell.player.hooks.offline or not instance.random_order
    ]
    assert any(cell.algorithm == "offline-matroid" for cell, _ in pairs)
    for cell, instance in pairs:
        assert stored(cell.name).rank <= cell.proof(instance).rank * (1 + 1e-9), cell.name
