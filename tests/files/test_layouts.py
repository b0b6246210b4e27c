"""Files of bare numbers: which layout a knapsack is in, and whether two columns are a graph."""

import re

import pytest

from secgym import BadInput

VALUES, WEIGHTS = "10 40 30 50\n", "5 4 6 3\n"
PAIRS = "10 5\n40 4\n30 6\n50 3\n"
KNAPSACK = (10,), [(10, 5), (40, 4), (30, 6), (50, 3)]


def numbers(instance):
    return instance.capacities, [(item.value, item.weight[0]) for item in instance.items]


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (f"4\n{WEIGHTS}{VALUES}10\n", r"first row \(5, ...\) is read as the weights.*columns=value,weight"),
        (f"4\n{VALUES}{WEIGHTS}10\n", "read as the values.*columns=weight,value"),
        (f"4 10\n{VALUES}{WEIGHTS}", r"first row \(10, ...\) is read as the values.*columns=weight,value"),
        (f"4 10\n{VALUES}{WEIGHTS}0 1 0 1\n", "columns=weight,value"),
        (f"4\n10\n{WEIGHTS}{VALUES}", "columns=value,weight"),
        (f"4\n{VALUES}10\n{WEIGHTS}", "columns=weight,value"),
        ("4 10\n10 40 30\n50\n5 4 6\n3\n", "first row"),
        ("4 10\n10\n40\n30\n50\n\n5\n4\n6\n3\n", "first row"),
        (f"4\n{PAIRS}10\n", "first column"),
        ("4 10\n1 10 5\n2 40 4\n3 30 6\n4 50 3\n", "first column"),
        (f"10 4\n{PAIRS}", "look swapped"),
        (f"10\n4\n{WEIGHTS}{VALUES}", "look swapped"),
        (f"10\n{VALUES}{WEIGHTS}", "no number counts the items"),
        (f"{VALUES}{WEIGHTS}10\n", "no number counts the items"),
        (f"4 10\nweights:\n{WEIGHTS}profits:\n{VALUES}", "as the heading says"),
        ("4 10\nw v\n5 10\n4 40\n6 30\n3 50\n", "as the heading says"),
    ],
)
def test_a_guessed_layout_is_read_and_reported(imported, text, remark):
    with pytest.warns(UserWarning, match=r"--set|--from") as caught:
        assert numbers(imported(text)) == KNAPSACK
    assert any(re.search(remark, str(each.message)) for each in caught)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (f"4\n{WEIGHTS}{VALUES}10\n", {"columns": "weight,value"}),
        (f"4 10\n{VALUES}{WEIGHTS}", {"columns": ["value", "weight"]}),
        (" ".join(f"4 10 {VALUES}{WEIGHTS}".split()), {"variant": "rows", "columns": "value,weight"}),
        (" ".join(f"4 10 {PAIRS}".split()), {"variant": "pairs"}),
        ("4 10\nvalues\n10 40\n30 50\nweights\n5 4\n6 3\n", {}),
        (f"4 10\nprofit weight\n{PAIRS}".replace(" ", "\t"), {}),
    ],
)
def test_a_setting_or_a_heading_leaves_nothing_to_guess(imported, text, settings):
    assert numbers(imported(text, **settings)) == KNAPSACK


def test_pairs_in_which_nothing_fits_are_read_weight_first_unless_the_format_is_named(imported):
    text = "2 8\n3 30\n4 50\n"
    with pytest.warns(UserWarning, match="columns=value,weight"):
        assert numbers(imported(text))[1] == [(30, 3), (50, 4)]
    with pytest.warns(UserWarning, match=r"columns=weight,value|no item fits"):
        assert numbers(imported(text, "pisinger"))[1] == [(3, 30), (4, 50)]


def test_two_items_in_a_square_are_asked_about(imported):
    text = "2\n5 4\n10 40\n9\n"
    with pytest.raises(BadInput, match="variant=pairs or variant=rows"):
        imported(text)
    assert numbers(imported(text, variant="rows", columns="weight,value")) == ((9,), [(10, 5), (40, 4)])


@pytest.mark.parametrize("title", ["", "foo bar\n", "n = 4\ncapacity = 10\n"])
def test_two_columns_are_no_graph_unless_something_says_so(imported, title):
    with pytest.raises(BadInput, match=r"(?s)--set columns=.*--from edge-list"):
        imported(title + PAIRS, k=1)
    assert len(imported(title + PAIRS, "edge-list", k=1).items) == 8


@pytest.mark.parametrize("title", ["source,target", "# FromNodeId\tToNodeId", "% a directed graph", "u v"])
def test_words_speak_for_a_graph(imported, title):
    assert imported(f"{title}\n{PAIRS}", k=1) == imported(PAIRS, "edge-list", k=1)


@pytest.mark.parametrize("text", ["100 200\n200 300\n300 100\n", "1 2\n2 3\n3 1\n3 4\n5 1\n"])
def test_numbers_that_only_resemble_nodes_are_reported(imported, text):
    with pytest.warns(UserWarning, match=r"--from edge-list.*--set columns=value,weight"):
        assert imported(text, k=1) == imported(text, "edge-list", k=1)


@pytest.mark.parametrize("text", ["4 4\n0 1\n1 2\n2 3\n3 0\n", "1 2\n1 3\n2 3\n3 4\n", "v w\n0 1\n1 2\n"])
def test_a_graph_that_fits_another_formats_counts_is_asked_about(imported, text):
    with pytest.raises(BadInput, match="or as edge-list: choose with --from"):
        imported(text)


@pytest.mark.parametrize("title", ["Profits", "items,weight"])
def test_a_title_that_could_be_a_header_does_not_hide_the_counts(imported, title):
    with pytest.warns(UserWarning, match="may also be csv"):
        assert numbers(imported(f"{title}\n4 10\n{PAIRS}")) == KNAPSACK


def test_counts_that_fit_by_chance_within_a_long_line_are_reported(imported):
    with pytest.warns(UserWarning, match="read as orlib-gap.*no counts"):
        imported("2 3 3 1 7 2 2 9\n5 5 6 8 7 6 8 9\n")


def test_a_heading_or_a_setting_can_reverse_the_edges(imported):
    forward = imported("7 3\n7 9\n", "edge-list", k=1)
    assert imported("3 7\n9 7\n", k=1, columns="to,from") == forward
    with pytest.warns(UserWarning, match="columns=from,to"):
        assert imported("target,source\n3,7\n9,7\n", k=1) == forward
