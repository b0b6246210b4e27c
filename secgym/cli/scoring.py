"""The commands that measure one instance."""

from typing import Annotated

from typer import Argument, Option

import secgym
from secgym.cli.options import Algorithm, File, Json, MaybeAlgorithm, Params, Seed
from secgym.cli.output import Outcome

Certificate = Annotated[str, Argument(metavar="CERTIFICATE", help="A certificate file, or a name of the atlas.")]
_UNPROVED = "the optimum is not proved, so the true ratio may be {}"


def opt(
    file: File,
    seconds: Annotated[float, Option(help="After this long, settle for the best witness and a bound.")] = 30.0,
    as_json: Json = False,
) -> Outcome:
    """Solve an instance offline."""
    from secgym.model.ratio import Convention
    from secgym.report import formatting, terminal

    instance = secgym.load(file)
    best = secgym.optimum(instance, seconds=seconds)
    convention = Convention(instance.sense)
    lines = {"optimum": formatting.number(best.value)}
    if not best.settled:
        way = "down" if convention.is_cost else "up"
        lines["caution"] = f"not proved: the optimum may be {way} to {formatting.number(best.bound)}"
    return Outcome(
        {"opt": best.value, convention.bound_key: best.bound, "witness": best.witness}
        | ({"sense": instance.sense} if convention.is_cost else {}),
        lambda: [terminal.instance_table(instance, best.witness), "", terminal.facts(lines)],
    )


def eval_(
    file: File,
    algorithm: Algorithm,
    param: Params = None,
    exact: Annotated[bool, Option("--exact", help="Insist on an exact score.")] = False,
    episodes: Annotated[int | None, Option(metavar="N", help="Sample this many episodes.")] = None,
    seed: Seed = 0,
    threads: Annotated[
        int | None, Option(min=1, max=1024, help="By default all cores. The result is the same.")
    ] = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Also write a certificate.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Score an algorithm on an instance."""
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    instance, params = secgym.load(file), parse_assignments(param)
    score = secgym.evaluate(instance, algorithm, params, exact=exact, episodes=episodes, seed=seed, threads=threads)
    if out:
        secgym.save(instance, out, score)
    return Outcome(score.model_dump(), lambda: [terminal.facts(formatting.verdict(score))])


def replay(
    certificate: Certificate,
    algorithm: MaybeAlgorithm = None,
    param: Params = None,
    seed: Annotated[int | None, Option(help="Which random order and coins to show.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Show one episode step by step."""
    from secgym.model.ratio import Convention
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    episode = secgym.replay(certificate, algorithm, parse_assignments(param), seed=seed)
    convention = Convention(episode.instance.sense)
    value, opt = formatting.number(episode.value), formatting.number(episode.opt)
    lines = {
        "algorithm": formatting.printable(episode.algorithm),
        convention.quantity: f"{value} in this episode, against an optimum of {opt}",
    }
    predicted = {key: part for key, part in vars(episode).items() if "prediction" in key and part is not None}
    if predicted:
        lines["prediction"] = formatting.prediction(*predicted.values())
    if not episode.settled:
        lines["caution"] = _UNPROVED.format(convention.harder)
    steps = [step.to_dict() for step in episode.steps]
    return Outcome(
        {
            "algorithm": episode.algorithm,
            "steps": steps,
            **predicted,
            "value": episode.value,
            "opt": episode.opt,
            "settled": episode.settled,
        },
        lambda: [terminal.replay_table(episode), "", terminal.facts(lines)],
    )


def verify(certificate: Certificate, algorithm: MaybeAlgorithm = None, as_json: Json = False) -> Outcome:
    """Recompute a certificate, a proof or a strategy; exit 1 if it is wrong."""
    from secgym.report import formatting

    verdict = secgym.verify(certificate, algorithm)
    score, lines = verdict.score, [f"FAILS: {fault}" for fault in verdict.faults]
    if score and verdict.holds:
        facts = formatting.verdict(score)
        lines.append(f"holds: the ratio is {facts['ratio']}")
        lines += [
            f"{label}: {facts[label]}"
            for label in ("assuming", "prediction", "interval assumes", "proved bound", "overrun", "VIOLATION")
            if label in facts
        ]
    elif verdict.holds:
        lines.append(f"holds: the ratio is {'unbounded' if verdict.ratio is None else formatting.ratio(verdict.ratio)}")
    lines += [f"proved, {label}: {line}" for label, line in verdict.statement.items()]
    cautions = [
        *verdict.cautions,
        *([_UNPROVED.format(score.convention.harder)] if score and not verdict.settled else []),
    ]
    lines += [f"caution: {caution}" for caution in cautions]
    checked = ["sense", "exact", "interval", "episodes", "method", "bound", "bound_note", "violates_bound"]
    checked += ["lower_bound", "unbounded", "interval_note"] if score and score.convention.is_cost else ["upper_bound"]
    return Outcome(
        {"holds": verdict.holds, "ratio": verdict.ratio, "faults": verdict.faults, "settled": verdict.settled}
        | {key: getattr(score, key, None) for key in checked}
        | {"cautions": cautions, **verdict.figures},
        lambda: [formatting.printable(line) for line in lines],
        failed=not verdict.holds,
    )
