"""The commands that make hard instances."""

import math
from typing import Annotated, Any, cast

from typer import Argument, Option

import secgym
from secgym.cli.options import Algorithm, Assume, Json, MaybeAlgorithm, OutFile, Params, Problem, Seed, Settings
from secgym.cli.output import Outcome, progress_bar
from secgym.errors import BadInput

_MOST_DEFAULT_WORKERS = 8


def search(
    problem: Problem,
    algorithm: Algorithm,
    out: Annotated[str, Option(metavar="DIR", help="The run folder. The same command resumes it.")],
    param: Params = None,
    settings: Settings = None,
    assume: Assume = None,
    adversary: Annotated[str, Option(metavar="NAME", help="See `secgym list`, or a saved FILE.npz.")] = "auto",
    seconds: Annotated[float | None, Option(metavar="T", help="The folder's total. By default 30.")] = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="The folder's total, instead of a time.")] = None,
    seed: Seed = 0,
    workers: Annotated[int | None, Option(metavar="W", help="By default the cores, up to 8.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the workers on this Dask cluster.")] = None,
    start: Annotated[str | None, Option(metavar="FILE", help="Begin at this instance, and keep its items.")] = None,
    vary: Annotated[str | None, Option(metavar="order|values|all", help="What may change. By default all.")] = None,
    within: Annotated[float | None, Option(metavar="SHARE", help="How far each number may move: 0.1 is 10%.")] = None,
    constructions: Annotated[bool, Option(help="Whether auto may begin from the hardness constructions.")] = True,
    family: Annotated[str | None, Option(metavar="FILE.py:NAME", help="Search only this Optuna function.")] = None,
    fail_below: Annotated[float | None, Option(metavar="R", help="Exit 1 if the whole interval is under R.")] = None,
    fail_above: Annotated[float | None, Option(metavar="R", help="For a cost: exit 1 if it is all over R.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Search for an algorithm's worst instance."""
    from secgym.base import lookup
    from secgym.report import formatting, terminal
    from secgym.runs.run import Progress
    from secgym.scoring.sampling import available_cores
    from secgym.validation import parse_assignments

    convention = lookup.problem(problem).convention
    gate = convention.gate(**{"--fail-below": fail_below, "--fail-above": fail_above})
    if gate is not None and not math.isfinite(gate):
        raise BadInput(f"--fail-{convention.beyond} should be a finite number, got {gate}")

    if workers is None and scheduler is None:
        workers = min(available_cores(), _MOST_DEFAULT_WORKERS)

    def show(progress: Progress) -> None:
        hardest = "" if progress.ratio is None else f": {convention.hardest} {formatting.ratio(progress.ratio)}"
        update(progress.share, f"{progress.stage}{hardest and f'{hardest} of {progress.evaluations:,} instances'}")

    with progress_bar() as update:
        result = secgym.search(
            problem,
            algorithm,
            parse_assignments(param),
            settings=parse_assignments(settings, may_be_infinite=["error"]),
            assume=assume or (),
            adversary=adversary,
            seconds=seconds,
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            start=start,
            vary=cast(Any, vary),
            within=within,
            constructions=constructions,
            family=family,
            out=out,
            progress=show,
        )
    failed = gate is not None and result.score.is_harder_than(convention.eased(gate) if convention.is_cost else gate)
    lines = formatting.verdict(result.score) | {"searched": formatting.searched(result.evaluations, result.refused)}
    of_family = {} if result.family_params is None else {"family_params": result.family_params}
    if result.family_params:
        lines["parameters"] = formatting.printable(", ".join(f"{k}={v!r}" for k, v in result.family_params.items()))
    if gate is not None:
        lines["gate"] = f"{'FAILED:' if failed else 'passed: not shown to be'} {convention.beyond} {gate:g}"
    lines["certificate"] = formatting.printable(str(result.path))
    of_adversary = {"adversary": str(result.adversary_path)} if result.adversary_path else {}
    lines |= {name: formatting.printable(path) for name, path in of_adversary.items()}
    return Outcome(
        result.score.model_dump()
        | {"evaluations": result.evaluations, "refused": result.refused, "out": str(result.path)}
        | of_family
        | of_adversary,
        lambda: [terminal.instance_table(result.instance, result.score.witness), "", terminal.facts(lines)],
        failed,
    )


def construct(
    problem: Problem,
    out: OutFile,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The construction.")] = None,
    strategy: Annotated[str | None, Option(metavar="FILE", help="Play what minimax wrote, in place of a NAME.")] = None,
    settings: Settings = None,
    algorithm: MaybeAlgorithm = None,
    param: Params = None,
    seed: Seed = 0,
    draws: Annotated[int, Option(help="How many draws of a randomised construction the mean is over.")] = 200,
    as_json: Json = False,
) -> Outcome:
    """Build a hardness construction; with --algorithm, play it and score it."""
    from secgym.base import lookup
    from secgym.construction import find_construction
    from secgym.model.ratio import Convention
    from secgym.proofs.minimax.verifying import playable
    from secgym.report import formatting, terminal
    from secgym.report.sources import check_output
    from secgym.validation import parse_assignments

    params, given = parse_assignments(param), parse_assignments(settings)
    if params and algorithm is None:
        raise BadInput("--param is for an algorithm, and none is named. A construction's parameters go in --set")
    if (name is None) == (strategy is None):
        raise BadInput("name a construction, or give --strategy, and not both")
    with lookup.given(problem if lookup.names_users_problem(problem) else None):
        chosen = find_construction(problem, playable(strategy).construction() if strategy else name or "", given)
    check_output(out, [strategy])
    instance = secgym.construct(problem, chosen, algorithm=algorithm, params=params, seed=seed)
    secgym.save(instance, out)
    data: dict[str, Any] = {"out": out, "items": len(instance.items)}
    lines = {"wrote": formatting.printable(f"{out}: {len(instance.items):,} items")}
    if algorithm and chosen.kind == "oblivious":
        mean = secgym.evaluate_construction(problem, chosen, algorithm, params, draws=draws, seed=seed)
        data |= vars(mean)
        convention = Convention(mean.sense)
        lines["ratio"] = "{}, 95% interval [{:.4g}, {:.4g}]".format(formatting.ratio(mean.ratio), *mean.interval)
        if mean.ratio == math.inf:
            data |= {"ratio": None, "interval": None, "unbounded": True}
            lines["ratio"] = "unbounded, as in some draw the algorithm pays and the optimum is 0"
        elif mean.interval_note:
            lines["interval assumes"] = mean.interval_note
        lines[convention.quantity] = (
            f"{mean.value:.6g} against an optimum of {mean.opt:.6g}, as means over {draws:,} draws"
        )
        if not mean.settled:
            lines["caution"] = f"not every optimum is proved, so the true mean ratio may be {convention.harder}"
    elif algorithm:
        score = secgym.evaluate(instance, algorithm, params, seed=seed)
        data |= score.model_dump()
        lines |= formatting.verdict(score)
    return Outcome(data, lambda: [terminal.facts(lines)])
