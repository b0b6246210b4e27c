"""The command that scores algorithms on a problem's test sets."""

from typing import Annotated

from typer import Option

import secgym
from secgym.cli.options import Json, Problem, Seed
from secgym.cli.output import Outcome, progress_bar
from secgym.cli.reporting import entrant


def benchmark(
    problem: Problem,
    algorithm: Annotated[
        list[str] | None,
        Option(metavar="A", help="A policy file, path/to/file.py:Name or a name; or 'A(NAME=VALUE, ...)'. Repeats."),
    ] = None,
    param: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A parameter of each --algorithm.")] = None,
    on: Annotated[
        list[str] | None, Option(metavar="SET", help="typical, hard or large. Repeats. By default all three.")
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> Outcome:
    """Score algorithms on held-out test sets, beside the built-ins."""
    from secgym.validation import parse_assignments

    entrants, params = [entrant(text) for text in algorithm or ()], parse_assignments(param)
    with progress_bar() as update:
        result = secgym.benchmark(problem, entrants, sets=on or None, params=params, seed=seed, progress=update)
    return Outcome(result.to_dict(), result.for_terminal)
