"""One instance of `vector-packing` whose arrays a search overwrites with each candidate, to save building it."""

from functools import partial
from types import MappingProxyType

import numpy as np

from secgym.arrays import Floats
from secgym.base.packing import PackingItem
from secgym.base.set_buffer import optimum_within, set_buffer, write_objective
from secgym.base.set_kernels import SetArrays
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import FULL, Loads
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.values import ValueColumns

from .instance import VectorInstance

_NODES = 8200
"""Of branch and bound: enough for any 12 items, and for more if their values differ widely, as in hard instances."""


def instance_buffer(instance: VectorInstance, values: ValueColumns, slots: int) -> InstanceBuffer | None:
    items = len(instance.items)
    start, constraint, units = (np.zeros(size, np.int64) for size in (items + 1, items * slots, items * slots))
    loads = Loads(start, constraint, np.zeros(len(constraint)), units, instance.constraints, instance.loads.limit)
    buffer = set_buffer(instance, values, loads, (len(values.columns), slots), _write, _optimum, disposal=True)
    dense = slots == instance.constraints
    return buffer._replace(view=partial(_view, dense)) if buffer and values.objective == "linear" else buffer


def _view(dense: bool, index: int, row: tuple[float, ...]) -> PackingItem:
    pairs = enumerate(row[1:]) if dense else sorted(zip(map(int, row[1::2]), row[2::2], strict=True))
    weight = {dimension: share for dimension, share in pairs if share}
    amounts = tuple([(dimension, round(share * FULL)) for dimension, share in weight.items()])
    return PackingItem(index, None, row[0], frozenset(), (), MappingProxyType(weight), amounts)


@kernel
def _optimum(table: SetArrays, needed: float) -> float:
    return optimum_within(table, needed, _NODES)


@lean_kernel
def _write(table: SetArrays, config: tuple[int, int], rows: Floats, shared: Floats) -> None:
    """Overwrite the arrays with a candidate: a row of numbers for each item, and the numbers that they share."""
    (first, slots), loads, end = config, table.loads, 0
    dense = slots == loads.rows
    for item in range(len(loads.start) - 1):
        present = item < len(rows)
        write_objective(table.worths, item, rows[item] if present else shared[:0], shared)
        for slot in range(slots if present else 0):
            dimension = slot if dense else int(rows[item, first + 2 * slot])
            share = rows[item, first + slot if dense else first + 2 * slot + 1]
            end = _weigh(loads, loads.start[item], end, dimension, share) if share else end
        loads.start[item + 1] = end
    for entry in range(end):
        loads.units[entry] = np.rint(loads.share[entry] * FULL)


@lean_kernel
def _weigh(loads: Loads, begin: int, end: int, dimension: int, share: float) -> int:
    """Add to the entries from `begin` to `end`, in order of dimension. Of two on one dimension the heavier counts."""
    for entry in range(begin, end):
        if loads.row[entry] == dimension:
            loads.share[entry] = max(loads.share[entry], share)
            return end
    entry = end
    while entry > begin and loads.row[entry - 1] > dimension:
        loads.row[entry], loads.share[entry] = loads.row[entry - 1], loads.share[entry - 1]
        entry -= 1
    loads.row[entry], loads.share[entry] = dimension, share
    return end + 1
