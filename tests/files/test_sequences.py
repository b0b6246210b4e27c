"""Importing files with one figure for each item."""

import pytest

import secgym
from tests.support import ROOT

OR_LIBRARY = "2\n a_00\n 10 3 2\n4\n7\n6\n a_01\n 100.0 2 1\n36.6\n26.8\n"
BINPACK1 = ROOT.parent / "shared/data/binpack/binpack1.txt"


@pytest.fixture
def read(tmp_path):
    def read(text, layout=None, problem=None, **settings):
        (tmp_path / "file").write_bytes(text.encode())
        return secgym.import_file(tmp_path / "file", layout, problem=problem, settings=settings)

    return read


def figures(instance):
    return [getattr(item, instance.item_keys[0]) for item in instance.items]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (OR_LIBRARY, {"index": 0}),
        (OR_LIBRARY.replace("\n", "\r\n"), {"index": 0, "layout": "orlib-binpack"}),
        (OR_LIBRARY, {"index": 0, "problem": "bin-packing"}),
        ("a_00\n10 3 2\n4 7 6", {}),
        ("3\n10\n4\n7\n6\n", {}),
        ("3 10\n4 7 6", {"problem": "bin-packing"}),
        ("3\n10\n4 1\n7 1\n6 1\n", {"layout": "bpplib"}),
        ("4\n7\n6\n", {"problem": "bin-packing", "capacity": 10}),
        ("[4, 7, 6]", {"layout": "list", "capacity": 10}),
        ("size\n4\n7\n6\n", {"capacity": 10}),
        ("Name;Weight (kg)\na;4,0\nb;7\nc;6\n", {"problem": "bin-packing", "capacity": 10}),
        ("Bytes\n4\n7\n6\n", {"problem": "bin-packing", "capacity": 10, "columns": "size:Bytes"}),
    ],
)
def test_each_layout_gives_the_same_bins(read, text, options):
    instance = read(text, **options)
    assert (instance.problem, instance.capacity, figures(instance)) == ("bin-packing", 10, [4, 7, 6])


@pytest.mark.parametrize(
    ("text", "options", "pages"),
    [
        ("3 0 7\n3  # again\n", {"problem": "paging"}, [3, 0, 7, 3]),
        ("/a\n/b//c\n/a\n", {"problem": "paging"}, [0, 1, 0]),
        ("0xff\n0x10\n0xff\n", {"problem": "paging"}, [0, 1, 0]),
        ("page\n5\n2\n", {}, [5, 2]),
    ],
)
def test_pages(read, text, options, pages):
    instance = read(text, k=2, **options)
    assert (instance.problem, instance.k, figures(instance)) == ("paging", 2, pages)


def test_a_default_or_a_dropped_column_is_reported(read):
    with pytest.warns(UserWarning, match="machines is 3 by default"):
        assert figures(read("5 1 2", problem="scheduling")) == [5, 1, 2]
    with pytest.warns(UserWarning, match="ignoring the column 'time'"):
        assert figures(read("time,page\n0.5,4\n", k=1)) == [4]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (OR_LIBRARY[:-5], {}, "line 9: the file ends early"),
        ("3" + OR_LIBRARY[1:], {}, "announces 3 instances, and holds 2"),
        ("2\n10\n4\n11\n", {"layout": "bpplib"}, "line 4: a size should be at most the capacity"),
        ("4\n7\n6\n", {}, "say which with --problem"),
        ("4\n7\n6\n", {"problem": "bin-packing"}, "--set capacity=C"),
        ("4\nx7\n6\n", {"problem": "scheduling"}, "line 2: 'x7' is not a number"),
        ("4\n7\nlost\n6\n", {"problem": "scheduling"}, "line 3: 'lost' is not a number"),
        ("size\n4\n0\n", {"capacity": 9}, "row 3, column 'size'"),
        ("size,vlaue\n4,1\n", {}, "value"),
        ("weight,length\n4,1\n", {"problem": "scheduling"}, "may both give the size"),
    ],
)
def test_faults_name_their_place(read, text, options, cause):
    with pytest.raises(secgym.BadInput, match=cause):
        read(text, **options)


def test_a_csv_with_values_is_still_a_knapsack(read):
    assert read("value,size\n3,0.5\n").problem == "submodular-packing"


@pytest.mark.parametrize(
    ("problem", "name"),
    [("bin-packing", "three-sizes"), ("paging", "missing-page"), ("ski-rental", "stop-on-purchase")],
)
def test_an_export_imports_again(problem, name, tmp_path):
    instance = secgym.construct(problem, name)
    settings = secgym.export_csv(instance, tmp_path / "items.csv")
    assert secgym.import_file(tmp_path / "items.csv", problem=problem, settings=settings) == instance


@pytest.mark.skipif(not BINPACK1.exists(), reason="OR-Library's binpack1.txt is not distributed")
def test_falkenauers_first_instances():
    instances = (secgym.import_file(BINPACK1, settings={"index": index}) for index in range(3))
    scores = [secgym.evaluate(each, "first-fit") for each in instances]
    assert [(each.value, each.opt, each.settled) for each in scores] == [(50, 48, True), (51, 49, True), (48, 46, True)]
