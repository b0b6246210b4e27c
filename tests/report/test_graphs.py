import pytest

import secgym
from secgym.report.formatting import item_cells

PACKING = {"problem": "submodular-packing", "capacities": [1, 1, 1]}
ALLOCATION = {"problem": "budgeted-allocation", "agents": 3, "choice": "simplex", "density_bounds": [[1, 2]] * 3}


@pytest.mark.parametrize(
    ("settings", "items", "first"),
    [
        (
            {"problem": "submodular-matching"},
            [{"edges": [{"to": 2, "value": 1}, {"to": 0, "value": 3}]}],
            {"neighbours": "2, 0", "value": "1, 3"},
        ),
        (PACKING, [{"value": 5, "weight": {2: 1, 0: 1}}], {"edge": "0 - 2", "value": "5"}),
        (PACKING, [{"value": 5, "weight": {1: 0.5, 2: 0.5}}], {"edge": "1 - 2", "weight": "0.5", "value": "5"}),
        (PACKING, [{"value": 5, "weight": {1: 1}}], {"weight": "1: 1", "value": "5"}),
        (
            PACKING,
            [{"value": 5, "weight": {0: 1, 1: 1}}, {"value": 5, "weight": {0: 1, 1: 0.5}}],
            {"weight": "0: 1, 1: 1", "value": "5"},
        ),
        (ALLOCATION, [{"value": [1, 0, 1], "cost": [1, 0, 1]}], {"neighbours": "0, 2", "value": "1", "cost": "1"}),
        (ALLOCATION, [{"value": [1, 0, 2], "cost": [1, 0, 1]}], {"value": "1, 0, 2", "cost": "1, 0, 1"}),
    ],
)
def test_only_a_graph_prints_as_one(settings, items, first):
    assert item_cells(secgym.load(settings | {"items": items}), 0) == first
