"""What every command does alike: results to standard output, all else to standard error, and the exit status."""

import contextlib
import functools
import inspect
import json
import shlex
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import typer

from secgym.cli.options import OwnProblem
from secgym.errors import AlgorithmFailure, BadInput

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Outcome(NamedTuple):
    """What a command returns. If it `failed`, the exit status is 1."""

    data: dict[str, Any]
    """For `--json`."""
    display: Callable[[], Sequence[Any]]
    """For people: text and Rich tables."""
    failed: bool = False


def command(function: Callable[..., Outcome], reads_instances: bool = False) -> Callable[..., None]:
    """A function that returns an `Outcome` as a Typer command, which prints it or the error, and exits.

    One that `reads_instances` also takes `--problem`, for the files that name a user's own.
    """

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        try:
            # A user's algorithm may print.
            with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
                with _problem_given(arguments.pop("own_problem", None)):
                    outcome = function(**arguments)
        except BadInput as error:
            _tell(f"error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except AlgorithmFailure as failure:
            _tell(f"{failure.trace}\n\nerror: {failure.message}.")
            if function.__name__ != "replay":
                _keep(failure)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            _tell("interrupted" + ("; the same command resumes" if function.__name__ in ("search", "train") else ""))
            raise typer.Exit(INTERRUPTED) from None
        if arguments["as_json"]:
            print(json.dumps(outcome.data, allow_nan=False))
        else:
            _show(outcome.display())
        raise typer.Exit(FAILED if outcome.failed else 0)

    if reads_instances:
        signature = inspect.signature(function)
        option = inspect.Parameter("own_problem", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=OwnProblem)
        run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), option])  # type: ignore[attr-defined]
    return run


def _problem_given(name: str | None) -> contextlib.AbstractContextManager[None]:
    if name is None:
        return contextlib.nullcontext()
    from secgym.base import lookup

    return lookup.given(name)


def _keep(failure: AlgorithmFailure) -> None:
    """A failure is a finding, so its instance is saved: in the run folder, or else here."""
    from secgym.files.instances import save_failure

    try:
        path = failure.path or save_failure(failure, "failure.json")
    except BadInput as error:
        _tell(f"The instance that caused it could not be saved: {error}")
        return
    problem = ["--problem", failure.instance.problem.given_as] if ":" in failure.instance.problem else []
    again = shlex.join(["secgym", "replay", str(path), *problem, "--algorithm", failure.algorithm])
    _tell(f"The instance that caused it is saved. To see it fail again: {again}")


def _tell(message: str) -> None:
    print(
        "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in message), file=sys.stderr
    )


def _show(parts: Sequence[Any]) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    text = "\n".join(line.rstrip() for line in captured.get().splitlines())
    print(text.encode(sys.stdout.encoding or "utf-8", "backslashreplace").decode(sys.stdout.encoding or "utf-8"))


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Yields `update(share, text)`: a live bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    if not sys.stderr.isatty():
        due = 0.0

        def log(share: float, text: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                _tell(f"{share:4.0%} {text}")
                due = time.monotonic() + (3 if share else 0)

        yield log
        return
    columns = SpinnerColumn(), BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("", total=1.0001)
        yield lambda share, text: bar.update(task, completed=share, description=text)
