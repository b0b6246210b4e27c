"""CSV as people save it."""

import pytest

from secgym import BadInput

CLEAN = "name,value,weight\nCafé,1250.5,0.25\nplain,3,0.5\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-le"),
    "unmarked big-endian UTF-16": CLEAN.encode("utf-16-be"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "old Mac newlines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "sep=;\nname;value;weight\nCafé;1250,5;0,25\nplain;3;0,5\n",
    "grouped with points": "name;value;weight\nCafé;1.250,5;0,25\nplain;3;0,5\n",
    "grouped with commas": 'name,value,weight\nCafé,"1,250.5",0.25\nplain,3,0.5\n',
    "headings": " NAME , Value ($) , Size \nCafé , 1250.5 , .25\nplain , 3e0 , 0.5",
    "title and empty rows": "Value\nOur items,,\n\nname,value,weight,\n,,,\nCafé,1250.5,0.25,\n\nplain,3,0.5,\n,,,\n",
    "comments": CLEAN.replace("plain", "# the next, a plain one\nplain"),
    "another order": "cost,name,value\n0.25,Café,1250.5\n0.5,plain,3\n",
    "fenced": f"```csv\n{CLEAN}```\n",
}
BIDS = "Advertiser,Keyword,Bid Value,Budget\n7,red shoes,0.5,10\n7,hat,1,\n3,hat,2,8\n"


def test_a_csv_with_weights_is_a_packing(imported):
    instance = imported(CLEAN)
    assert (instance.problem, instance.capacities) == ("submodular-packing", (1,))
    assert [(item.name, item.value, item.weight) for item in instance.items] == [
        ("Café", 1250.5, {0: 0.25}),
        ("plain", 3, {0: 0.5}),
    ]


def test_a_csv_without_weights_is_a_secretary_instance_and_needs_k(imported):
    assert imported("value\n4\n2\n", k=2, horizon=9).arrivals == 9
    with pytest.raises(BadInput, match="submodular-secretary instance: give its k"):
        imported("value\n4\n2\n")


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_csv_gives_the_clean_result(imported, form):
    assert imported(SAVED[form]) == imported(CLEAN)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "line 2 is not UTF-8"),
        (CLEAN + "Total,1253.5,0.75\n", "row 4, 'Total', adds up the others"),
        ("name,value,weight,prat\nCafé,1250.5,0.25,x\nplain,3,0.5,y\n", "'prat' is ignored. Did you mean 'part'"),
        (",name,value,weight\n0,Café,1250.5,0.25\n1,plain,3,0.5\n", "column 1 is ignored"),
        ("capacity,50\n" + CLEAN, "row 1 lies above the header"),
    ],
)
def test_what_is_guessed_or_left_out_is_reported(imported, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert imported(content) == imported(CLEAN)


def test_a_code_page_can_be_named(imported):
    assert imported("name,value\nЩи,1\n".encode("cp1251"), encoding="cp1251", k=1).items[0].name == "Щи"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("value,weight\n1,2\n3\n", "row 3: it ends early"),
        ("value,weight\n1,2\n3,0,5\n", "row 3: cells are left over"),
        ("value,weight\n1,2\n3,\n", "row 3, column 'weight': empty"),
        ("value,weight\n1,2\nNaN,1\n", "row 3, column 'value': 'NaN' is not a number"),
        ("value\n1\n#N/A\n", "row 3, column 'value': '#N/A' is not a number"),
        ("value,weight\n1,2\n-3,1\n", "row 3, column 'value': should be from 0"),
        ('value,weight\n1,2\n"1,234",1\n', "row 3, column 'value': .* decimals or thousands"),
        ("value;weight\n1;2\n1.234;1\n", "row 3, column 'value': .* decimals or thousands"),
        ("value;weight\n1,5;2\n2.5;1\n", "row 3, column 'value': '2.5' does not go with .*'1,5'"),
        ('name,value\n"a,1\nb,2\n', "row 2: a quotation mark is not closed"),
        ("value,weight,cost\n1,2,3\n", "row 1: the columns 'weight' and 'cost' both give the weight"),
        ("value,weight_0,size_1\n1,2,3\n", "row 1: the columns 'weight_0' and 'size_1'"),
        ("value,Value\n1,2\n", "row 1: the columns 'value' and 'Value'"),
        ("name,weight\na,2\n", "row 1: the header has neither"),
        ("name,value\n", "row 1: nothing follows the header"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_fault_is_named_by_row_and_cause(imported, text, message):
    with pytest.raises(BadInput, match=message):
        imported(text)


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.234), (",", 1234)])
def test_the_decimal_mark_can_be_given(imported, decimal, value):
    assert imported("value;weight\n1.234;1\n", decimal=decimal).items[0].value == value


@pytest.mark.parametrize("headings", ["weight_0,weight_1", "Weight 1,Weight 2", "size0,size1"])
def test_capacity_divides_the_weights(imported, headings):
    text = f"value,{headings}\n5,2,3\n"
    assert imported(text, capacity=4).items[0].weight == {0: 0.5, 1: 0.75}
    assert imported(text, capacity=[4, 6]).items[0].weight == {0: 0.5, 1: 0.5}


@pytest.mark.parametrize("cells", [("0 1", "1 2"), ("0;1", '"[1, 2]"'), ("a b", "b c"), ("New York|Oslo", "Oslo|Rome")])
def test_covers_are_indexes_or_labels(imported, cells):
    instance = imported("name,covers\nx,{}\ny,{}\nz,\n".format(*cells), k=1)
    assert [item.covers for item in instance.items] == [(0, 1), (1, 2), ()]


def test_parts_make_a_partition_matroid(imported):
    with pytest.warns(UserWarning, match="reading 'RED' as 'red'"):
        instance = imported(
            "value,size,part\n5,1,red\n6,2,blue\n7,3,RED\n", problem="convex-secretary", capacity=4, k=1
        )
    assert [(item.size, item.part) for item in instance.items] == [((1,), 0), ((2,), 1), ((3,), 0)]
    assert (instance.matroid.capacities, instance.costs[0].capacity) == ((1, 1), 4)


def test_adwords_pays_each_bid_out_of_its_budget(imported, write):
    with pytest.warns(UserWarning, match="nobody bids on these queries: scarf"):
        instance = imported(BIDS, queries=write("hat\r\nred shoes\r\n\r\nscarf", "queries"))
    assert instance.density_bounds == ((10, 10), (8, 8))
    assert [(item.name, item.value, item.cost) for item in instance.items] == [
        ("hat", (1, 2), (0.1, 0.25)),
        ("red shoes", (0.5, 0), (0.05, 0)),
        ("scarf", (0, 0), (0, 0)),
    ]


@pytest.mark.parametrize(
    ("row", "cause"), [("7,hat,3,", "bids twice"), ("7,cap,3,11", "two different budgets"), ("9,cap,3,", "no budget")]
)
def test_contradictory_bids_are_refused(imported, write, row, cause):
    with pytest.raises(BadInput, match=f"row 5: .*{cause}"):
        imported(BIDS + row, queries=write("hat", "queries"))


def test_adwords_asks_for_its_queries(imported):
    with pytest.raises(BadInput, match="--set queries=FILE"):
        imported(BIDS)
