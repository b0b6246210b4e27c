"""Print each estimate of `secgym/costs.py` beside a timing: python -m scripts.calibrate [PROBLEM ...]

Run it on an idle machine. The first run also compiles every algorithm, which is not timed.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from types import FrameType
from typing import Any

from scripts.benchmarks.measuring import fastest, heading, row
from secgym import costs
from secgym.base import lookup
from secgym.base.find_controls import controls_of
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.player import Player, resolve
from secgym.scoring.runner import Runner
from secgym.solvers.program import Program

SIZES = (5, 12, 40)
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "budgeted-allocation": [{"agents": 3}],
    "convex-secretary": [{}, {"dimensions": 3, "matroid": "partition"}],
    "submodular-matching": [{"vertices": 5}],
    "submodular-packing": [{}, {"objective": "coverage"}, {"objective": "budget-additive"}],
    "submodular-secretary": [{"k": 3, "objective": "coverage"}],
    "vector-packing": [{"k": 2}],
}
VARIANTS: dict[str, list[dict[str, Any]]] = {"sample-and-resolve": [{}, {"blackbox": "greedy"}]}
BATCH_SECONDS = 0.01
"""Quick work is repeated for about this long, so that the clock can measure it."""
SLOWEST_SECONDS = 0.5
"""Work estimated to take longer is not timed."""

Timed = tuple[Callable[[], float | None], Callable[[int], object]]
"""A function that returns an estimate, or None if there is none; and one that does the work a given number of times."""


def algorithm_work(instance: Instance, player: Player) -> Iterator[Timed]:
    hooks = player.hooks
    yield lambda: hooks.plain_seconds(instance), partial(Runner(instance, player, plain=True).sample, 0)
    if hooks.compiled(instance):
        yield lambda: getattr(hooks.compiled(instance), "seconds", None), partial(Runner(instance, player).sample, 0)
    if (shortcut := hooks.shortcut(instance)) and not hooks.offline:  # an offline one's shortcut is its kernel
        yield (
            lambda: getattr(hooks.shortcut(instance), "seconds", None),
            lambda count: [shortcut.expected_value() for _ in range(count)],
        )


def presolve_work(variables: int) -> Timed:
    """Two full constraints, and a time limit long enough for presolve to begin, which it then overruns."""
    program, rng = Program(), Random(0)
    for _ in range(variables):
        program.variable(rng.random(), integral=True)
    for _ in range(2):
        program.constraint(range(variables), [rng.random() for _ in range(variables)], variables / 4)
    return lambda: costs.highs_presolve(2 * variables**2), lambda count: [program.solve(0.1) for _ in range(count)]


def cases(problems: list[str]) -> Iterator[tuple[str, Timed]]:
    for name in problems:
        problem = lookup.problem(name)
        for algorithm in lookup.algorithms(name):
            for params in VARIANTS.get(algorithm, [{}]):
                player = resolve(name, algorithm, params)
                for settings in ({"n": n} | each for each in SETTINGS.get(name, [{}]) for n in SIZES):
                    space = problem.space(problem.settings(**settings))
                    instance = controls_of(name).item_coding(space).typical(Random(0))
                    try:
                        player.hooks.check(instance)
                    except BadInput:
                        continue
                    label = " ".join([name, algorithm, *(f"{key}={each}" for key, each in (params | settings).items())])
                    yield from ((label, timed) for timed in algorithm_work(instance, player))
    yield from ((f"{variables} variables", presolve_work(variables)) for variables in (8000, 11_000))


def traced(estimate: Callable[[], float | None]) -> tuple[float | None, list[str]]:
    """An estimate, and the functions of `costs` that made it."""
    names = []

    def note(frame: FrameType, event: str, _: object) -> None:
        if event == "call" and frame.f_code.co_filename == costs.__file__:
            names.append(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        return estimate(), names
    finally:
        sys.setprofile(None)


def main(problems: list[str]) -> None:
    untimed = {name for name, _ in inspect.getmembers(costs, inspect.isfunction)}
    heading(["estimate", "case", "estimated, us", "measured, us", "measured / estimated"])
    for label, (estimate, work) in cases(problems or lookup.problem_names()):
        estimated, names = traced(estimate)
        if estimated and estimated <= SLOWEST_SECONDS:
            count = max(1, int(BATCH_SECONDS / estimated))
            measured = fastest(partial(work, count)) / count
            figures = f"{estimated * 1e6:,.1f}", f"{measured * 1e6:,.1f}", f"{measured / estimated:.2f}"
            row(", ".join(names), label, *figures)
            untimed -= set(names)
    if untimed:
        print(f"\nNot timed: {', '.join(sorted(untimed))}")


if __name__ == "__main__":
    main(sys.argv[1:])
