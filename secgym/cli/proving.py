"""The command that proves an algorithm's worst case."""

from fractions import Fraction
from typing import Annotated

from typer import Option

import secgym
from secgym.cli.options import Algorithm, Assume, Json, OutFile, Params, Problem, Settings
from secgym.cli.output import Outcome, progress_bar


def prove(
    problem: Problem,
    algorithm: Algorithm,
    out: OutFile,
    param: Params = None,
    settings: Settings = None,
    assume: Assume = None,
    seconds: Annotated[float, Option(metavar="T", help="After this long, keep the sizes that are proved.")] = 60.0,
    workers: Annotated[int | None, Option(metavar="W", min=1, max=1024, help="By default all cores.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Prove an algorithm's exact worst ratio on up to n items."""
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    def show(n: int, wanted: int, fraction: Fraction | None) -> None:
        update(n / wanted, f"n={n}: {'unbounded' if fraction is None else formatting.ratio(float(fraction))}")

    with progress_bar() as update:
        proof = secgym.prove(
            problem,
            algorithm,
            parse_assignments(param),
            settings=parse_assignments(settings),
            assume=assume or (),
            seconds=seconds,
            workers=workers,
            out=out,
            progress=show,
        )
    data = {
        "proved": proof.proved,
        "n": proof.n,
        "ratio": proof.ratio,
        "fraction": "unbounded" if proof.unbounded else None if proof.fraction is None else str(proof.fraction),
        "attained": proof.attained,
        "unbounded": proof.unbounded,
        "statement": proof.statement,
        "paths": proof.paths,
        "cautions": proof.cautions,
        "out": proof.path and out,
    }
    instance, score = proof.instance, proof.score
    if not (instance and score and proof.statement):
        return Outcome(data, lambda: ["Time ran out before the first size, so nothing is proved or written."])
    facts = formatting.verdict(score)
    lines = {"algorithm": facts["algorithm"], **proof.statement, "this instance": facts["ratio"]}
    if not proof.proved:
        lines["unfinished"] = f"nothing is proved beyond n={proof.n}"
    if proof.cautions:
        lines["caution"] = "; ".join(proof.cautions)
    lines["proof"] = out
    lines = {label: formatting.printable(line) for label, line in lines.items()}
    return Outcome(data, lambda: [terminal.instance_table(instance, score.witness), "", terminal.facts(lines)])
