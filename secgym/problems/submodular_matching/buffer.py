"""One instance of `submodular-matching` whose arrays a search overwrites with each candidate, to save building it."""

import numpy as np

from secgym.arrays import Floats
from secgym.base.set_buffer import optimum_within, set_buffer, write_objective
from secgym.base.set_kernels import SetArrays
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import Loads
from secgym.solvers.branching import QUICK_NODES
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.values import ValueColumns

from .instance import MatchingInstance, VertexRecord


def instance_buffer(
    instance: MatchingInstance, values: ValueColumns, edges: int, vertices: int
) -> InstanceBuffer | None:
    """The last item has all the options that are left over."""
    items = len(instance.items)
    ones = np.ones(2 * items * edges, np.int64)
    loads = Loads(np.arange(0, len(ones) + 1, 2), ones - 1, np.ones(len(ones)), ones, items + vertices, 1)
    instance = instance.replace(items=(VertexRecord(edges=instance.items[0].edges[:1] * edges),) * items)
    vars(instance).update(most=min(items, vertices))
    return set_buffer(instance, values, loads, (len(values.columns) + 1, edges), _write, _optimum)


@kernel
def _optimum(table: SetArrays, needed: float) -> float:
    return optimum_within(table, needed, QUICK_NODES)


@lean_kernel
def _write(table: SetArrays, config: tuple[int, int], rows: Floats, shared: Floats) -> None:
    """Overwrite the arrays with a candidate: a row of numbers for each item, and the numbers that they share."""
    (width, edges), items, option = config, len(table.first) - 1, 0
    for item in range(items):
        table.first[item] = option
        for slot in range(edges if item < len(rows) else 0):
            vertex, earliest, latest = rows[item, (slot + 1) * width - 1], slot, slot
            for other in range(edges):
                if rows[item, (other + 1) * width - 1] == vertex:
                    earliest, latest = min(earliest, other), other
            if vertex >= 0 and earliest == slot:  # of several edges to one vertex, the last takes the first's place
                write_objective(table.worths, option, rows[item, latest * width :], shared)
                table.loads.row[2 * option], table.loads.row[2 * option + 1] = item, items + int(vertex)
                option += 1
    for spare in range(option, table.first[items]):
        write_objective(table.worths, spare, shared[:0], shared)
