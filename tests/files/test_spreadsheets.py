"""Tables that were not made for secgym: other headings, money, totals and no capacity."""

import pytest

import secgym
from secgym import BadInput

ROWS = "lamp,15,2\nrope,20,3\ntent,90,12\n"
TABLE = f"name,value,weight\n{ROWS}"


@pytest.fixture
def packed(imported):
    return lambda text, **settings: imported(text, capacity=20, **settings)


@pytest.mark.parametrize(
    "header",
    ["item,profit,weight", "Products,Prices,Sizes", "Item Name,Unit price (USD),weight_kg", "Artikel,Wert,Gewicht"],
)
@pytest.mark.parametrize("separator", ",;")
def test_the_usual_headings_are_known(packed, header, separator):
    assert packed(f"Prices\n{header}\n{ROWS}".replace(",", separator)) == packed(TABLE)


def test_columns_may_be_parted_by_blanks(packed):
    assert packed("The value and weight of each item\n" + TABLE.replace(",", "   ")) == packed(TABLE)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("What,Use to us,Heft (kg)\n", "name:what,value:Use to us,weight:Heft"),
        ("name,weight,value\n", {"value": "weight", "weight": "value"}),
        ("name,x,x\n", "value=2,weight=3"),
        ("a,b,c\n", "name,value,weight"),
        ("", "name,value,weight"),
    ],
)
def test_a_setting_names_any_column(packed, header, columns):
    assert packed(header + ROWS, columns=columns) == packed(TABLE)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, "which of .*price, profit.*columns=value:"),
        ("valeu:price", "mean 'value'"),
        ("value:x", "no row has .*'x'"),
    ],
)
def test_a_column_that_cannot_be_found_is_asked_for(packed, columns, message):
    with pytest.raises(BadInput, match=message):
        packed("item,price,profit,weight\na,1,2,3\n", columns=columns)


def test_our_own_heading_goes_before_a_synonym(imported):
    with pytest.warns(UserWarning, match="'price' is ignored.*columns="):
        assert imported("price,value\n1,2\n", k=1).items[0].value == 2


def test_k_makes_a_secretary_instance_of_a_table_with_a_synonym_of_weight(imported):
    with pytest.warns(UserWarning, match="weights play no part"):
        assert imported("value,volume\n1,2\n", k=1) == imported("value\n1\n", k=1)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,250.00", 1250),
        ("1.250,50 €", 1250.5),
        ("€ 1 250,5", 1250.5),
        ("R$ 1.250,00", 1250),
        ("CHF 1'250.50", 1250.5),
        ("₹1,25,000", 125000),
        ("1.250,- €", 1250),
        ("12 kr.", 12),
        ("2.5 kg", 2.5),
    ],
)
def test_a_currency_or_a_unit_is_dropped(imported, cell, value):
    assert imported(f'name,price\na,"{cell}"\n', k=1).items[0].value == value


def test_a_comma_among_dollars_groups_thousands(imported):
    with pytest.warns(UserWarning, match="read as 1250.*decimal="):
        assert imported("name;price\na;$1,250\n", k=1).items[0].value == 1250


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("€1.250", "decimals or thousands"),
        ("$5\n€6", r"row 3.*not in \$"),
        ("5 kg\n600 g", "row 3.*not in kg"),
        ("-$5", "from 0"),
        ("($5)", "not a number"),
        ("$5k", "not a number"),
    ],
)
def test_an_amount_that_may_mean_something_else_is_refused(imported, cells, message):
    with pytest.raises(BadInput, match=message):
        imported(f"value\n{cells}\n", k=1)


@pytest.mark.parametrize(
    "rows",
    [
        f"{ROWS}TOTAL (3 items),$125,17\n",
        f"{ROWS}Grand total:,125,\n",
        f"{ROWS}Summe,125,17\nAverage,41.67,5.67\nMax,90,12\n",
        f"{ROWS},125,17\n",
        f"Total,125,17\n{ROWS}",
        "lamp,15,2\nrope,20,3\nTools total,35,5\ntent,90,12\nSubtotal,90,12\nTotal,125,17\n",
    ],
)
def test_totals_are_left_out(packed, rows):
    with pytest.warns(UserWarning, match="left out.*totals=keep"):
        assert packed(f"item,value,weight\n{rows}") == packed(TABLE)


def test_a_total_may_be_labelled_in_a_column_that_is_ignored(imported):
    with pytest.warns(UserWarning, match=r"ignored|left out"):
        assert imported("no,value\n1,15\n2,20\nSum,35\n", k=1) == imported("value\n15\n20\n", k=1)


@pytest.mark.parametrize("row", ["Total,120,15", "Everything,125,17", "Capacity,0,50"])
def test_a_doubtful_row_stays_until_the_setting_decides(packed, row):
    with pytest.warns(UserWarning, match="row 5.*kept as an item.*totals=skip"):
        assert packed(TABLE + row) == packed(TABLE + row, totals="keep")
    assert len(packed(TABLE + row, totals="keep").items) == 4
    assert packed(TABLE + row, totals="skip") == packed(TABLE)


def test_a_name_that_sounds_like_a_total_is_an_item(packed):
    table = f"{TABLE}Total Recall,7,1\nMax,3,1\n"
    assert len(packed(table).items) == 5
    with pytest.warns(UserWarning, match="row 7, 'Total', adds up"):
        assert packed(f"{table}Total,135,19\n") == packed(table)


@pytest.mark.parametrize("problem", ["submodular-packing", "vector-packing", "budgeted-allocation"])
def test_a_capacity_that_nobody_gave_is_reported(imported, problem):
    with pytest.warns(UserWarning, match="3 of 4 items.*--set capacity="):
        imported(f"{TABLE}peg,2,1\n", problem=problem)


def test_a_default_of_one_from_each_part_is_reported(imported):
    with pytest.warns(UserWarning, match="each part.*--set k"):
        imported("value,size,part\n5,1,a\n6,2,a\n", problem="convex-secretary", capacity=4)


def test_the_one_column_left_is_the_advertiser(imported, write):
    bids, queries = " ,Keyword,Bid Value,Budget\n0,hat,0.5,1\n1,hat,0.25,2\n", write("hat\n" * 3, "queries")
    with pytest.warns(UserWarning, match="columns=advertiser:1"):
        instance = imported(bids, queries=queries)
    assert secgym.optimum(instance).value == pytest.approx(0.5 + 0.5 + 0.25)
    assert imported(bids, queries=queries, columns="advertiser:1") == instance
    assert imported(bids.replace("Bid Value", "CPC"), queries=queries, columns="advertiser:1,bid:CPC") == instance
