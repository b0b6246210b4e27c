import re

import pytest

import secgym
from scripts.atlas import best_construction, cells, smaller_finds, stored
from scripts.atlas_page import Entry, table_row
from scripts.atlas_range import range_edge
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
        assert stored(cell.name).ratio <= cell.proof(instance).ratio * (1 + 1e-9), cell.name
