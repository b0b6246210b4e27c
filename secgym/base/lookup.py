"""Problems and their algorithms by name."""

import importlib
from functools import cache

from secgym import plugins
from secgym.algorithm import Algorithm
from secgym.base.problem import Problem
from secgym.errors import unknown


def problem_names() -> list[str]:
    return sorted(plugins.problem_modules())


@cache
def problem(name: str) -> Problem:
    if name not in plugins.problem_modules():
        raise unknown("problem", name, problem_names())
    return importlib.import_module(plugins.problem_modules()[name]).PROBLEM


@cache
def algorithms(problem_name: str) -> dict[str, type[Algorithm]]:
    return plugins.named("secgym.algorithms", Algorithm, problem(problem_name).name)
