"""The commands that show results."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import secgym
from secgym.cli.options import Json, OutFile, Seed
from secgym.cli.output import Outcome

Sources = Annotated[
    list[str], Argument(metavar="DIR_OR_CERTIFICATE...", help="Run folders, certificates or instances.")
]
_WITH_PARAMETERS = re.compile(r"(.+?)\s*\(([^()]*=[^()]*)\)")


def report(
    sources: Sources,
    out: OutFile,
    algorithm: Annotated[
        list[str] | None, Option(metavar="A", help="Your own code or policy, which a file only names. Repeats.")
    ] = None,
    as_json: Json = False,
) -> Outcome:
    """Write one HTML page: the verdict, a replay, the search and the items."""
    from secgym.report import formatting

    secgym.write_report(sources, out, algorithm)
    return Outcome({"out": out}, lambda: [formatting.printable(f"wrote {out}")])


def compare(
    sources: Sources,
    algorithm: Annotated[
        list[str] | None,
        Option(metavar="A", help="Plays beside those that the certificates name: A, or 'A(NAME=VALUE, ...)'. Repeats."),
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Insist on exact scores.")] = False,
    episodes: Annotated[int | None, Option(metavar="N", help="Sample this many episodes.")] = None,
    seed: Seed = 0,
    out: Annotated[list[str] | None, Option(metavar="FILE", help="Also write .csv, .json or .tex. Repeats.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Play several algorithms on one instance, or on each other's worst cases."""
    from secgym.report import tables
    from secgym.report.sources import check_output

    for path in out or ():
        tables.writer_for(Path(path))
        check_output(path, sources)
    entrants = [entrant(text) for text in algorithm or ()]
    comparison = secgym.compare(sources, entrants, exact=exact, episodes=episodes, seed=seed)
    for path in out or ():
        comparison.save(path)
    return Outcome(tables.as_dict(comparison), lambda: tables.for_terminal(comparison))


def entrant(text: str) -> str | tuple[str, dict[str, Any]]:
    from secgym.validation import parse_assignments

    found = _WITH_PARAMETERS.fullmatch(text)
    return (found[1], parse_assignments(re.split(r",(?=\s*\w+\s*=)", found[2]))) if found else text
