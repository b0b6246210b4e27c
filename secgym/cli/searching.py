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
    adversary: Annotated[str, Option(metavar="NAME", help="See `secgym list`.")] = "auto",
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
    as_json: Json = False,
) -> Outcome:
    """Search for an algorithm's worst instance."""
    from secgym.report import formatting, terminal
    from secgym.runs.run import Progress
    from secgym.scoring.sampling import available_cores
    from secgym.validation import parse_assignments

    if fail_below is not None and not math.isfinite(fail_below):
        raise BadInput(f"--fail-below should be a finite number, got {fail_below}")

    if workers is None and scheduler is None:
        workers = min(available_cores(), _MOST_DEFAULT_WORKERS)

    def show(progress: Progress) -> None:
        lowest = "" if progress.ratio is None else f": lowest {formatting.ratio(progress.ratio)}"
        update(progress.share, f"{progress.stage}{lowest and f'{lowest} of {progress.evaluations:,} instances'}")

    with progress_bar() as update:
        result = secgym.search(
            problem,
            algorithm,
            parse_assignments(param),
            settings=parse_assignments(settings),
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
    failed = fail_below is not None and result.score.is_below(fail_below)
    lines = formatting.verdict(result.score) | {"searched": formatting.searched(result.evaluations, result.refused)}
    of_family = {} if result.family_params is None else {"family_params": result.family_params}
    if result.family_params:
        lines["parameters"] = formatting.printable(", ".join(f"{k}={v!r}" for k, v in result.family_params.items()))
    if fail_below is not None:
        lines["gate"] = f"{'FAILED: below' if failed else 'passed: not shown to be below'} {fail_below:g}"
    lines["certificate"] = formatting.printable(str(result.path))
    return Outcome(
        result.score.model_dump()
        | {"evaluations": result.evaluations, "refused": result.refused, "out": str(result.path)}
        | of_family,
        lambda: [terminal.instance_table(result.instance, result.score.witness), "", terminal.facts(lines)],
        failed,
    )


def construct(
    problem: Problem,
    name: Annotated[str, Argument(metavar="NAME", help="The construction.")],
    out: OutFile,
    settings: Settings = None,
    algorithm: MaybeAlgorithm = None,
    param: Params = None,
    seed: Seed = 0,
    draws: Annotated[int, Option(help="How many draws of a randomised construction the mean is over.")] = 200,
    as_json: Json = False,
) -> Outcome:
    """Build a hardness construction; with --algorithm, play it and score it."""
    from secgym import registry
    from secgym.report import formatting, terminal
    from secgym.validation import parse_assignments

    params, given = parse_assignments(param), parse_assignments(settings)
    if params and algorithm is None:
        raise BadInput("--param is for an algorithm, and none is named. A construction's parameters go in --set")
    instance = secgym.construct(problem, name, given, algorithm=algorithm, params=params, seed=seed)
    secgym.save(instance, out)
    data: dict[str, Any] = {"out": out, "items": len(instance.items)}
    lines = {"wrote": formatting.printable(f"{out}: {len(instance.items):,} items")}
    if algorithm and registry.constructions(problem)[name].kind == "oblivious":
        mean = secgym.evaluate_construction(problem, name, algorithm, params, settings=given, draws=draws, seed=seed)
        data |= vars(mean)
        lines["ratio"] = "{}, 95% interval [{:.4g}, {:.4g}]".format(formatting.ratio(mean.ratio), *mean.interval)
        lines["value"] = f"{mean.value:.6g} against an optimum of {mean.opt:.6g}, as means over {draws:,} draws"
        if not mean.settled:
            lines["caution"] = "not every optimum is proved, so the true mean ratio may be lower"
    elif algorithm:
        score = secgym.evaluate(instance, algorithm, params, seed=seed)
        data |= score.model_dump()
        lines |= formatting.verdict(score)
    return Outcome(data, lambda: [terminal.facts(lines)])
