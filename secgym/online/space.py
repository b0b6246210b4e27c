"""The instances of an `OnlineProblem` that a search may propose, as drafts: a row of numbers for each item."""

from functools import partial
from typing import Any

from secgym.online.instance import OnlineInstance, column_for, setting_values
from secgym.online.optimum import Solver
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.space import Draft, Row
from secgym.spaces.table import TableSpace
from secgym.validation import validated


def table_space(model: type[OnlineInstance], solver: Solver, settings: Any) -> TableSpace:
    definition, keys = model.definition, model.item_keys
    ranges = definition.item_ranges(setting_values(definition, settings))
    if tuple(ranges) != keys:
        raise definition.mistake(f"an item's keys cannot depend on the settings, got {list(ranges)} and {list(keys)}")
    header = {key: value for key, value in settings if key in definition.settings and key in model.model_fields}
    wholes = [numbers.whole for numbers in ranges.values()]

    def typed(row: Row) -> Any:
        return [int(cell) if whole else cell for cell, whole in zip(row, wholes, strict=True)] if any(wholes) else row

    def make(draft: Draft) -> OnlineInstance:
        return validated(model, header | {"items": [dict(zip(keys, typed(row), strict=True)) for row in draft.rows]})

    def read(instance: Any) -> Draft:
        return Draft(tuple(tuple(float(getattr(record, key)) for key in keys) for record in instance.items))

    def view(index: int, row: Row) -> Any:
        return model.item_type(index, None, *typed(row))

    def buffer(instance: OnlineInstance) -> InstanceBuffer:
        solvers = partial(solver.solve_items, instance), partial(solver.value_of_items, instance)
        return InstanceBuffer(instance, (), None, None, None, None, view, *solvers)

    columns = tuple(column_for(key, numbers) for key, numbers in ranges.items())
    return TableSpace(settings.n, columns, (), make, True, read, mould=buffer)
