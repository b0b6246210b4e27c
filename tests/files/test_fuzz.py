"""Any input gives an instance or a `BadInput`."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import secgym
from secgym import registry
from secgym.files.recognition import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
tolerance_scale = settings(
    derandomize=True, database=None, deadline=None, max_examples=300, suppress_health_check=[*HealthCheck]
)

SAMPLES = [
    "1\n2 2 9\n6 9\n3 5\n4 0\n9 10\n",
    "problem A.DAT\n+++\n1 2\n6 9\n9\n3 5\n15\n",
    "2 2\n8 6\n4 9\n2 3\n4 3\n10 20\n",
    "2 2\n5 6\n1 2\n2 1 2\n",
    "2 11\n6 3\n9,5 5\n1 0\n",
    "n 1\nc 11\nz 6\n1,6,3,1\n",
    "2\n0 6 3\n1 9 5\n11\n",
    "0 1\n1 2\n",
    "3\n5 4 6\n10 40 30\n10\n",
    "9 3\nweights\n5 4 6\nvalues\n10 40 30\n",
    "item price mass\na $5 2\nb $6 1\nTotal $11 3\nMean 5.5 1.5\n",
    "title\nname;value;weight_0;weight_1;part\na;1,5;2;0;x\nTotal;3;1;1;y\n",
    'name,covers,size\na,"1, 2",3\nb,x,1\n',
    "value_0,value_1,cost_0,cost_1\n1,2,0.5,0\n",
    "advertiser,keyword,bid,budget\n0,hat,1,9\n0,cap,2,\n",
]
SCRAPS = [
    *' \t\n\r,;|"#.-[]01259',
    "",
    "1e-320",
    "1e100",
    "1e999",
    "nan",
    "9" * 5000,
    "value",
    "weight",
    "n",
    "²",
    "\x85",
]
INSTANCES = [
    {"problem": "submodular-secretary", "k": 1, "horizon": 3, "items": [{"name": "a", "value": 1}]},
    {"problem": "vector-packing", "dimensions": 1, "slack": 0.5, "items": [{"value": 1, "weight": {"0": 0.5}}]},
    {
        "problem": "submodular-packing",
        "capacities": [2],
        "objective": {"type": "coverage", "weights": [1]},
        "items": [{"covers": [0], "weight": {"0": 1}}],
    },
    {"problem": "submodular-matching", "items": [{"edges": [{"to": 0, "value": 1}]}]},
    {
        "problem": "budgeted-allocation",
        "agents": 1,
        "choice": "box",
        "density_bounds": [[1, 4]],
        "objective": {"type": "quadratic"},
        "items": [{"value": [1.5], "cost": [0.6], "interaction": [[-0.4]]}],
    },
    {
        "problem": "convex-secretary",
        "costs": [{"type": "table", "marginals": [1, 2]}],
        "matroid": {"type": "partition", "capacities": [1]},
        "items": [{"value": 1, "size": [1], "part": 0}],
    },
]
WORDS = st.sampled_from(["type", "function", "oracle", "linear", "value", "0", "certificate", "\ud800", ""])
JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from([-1, 0, 2, 10**12, 10**400]) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


@st.composite
def damaged_texts(draw):
    text = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(st.sampled_from(SCRAPS)) + text[start + draw(st.integers(0, 3)) :]
    return text.encode()


def damaged(draw, data):
    """The same data with one part replaced, or one key added."""
    if isinstance(data, dict | list) and draw(st.integers(0, 5)):
        key = draw(st.sampled_from([*data] if isinstance(data, dict) else range(len(data))))
        copy = data.copy()
        copy[key] = damaged(draw, data[key])
        return copy
    return data | {draw(WORDS): draw(JUNK)} if isinstance(data, dict) and draw(st.booleans()) else draw(JUNK)


@st.composite
def damaged_instances(draw):
    return json.dumps(damaged(draw, {"format": "secgym/1"} | draw(st.sampled_from(INSTANCES)))).encode()


def assert_survives_saving(instance, path):
    secgym.save(instance, path)
    assert secgym.load(path) == instance


@tolerance_scale
@given(
    content=damaged_texts() | st.binary(max_size=30),
    layout=st.none() | st.sampled_from([*FORMATS]),
    problem=st.none() | st.sampled_from(registry.problem_names()),
)
def test_importing_anything(write, content, layout, problem):
    path = write(content)
    for extra in ({}, {"k": 2}, {"columns": "weight,value"}, {"queries": write("hat\ncap\n", "queries")}):
        try:
            instance = secgym.import_file(path, layout, problem=problem, settings=extra)
        except secgym.BadInput:
            continue
        assert_survives_saving(instance, path.with_name("saved"))


@tolerance_scale
@given(content=damaged_instances() | st.binary(max_size=30))
def test_loading_anything(write, content):
    path = write(content)
    try:
        instance = secgym.load(path)
    except secgym.BadInput as error:
        assert str(path) in str(error)
    else:
        assert_survives_saving(instance, path)


@pytest.mark.parametrize("data", INSTANCES, ids=lambda data: data["problem"])
def test_the_instances_are_sound_before_they_are_damaged(data):
    assert len(secgym.load(data).items) == 1
