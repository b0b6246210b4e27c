import json
import tracemalloc

import pytest

import secgym
from secgym import BadInput, limits

HUGE = 10**12
VECTOR = {"format": "secgym/1", "problem": "vector-packing", "dimensions": 1, "slack": 0, "items": []}


@pytest.mark.parametrize(
    ("layout", "text", "message"),
    [
        ("orlib-mknap", f"1\n2 {HUGE} 0\n1 2", "dimensions .* to 1,000,000"),
        ("orlib-mknap", f"{HUGE}\n2 2 0\n1 2", "instances .* to 2,000,000"),
        ("orlib-gap", "1\n1000000 2000000\n1 2", "ends early"),
        ("orlib-scp", f"{HUGE} 1\n1", "rows .* to 2,000,000"),
        ("pisinger", f"{HUGE} 5\n1 2", "items .* to 2,000,000"),
        ("jooken", "2000000\n0 1 2", "ends early"),
        ("csv", f"value,weight_0,weight_{HUGE}\n1,1,1", "dimensions, and the limit is 1,000,000"),
    ],
)
def test_a_tiny_file_that_declares_a_huge_size_is_refused_without_allocating(imported, layout, text, message):
    imported("1 5\n1 2")  # so that loading modules is not counted
    tracemalloc.start()
    try:
        with pytest.raises(BadInput, match=message):
            imported(text, layout)
        assert tracemalloc.get_traced_memory()[1] < 4_000_000
    finally:
        tracemalloc.stop()


def test_an_instance_file_cannot_declare_too_many_dimensions(write):
    with pytest.raises(BadInput, match=r"dimensions: .*1000000"):
        secgym.load(write(json.dumps(VECTOR | {"dimensions": HUGE})))


def test_huge_element_numbers_are_renumbered(imported):
    with pytest.warns(UserWarning, match="renumbered"):
        assert imported(f"covers\n{HUGE} 5\n", k=1).objective.weights == (1, 1)


@pytest.mark.parametrize("depth", [limits.NESTING + 1, 100_000])
def test_deep_nesting_is_refused(write, depth):
    with pytest.raises(BadInput, match=f"nested more than {limits.NESTING} deep"):
        secgym.load(write("[" * depth + "]" * depth))


def test_a_file_past_the_size_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20)
    with pytest.raises(BadInput, match="21 bytes, and the limit is 20"):
        secgym.load(write(" " * 21))


def peak_memory(call):
    secgym.load(VECTOR)  # so that loading modules is not counted
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"items": [{"value": 1}] * 50_001}, "items: .* limit is 50,000"),
        ({"ITEMS": [{"name": '],"\\'}] * 50_001}, "items: .* limit is 50,000"),
        ({"capacities": [1] * 40_001, "items": [{"value": 1}] * 50_000}, "capacities: .* limit is 40,000"),
        ({"items": [{"value": 1}] * 50_000, "horizon": HUGE}, "horizon: .* limit is 100,000,000"),
        ({"items": [{"value": 1}] * 49_999 + [json.loads("[" * 40 + "]" * 40)]}, "nested more than 32"),
    ],
)
def test_json_past_a_limit_is_refused_before_it_is_built(write, monkeypatch, keys, message):
    monkeypatch.setattr(limits, "ITEMS", 50_000)
    monkeypatch.setattr(limits, "DIMENSIONS", 40_000)
    path = write(json.dumps({"format": "secgym/1", "problem": "submodular-secretary", "k": 1} | keys))

    def refuse():
        with pytest.raises(BadInput, match=message):
            secgym.load(path)

    assert peak_memory(refuse) < 8_000_000  # the items' dicts alone take 9 MB


@pytest.mark.parametrize("name", ["a", 'a,b"],[{', "\\", '"items":[1,2,3,4,5,6,7]'])
def test_json_at_the_limit_opens_whatever_its_strings_hold(write, monkeypatch, name):
    monkeypatch.setattr(limits, "ITEMS", 300)
    item = {"name": name, "value": 1, "weight": {"0": 0.5}}
    assert len(secgym.load(write(json.dumps(VECTOR | {"items": [item] * 300}))).items) == 300
    with pytest.raises(BadInput, match="limit is 300"):
        secgym.load(write(json.dumps(VECTOR | {"items": [item] * 301})))


def test_an_item_takes_the_memory_that_the_manual_says(write):
    data = {"format": "secgym/1", "problem": "submodular-secretary", "k": 1, "items": [{"value": 1}] * 10_000}
    path = write(json.dumps(data))
    assert peak_memory(lambda: secgym.load(path)) < 10_000 * 1000


def test_running_out_of_memory_is_a_refusal(write, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("secgym.files.disk.decode", exhausted)
    for read in (secgym.load, secgym.import_file):
        with pytest.raises(BadInput, match="input: there is not enough memory"):
            read(write("1"))


def test_two_small_files_cannot_multiply_past_the_limit(imported, write):
    bids = "advertiser,keyword,bid,budget\n" + "".join(f"{advertiser},a,1,9\n" for advertiser in range(2_000))
    with pytest.raises(BadInput, match="20,000,000 cells"):
        imported(bids, queries=write("a\n" * 10_001, "queries"))
