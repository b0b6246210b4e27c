"""From an `OnlineProblem`, which is one class, to the `Problem` that the rest of secgym works from."""

import inspect
from typing import Any

from secgym.base.problem import Problem
from secgym.model.optimum import Witness
from secgym.online.checks import check_problem
from secgym.online.definition import Definition
from secgym.online.game import game_type
from secgym.online.instance import instance_type, setting_values, settings_type
from secgym.online.optimum import Solver
from secgym.online.problem import OnlineProblem
from secgym.online.space import table_space
from secgym.spaces.table import TableSpace
from secgym.validation import settings_for


def derive(rules: type[OnlineProblem], name: str) -> Problem:
    """A user's class is put through trial episodes, once for each choice of its settings."""
    definition = Definition(rules, name)
    model, settings, game = instance_type(definition), settings_type(definition), game_type(definition)
    solver = Solver(definition, game)
    checked: set[str] = set()

    def space(chosen: Any) -> TableSpace:
        table = table_space(model, solver, chosen)
        if not definition.shipped and (key := repr(setting_values(definition, chosen))) not in checked:
            check_problem(game, solver, table)
            checked.add(key)
        return table

    def solve(instance: Any, seconds: float) -> tuple[Witness, float | None]:
        if not definition.shipped:
            space(settings_for(settings, setting_values(definition, instance)))
        return solver.solve(instance, seconds)

    if not definition.shipped:
        space(settings_for(settings, {}))
    summary = " ".join(inspect.cleandoc(rules.__doc__ or rules.__name__).split("\n\n")[0].split())
    return Problem(name, summary, model, game, solve, solver.quick_optimum, settings, space, solver.witness_moves)
