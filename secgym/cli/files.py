"""The commands that list and convert."""

import json
import os
import shlex
from typing import Annotated, Any

from typer import Argument, Option

import secgym
from secgym.cli.options import Json, MaybeAlgorithm, OutFile, Params, Settings
from secgym.cli.output import Outcome
from secgym.errors import BadInput

_LONGEST_HINT = 140


def list_(as_json: Json = False) -> Outcome:
    """List problems, algorithms, constructions and adversaries."""
    from rich.text import Text

    from secgym.report import formatting, terminal

    def assignments(values: dict[str, Any]) -> str:
        return " ".join(
            f"{name}={'auto' if value is None else formatting.phrase(value)}" for name, value in values.items()
        )

    catalogue = secgym.catalogue()
    parts: list[Any] = []
    for problem in catalogue["problems"]:
        algorithms = [
            {"algorithm": name, "--param": assignments(problem["parameters"][name]), "proved bound": guarantee}
            for name, guarantee in problem["guarantees"].items()
        ]
        constructions = [
            {"construction": name, "--set": assignments(values)}
            for name, values in problem["construction_settings"].items()
        ]
        parts += [Text(problem["name"], "bold"), problem["summary"], f"--set {assignments(problem['settings'])}", ""]
        atlas = [{"atlas certificate": name} for name in catalogue["atlas"] if f":{problem['name']}/" in name]
        parts += [part for rows in (algorithms, constructions, atlas) if rows for part in (terminal.table(rows), "")]
    parts += [Text("adversaries", "bold"), ", ".join(catalogue["adversaries"])]
    return Outcome(catalogue, lambda: parts)


def import_(
    file: Annotated[str, Argument(metavar="FILE", help="A file in another format.")],
    out: OutFile,
    layout: Annotated[str | None, Option("--from", metavar="FORMAT", help="By default it is recognised.")] = None,
    problem: Annotated[str | None, Option(metavar="P", help="By default the format's own.")] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> Outcome:
    """Turn a published file or a CSV into an instance."""
    from secgym.files.importing import read_foreign
    from secgym.report import formatting
    from secgym.validation import parse_assignments

    _refuse_to_overwrite(file, out)
    instance, layout = read_foreign(file, layout, problem, parse_assignments(settings))
    secgym.save(instance, out)
    return Outcome(
        {"out": out, "from": layout, "problem": instance.problem, "items": len(instance.items)},
        lambda: [
            formatting.printable(f"wrote {out}: {instance.problem}, {len(instance.items):,} items, read as {layout}")
        ],
    )


def export(
    file: Annotated[str, Argument(metavar="FILE_OR_DIR", help="An instance, a certificate or a run folder.")],
    out: OutFile,
    replay: Annotated[bool, Option("--replay", help="Write one episode, an arrival a row.")] = False,
    algorithm: MaybeAlgorithm = None,
    param: Params = None,
    seed: Annotated[int | None, Option(help="Which random order and coins to replay.")] = None,
    as_json: Json = False,
) -> Outcome:
    """Write an instance's items or a replay as CSV, or a run folder as an Optuna study."""
    from secgym.report import formatting
    from secgym.validation import parse_assignments

    _refuse_to_overwrite(file, out)
    replay = replay or bool(algorithm or param) or seed is not None
    if os.path.isdir(file):
        if replay or out.lower().endswith(".csv"):
            raise BadInput(f"{file}: a run folder exports as an Optuna study. For a CSV, name its worst.json")
        trials, view = secgym.export_study(file, out), shlex.join(["optuna-dashboard", out])
        message = f"wrote {out}: {trials:,} trials. To see them: {view}"
        return Outcome({"out": out, "trials": trials}, lambda: [formatting.printable(message)])
    if replay:
        episode = secgym.replay(file, algorithm, parse_assignments(param), seed=seed)
        secgym.export_csv(episode, out)
        rows = len(episode.steps)
        return Outcome({"out": out, "rows": rows}, lambda: [formatting.printable(f"wrote {out}: {rows:,} arrivals")])
    instance = secgym.load(file)
    settings, rows = secgym.export_csv(instance, out), len(instance.items)
    return Outcome(
        {"out": out, "rows": rows, "problem": instance.problem, "settings": settings},
        lambda: [
            formatting.printable(line)
            for line in (f"wrote {out}: {rows:,} items", _way_back(instance.problem, settings))
        ],
    )


def _way_back(problem: str, settings: dict[str, Any] | None) -> str:
    if settings is None:
        return "It cannot be imported again, as import does not read items of this kind."
    assignments = (f"{name}={json.dumps(value, separators=(',', ':'))}" for name, value in settings.items())
    flags = shlex.join(["--problem", problem, *(word for each in assignments for word in ("--set", each))])
    return f"Import it again with {flags if len(flags) < _LONGEST_HINT else 'the settings that --json prints.'}"


def _refuse_to_overwrite(file: str, out: str) -> None:
    if os.path.exists(file) and os.path.exists(out) and os.path.samefile(file, out):
        raise BadInput(f"{out}: this is the file being read, so --out must name another")
