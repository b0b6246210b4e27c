"""The command that learns a policy."""

import math
import shlex
from typing import Annotated

from typer import Option

import secgym
from secgym.cli.options import Assume, Json, Problem, Seed, Settings
from secgym.cli.output import Outcome, progress_bar


def train(
    problem: Problem,
    out: Annotated[str, Option(metavar="FILE.npz", help="The policy. The same command resumes its training.")],
    settings: Settings = None,
    assume: Assume = None,
    against: Annotated[
        str | None, Option(metavar="ADVERSARY", help="Train for the worst case, on the instances that it finds.")
    ] = None,
    steps: Annotated[int, Option(metavar="N", help="The total for this file.")] = 1_000_000,
    seed: Seed = 0,
    as_json: Json = False,
) -> Outcome:
    """Learn a policy with PPO, for use as an algorithm."""
    from secgym.base import lookup
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    measure = f"{lookup.problem(problem).convention.hardest} ratio" if against else "mean ratio"
    with progress_bar() as update:
        update(0.0, "starting")
        result = secgym.train(
            problem,
            parse_assignments(settings),
            out=out,
            assume=assume or (),
            against=against,
            steps=steps,
            seed=seed,
            progress=lambda point: update(
                min(1.0, point.steps / steps), f"{point.steps:,} steps: {measure} {point.kept_ratio:.4g}"
            ),
        )
    last = result.curve[-1]
    instances = "instances of its training pool, which flatter it" if against else "held-out instances"
    assignments = [part for setting in settings or () for part in ("--set", setting)]
    assignments += [part for text in assume or () for part in ("--assume", text)]
    search = ["secgym", "search", problem, "--algorithm", out, *assignments, "--out", f"{result.path.stem}-worst"]
    lines = {
        "policy": formatting.printable(out),
        **({"assuming": formatting.printable("; ".join(assume))} if assume else {}),
        "steps": f"{last.steps:,}",
        measure: f"{last.kept_ratio:.4g} on {last.instances} {instances}",
        "curve": formatting.printable(str(result.curve_path)),
        "to measure its worst case": formatting.printable(shlex.join(search)),
    }
    data = {"out": out, "steps": last.steps, "curve": str(result.curve_path), "training_ratio": last.kept_ratio}
    if last.kept_ratio == math.inf:
        data |= {"training_ratio": None, "unbounded": True}
    return Outcome(data | {"assumptions": assume or []}, lambda: [terminal.facts(lines)])
