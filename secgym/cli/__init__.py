"""The `secgym` command: a thin layer over the Python API. Each command imports what it needs when it runs."""

import signal
from collections.abc import Callable

import typer

from secgym.cli import benchmarking, files, minimax, proving, reporting, scoring, searching, training
from secgym.cli.output import Outcome, command

app = typer.Typer(
    help="Find the input that hurts an online algorithm most, and a file that proves it.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS: dict[str, Callable[..., Outcome]] = {
    "list": files.list_,
    "search": searching.search,
    "prove": proving.prove,
    "eval": scoring.eval_,
    "opt": scoring.opt,
    "replay": scoring.replay,
    "verify": scoring.verify,
    "report": reporting.report,
    "compare": reporting.compare,
    "construct": searching.construct,
    "minimax": minimax.minimax,
    "train": training.train,
    "benchmark": benchmarking.benchmark,
    "import": files.import_,
    "export": files.export,
}
_READING_INSTANCES = ("eval", "opt", "replay", "verify", "report", "compare", "export", "minimax")
for name, function in COMMANDS.items():
    app.command(name)(command(function, name in _READING_INSTANCES))


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    app(prog_name="secgym")
