"""The numeric formats, on small files in the published layouts."""

from contextlib import nullcontext

import pytest

import secgym
from secgym import BadInput

MKNAP = "4 2 15\n6 9 4.5 7\n3 5 2 6\n4 0 3 8\n9 10\n"
MKNAP2 = "2 4\n6 9 4.5 7\n9 10\n3 5 2 6\n4 0 3 8\n15\n"
GAP = "2 3\n8 6 5\n4 9 7\n2 3 5\n4 3 2\n10 20\n"
SCP = "3 4\n5 6 7 8\n2\n1 4\n1\n2\n3\n2 3 4\n"
PAIRS = "4 11\n6 3\n9.5 5\n4 2\n7 6\n"
JOOKEN = "4\n0 6 3\n1 9.5 5\n2 4 2\n3 7 6\n11\n"
COUNTED = {
    "orlib-mknap": f"2\n{MKNAP}{MKNAP}",
    "orlib-gap": f"2\n{GAP}{GAP}",
    "orlib-scp": SCP,
    "pisinger": PAIRS,
    "jooken": JOOKEN,
}
SETTINGS = {"orlib-mknap": {"index": 0}, "orlib-gap": {"index": 0}, "orlib-scp": {"capacity": 9}}
COPIES = {
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace(" ", ","),
    "commas and blanks": lambda text: text.replace(" ", ", "),
    "decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "title": lambda text: f"Test set 4, saved 2024\n{text}",
    "comments": lambda text: "# 1 2 3\n% more\n" + text.replace("\n", " // 7 things\n"),
    "one line": lambda text: " ".join(text.split()),
    "one number a line": lambda text: "\n".join(text.split()),
    "Windows": lambda text: text.replace("\n", "\r\n").strip().encode("utf-16"),
}


@pytest.fixture
def sample(imported):
    def sample(layout, text, named=False):
        problem = "submodular-packing" if layout == "orlib-scp" else None
        return imported(text, layout if named else None, problem, **SETTINGS.get(layout, {}))

    return sample


@pytest.mark.parametrize(
    "text",
    [
        f"1\n{MKNAP}",
        MKNAP,
        f"{MKNAP}1 1 0 0",
        " ".join(MKNAP.split()),
        MKNAP2,
        " ".join(MKNAP2.split()),
        f"Some prose, and an example:\n1 1 // sizes\n5\n2\n1\n5\n+++\nproblem OWN.DAT\n+++\n{MKNAP2}",
    ],
)
def test_every_layout_of_mknap_gives_the_same_items(imported, text):
    instance = imported(text)
    assert instance.capacities == (9, 10)
    assert [item.value for item in instance.items] == [6, 9, 4.5, 7]
    assert [item.weight for item in instance.items] == [{0: 3, 1: 4}, {0: 5}, {0: 2, 1: 3}, {0: 6, 1: 8}]


def test_mknap_layouts_that_cannot_be_told_apart_are_asked_about(imported):
    rewrapped = MKNAP.replace("4 2 15", "4 2\n15")  # its first line says one layout, and its optimum the other
    with pytest.raises(BadInput, match=r"variant=mknap1.*variant=mknap2"):
        imported(rewrapped, "orlib-mknap")
    assert imported(rewrapped, variant="mknap1") == imported(MKNAP)


@pytest.mark.parametrize(
    "text",
    [
        PAIRS,
        f"{PAIRS}1 1 1 0\n",
        "\n4\n11\n\n6 3\n9.5 5\n4 2\n7 6",
        "items capacity\n4 11\nprofit weight\n6 3\n9.5 5\n4 2\n7 6",
        JOOKEN,
        "id,value,weight\n" + JOOKEN.replace(" ", ","),
    ],
)
def test_every_layout_of_a_knapsack_gives_the_same_items(imported, text):
    instance = imported(text)
    assert instance.capacities == (11,)
    assert [(item.value, item.weight[0]) for item in instance.items] == [(6, 3), (9.5, 5), (4, 2), (7, 6)]


def test_a_heading_can_put_the_weight_first(imported):
    with pytest.warns(UserWarning, match="weight is read before the value"):
        assert imported("2 9\n# Weight Profit\n4 5\n6 7\n") == imported("2 9\n5 4\n7 6\n")


def test_pisingers_own_files_hold_several_labelled_instances(imported):
    first = "own_1\nn 1\nc 5\nz 2\ntime 0.00\n1,2,3,1\n-----\n\n"
    instance = imported(first + "own_2\nn 2\nc 7\nz 9\ntime 0.00\n1,6,3,0\n2,9,5,1\n-----\n", index=1)
    assert instance.capacities == (7,)
    assert [(item.name, item.value, item.weight[0]) for item in instance.items] == [("item 1", 6, 3), ("item 2", 9, 5)]


@pytest.mark.parametrize("text", [f"1\n{GAP}", GAP, f"{GAP}1 2 2"])
def test_gap_costs_are_shares_of_the_capacities(imported, text):
    instance = imported(text)
    assert [item.value for item in instance.items] == [(8, 4), (6, 9), (5, 7)]
    assert [item.cost for item in instance.items] == [(0.2, 0.2), (0.3, 0.15), (0.5, 0.1)]
    assert (instance.choice, instance.density_bounds) == ("simplex", ((10, 40), (20, 70)))


