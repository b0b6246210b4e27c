"""The command that solves a small game against every algorithm."""

from typing import Annotated

from typer import Argument, Option

import secgym
from secgym.cli.options import Assume, Json, OutFile, Seed, Settings
from secgym.cli.output import Outcome, progress_bar


def minimax(
    source: Annotated[str, Argument(metavar="FILE_OR_PROBLEM", help="The kinds of item, or a problem to search.")],
    out: OutFile,
    settings: Settings = None,
    randomised: Annotated[bool, Option("--randomised", help="Let the algorithm use coins.")] = False,
    assume: Assume = None,
    seconds: Annotated[float | None, Option(metavar="T", help="For the search for kinds. By default 30.")] = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="How many games to try, instead of a time.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> Outcome:
    """Compute the best ratio that any algorithm can guarantee against up to n items of a few kinds."""
    from secgym.report import formatting, terminal
    from secgym.report.sources import check_output
    from secgym.report.strategy import kind_rows, summary
    from secgym.validation import parse_assignments

    check_output(out, [source])
    with progress_bar() as update:
        strategy = secgym.minimax(
            source,
            parse_assignments(settings),
            randomised=randomised,
            assume=assume or (),
            seconds=seconds,
            evaluations=evaluations,
            seed=seed,
            out=out,
            progress=lambda share, ratio: update(share, f"hardest kinds so far: {formatting.ratio(ratio)}"),
        )
    claim, kinds = strategy.claim, strategy.kinds
    lines = summary(strategy) | {"wrote": formatting.printable(out)}
    return Outcome(
        {"ratio": claim.ratio, "unbounded": claim.ratio is None, "sense": kinds.sense, "n": claim.n}
        | {"randomised": randomised, "kinds": kinds.to_dict()["items"], "assumptions": claim.assumptions, "out": out},
        lambda: [terminal.table(kind_rows(strategy), ("kind", "name")), "", terminal.facts(lines)],
    )
