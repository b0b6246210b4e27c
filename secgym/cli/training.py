"""The command that learns a policy."""

import math
from typing import Annotated, Any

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
        str | None,
        Option(metavar="ADVERSARY", help="Train for the worst case, on what it finds. A name, or a saved one's file."),
    ] = None,
    instances: Annotated[
        list[str] | None, Option(metavar="PATH", help="Train on your own instances: a file or a folder. It repeats.")
    ] = None,
    distribution: Annotated[
        str | None, Option(metavar="NAME", help="Train on one of the benchmark's: typical or large.")
    ] = None,
    stochastic: Annotated[bool, Option("--stochastic", help="Learn a randomised policy.")] = False,
    params: Annotated[
        list[str] | None,
        Option("--param", metavar="NAME=VALUE", help="A hyper-parameter, such as learning_rate=0.001. It repeats."),
    ] = None,
    steps: Annotated[int, Option(metavar="N", help="Arrivals; the total for this file.")] = 1_000_000,
    attack_seconds: Annotated[
        float | None, Option(metavar="T", help="For the final attack: by default 2 to 20, by the steps. 0 skips it.")
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> Outcome:
    """Learn a policy with PPO, for use as an algorithm, and attack it."""
    from secgym.base import lookup
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    hardest = lookup.problem(problem).convention.hardest
    measure = "ratio in its pool" if against else "mean ratio"

    def show(point: Any) -> None:
        doing = "attacking it" if point.steps >= steps else f"{measure} {point.kept_ratio:.4g}"
        update(min(1.0, point.steps / steps), f"{point.steps:,} steps: {doing}")

    with progress_bar() as update:
        update(0.0, "starting")
        result = secgym.train(
            problem,
            parse_assignments(settings),
            out=out,
            assume=assume or (),
            against=against,
            instances=instances or None,
            distribution=distribution,
            stochastic=stochastic,
            params=parse_assignments(params),
            steps=steps,
            attack_seconds=attack_seconds,
            seed=seed,
            progress=show,
        )
    last, score = result.curve[-1], result.score
    lines = {"policy": out + ", randomised" * stochastic, "steps": f"{last.steps:,}"}
    if assume:
        lines["assuming"] = "; ".join(assume)
    if score:
        lines[f"{hardest} ratio found"] = f"{formatting.verdict(score)['ratio']}, by a fresh attack"
        lines["certificate"] = str(result.certificate)
    if not against:
        lines[measure] = f"{last.kept_ratio:.4g} on {last.instances} draws like those it was trained on"
    lines["curve"] = str(result.curve_path)
    if result.log_path:
        lines["TensorBoard"] = str(result.log_path)
    data = {"out": out, "steps": last.steps, "curve": str(result.curve_path), "training_ratio": last.kept_ratio}
    if last.kept_ratio == math.inf:
        data |= {"training_ratio": None, "unbounded": True}
    data |= {key: score and getattr(score, key) for key in ("ratio", "interval", "exact")}
    data |= {"certificate": score and str(result.certificate), "stochastic": stochastic, "assumptions": assume or []}
    return Outcome(data, lambda: [terminal.facts({key: formatting.printable(text) for key, text in lines.items()})])