def test_set_cover_is_transposed(imported):
    with pytest.warns(UserWarning, match="weights play no part"):
        instance = imported(SCP, k=2)
    assert [item.covers for item in instance.items] == [(0,), (1, 2), (2,), (0, 2)]
    assert (instance.k, instance.objective.weights) == (2, (1, 1, 1))


def test_a_node_covers_those_it_points_to(imported):
    instance = imported("# a graph\nfrom\tto\n7 3\n7 1000000000000\n3 3\n7 3\n", k=1)
    assert {item.name: item.covers for item in instance.items} == {
        "node 3": (0,),
        "node 7": (0, 2),
        "node 1000000000000": (),
    }


def test_an_edge_list_may_begin_with_its_counts(imported):
    with pytest.warns(UserWarning, match="numbers of nodes and edges"):
        assert imported("3 2\n0 1\n1 2\n", k=1) == imported("0 1\n1 2\n", k=1)


@pytest.mark.parametrize(("line", "cause"), [("1 2 3", "2 columns"), ("a b", "whole number"), ("4", "2 columns")])
def test_a_stray_line_among_edges_is_refused(imported, line, cause):
    with pytest.raises(BadInput, match=f"line 2: .*{cause}"):
        imported(f"0 1\n{line}\n1 2\n", "edge-list", k=1)


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("layout", COUNTED)
def test_other_copies_are_recognised_and_read_alike(sample, layout, copy):
    shapeless = layout == "pisinger" and copy.startswith("one ")
    with pytest.warns(UserWarning, match="variant=rows") if shapeless else nullcontext():
        assert sample(layout, COPIES[copy](COUNTED[layout])) == sample(layout, COUNTED[layout], named=True)


@pytest.mark.parametrize("layout", COUNTED)
def test_a_file_cut_after_any_number_is_refused(sample, layout):
    text = COUNTED[layout].rstrip()
    for end in (place for place, char in enumerate(text) if char.isspace()):
        with pytest.raises(BadInput, match=r"line \d+: the file ends early"):
            sample(layout, text[:end], named=True)


@pytest.mark.parametrize("layout", COUNTED)
def test_numbers_left_over_are_refused(sample, layout):
    last = COUNTED[layout].count("\n") + 1
    with pytest.raises(BadInput, match=f"line {last}: 2 numbers are left over"):
        sample(layout, COUNTED[layout] + "5 8\n", named=True)


@pytest.mark.parametrize(("word", "cause"), [("nan", "not a number"), ("-4", "from 0"), ("4x", "not a number")])
def test_a_bad_number_is_named_by_line(imported, word, cause):
    with pytest.raises(BadInput, match=f"line 4: .*{cause}"):
        imported(PAIRS.replace("4 2", f"{word} 2"), "pisinger")


def test_counts_that_fit_beat_an_edge_list(imported):
    assert imported("2 9\n4 5\n6 7\n").problem == "submodular-packing"


def test_a_knapsack_cut_short_does_not_pass_for_an_edge_list(imported):
    with pytest.raises(BadInput, match="as pisinger, kplib: line 3: the file ends early"):
        imported("5 90\n4 5\n6 7\n", k=1)


@pytest.mark.parametrize(
    ("text", "formats"), [("value,weight\n2,9\n4,5\n6,7\n", "csv or as pisinger"), ("1 1 5 1 1", "orlib-gap or as")]
)
def test_two_readings_are_both_named(imported, text, formats):
    with pytest.raises(BadInput, match=f"{formats}.*--from"):
        imported(text)


def test_index_picks_an_instance(imported):
    text = f"2\n{MKNAP}1 1 0\n5\n1\n2\n"
    assert imported(text, index=1).capacities == (2,)
    with pytest.warns(UserWarning, match="first of 2"):
        assert imported(text).capacities == (9, 10)
    with pytest.raises(BadInput, match="index 2 is out of range: the file holds 2"):
        imported(text, index=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"layout": "orlib-mknapp"}, "Did you mean 'orlib-mknap'"),
        ({"problem": "vector-paking"}, "Did you mean 'vector-packing'"),
        ({"idnex": 1}, "Did you mean 'index'"),
        ({"capacity": 5}, "the file gives its own"),
        ({"queries": "q.txt"}, "is for adwords"),
        ({"problem": "submodular-matching"}, "it can become .*vector-packing"),
    ],
)
def test_bad_arguments_are_named(imported, arguments, message):
    with pytest.raises(BadInput, match=message):
        imported(PAIRS, **arguments)


def test_vector_packing_takes_shares_and_leaves_out_what_never_fits(imported):
    with pytest.warns(UserWarning, match="heavier than a capacity: item 1$"):
        instance = imported("3 8\n5 2\n9 9\n4 6\n", problem="vector-packing")
    assert [(item.name, item.weight) for item in instance.items] == [("item 0", {0: 0.25}), ("item 2", {0: 0.75})]
    assert instance.slack == 0.25


def test_a_tolerance_worth_whole_units_of_weight_is_pointed_out(imported):
    with pytest.warns(UserWarning, match="pass the largest capacity by 10,"):
        imported("1 10000000000\n5 2\n", problem="vector-packing")


@pytest.mark.parametrize("problem", ["submodular-packing", "vector-packing", "convex-secretary"])
def test_a_knapsack_keeps_its_optimum_in_every_problem(imported, problem):
    assert secgym.optimum(imported(PAIRS, problem=problem)).value == 6 + 9.5 + 4
