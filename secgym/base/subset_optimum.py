"""The offline optima of many subsets of one instance's items, in one compiled call.

An episode of a batched environment takes a few microseconds, and building its instance to solve it takes hundreds.
"""

from collections.abc import Callable

from secgym.arrays import Floats, Ints
from secgym.base import lookup
from secgym.inspection.references import is_shipped
from secgym.model.instance import Instance


def subset_optimum(instance: Instance) -> Callable[[Ints, Floats], None] | None:
    """A function `(picks, optima)`, or None if there is no compiled way to solve this instance.

    A row of `picks` lists distinct items, in any order. `optima[i]` becomes the optimum of the instance that holds only
    the items of row i, or NaN if that was not proved within a limit on the work.
    """
    problem = lookup.problem(instance.problem)
    # A copy of a built-in problem, with rules or a solver of the user's, still has the field.
    if not (problem._subset_solver and is_shipped(problem.game) and is_shipped(problem.solve) and instance.compilable):  # type: ignore[arg-type]
        return None
    solver, items = problem._subset_solver(instance), len(instance.items)
    if solver is None:
        return None

    def solve(picks: Ints, optima: Floats) -> None:
        # Kernels do not check their indexes.
        if optima.shape != picks.shape[:1] or (picks.size and not 0 <= picks.min() <= picks.max() < items):
            raise ValueError(f"picks should have a row for each optimum, of indexes from 0 to {items - 1}")
        solver(picks, optima)

    return solve
