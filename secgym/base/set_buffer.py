"""What the set problems' instance buffers share.

A buffer is one instance whose arrays are overwritten with each candidate of a search, so that none need be built.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base.set_instance import SetInstance
from secgym.base.set_kernels import SetArrays
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import Loads
from secgym.objectives.compiled import ObjectiveArrays, absorb
from secgym.solvers.branching import branch_in_order
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.values import ELEMENTS_EACH, ValueColumns


def set_buffer(
    instance: SetInstance,
    values: ValueColumns,
    loads: Loads,
    config: Any,
    write: Callable[..., None],
    optimum: Callable[..., float],
    disposal: bool = False,
) -> InstanceBuffer | None:
    """`instance` must have every item, and `loads` room for every option."""
    options = len(loads.start) - 1
    if values.objective not in ("linear", "coverage"):
        return None
    if values.objective == "linear":
        numbers, amounts = np.arange(options + 1), np.zeros(options)
        worths = ObjectiveArrays(numbers, numbers[:-1], amounts, amounts, options, 0.0, True)
    else:
        start, element = np.zeros(options + 1, np.int64), np.zeros(options * (1 + ELEMENTS_EACH), np.int64)
        worths = ObjectiveArrays(
            start, element, np.zeros(len(element)), np.zeros(options), len(values.shared) + options, 0.0, False
        )
    vars(instance).update(worths=worths, loads=loads)
    dropped_value = np.zeros(int(disposal))
    table = vars(instance)["table"] = instance.table._replace(dropped_value=dropped_value)
    return InstanceBuffer(instance, table, config, write, optimum, dropped_value if len(dropped_value) else None)


@lean_kernel
def write_objective(worths: ObjectiveArrays, option: int, cells: Floats, shared: Floats) -> None:
    """Write an option from the cells of `ValueColumns`, or a worthless one from none. Options must come in order."""
    worths.alone[option] = cells[0] if len(cells) else 0.0
    if worths.linear:
        return
    first = entry = worths.start[option]
    for place in range(1, 1 + ELEMENTS_EACH if len(cells) else 0):
        element, repeated = int(cells[place]), False
        for earlier in range(first, entry):
            repeated |= worths.element[earlier] == element
        if element >= 0 and shared[element] and not repeated:
            worths.element[entry], worths.amount[entry] = element, shared[element]
            worths.alone[option] += shared[element]
            entry += 1
    if len(cells) and cells[0]:
        worths.element[entry], worths.amount[entry] = len(shared) + option, cells[0]
        entry += 1
    worths.start[option + 1] = entry


@kernel
def optimum_within(table: SetArrays, needed: float, nodes: int) -> float:
    """`InstanceBuffer.optimum`, from at most `nodes` steps of branching."""
    worths, count, ceiling = table.worths, 0, 0.0
    levels, ranking = np.zeros(worths.elements), np.empty(len(worths.alone), np.int64)
    for option in range(len(ranking)):
        ceiling += absorb(worths, levels, option)
    if ceiling < needed:
        return ceiling
    for option in range(len(ranking)):
        if worths.alone[option] > 0:
            place = count
            while place and worths.alone[ranking[place - 1]] < worths.alone[option]:
                ranking[place] = ranking[place - 1]
                place -= 1
            ranking[place] = option
            count += 1
    return branch_in_order(worths, table.loads, ranking[:count], table.most, nodes, max(0.0, needed * (1 - 1e-9)))[0]
