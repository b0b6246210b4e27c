"""The options that several commands share."""

from typing import Annotated

from typer import Argument, Option

_ALGORITHM = "A built-in name, path/to/file.py:Name or package.module:Name."

File = Annotated[str, Argument(metavar="FILE", help="An instance or a certificate.")]
Problem = Annotated[str, Argument(metavar="PROBLEM", help="See `secgym list`; or your own, as path/to/file.py:Name.")]
OwnProblem = Annotated[
    str | None,
    Option("--problem", metavar="P", help="Your own problem, which a file only names: path/to/file.py:Name."),
]
Algorithm = Annotated[str, Option("--algorithm", metavar="A", help=_ALGORITHM)]
MaybeAlgorithm = Annotated[str | None, Option("--algorithm", metavar="A", help=_ALGORITHM)]
Params = Annotated[list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the algorithm.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A size or setting.")]
Assume = Annotated[
    list[str] | None, Option("--assume", metavar="TEXT", help="What every item meets, such as 'value == weight'.")
]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
OutFile = Annotated[str, Option("--out", metavar="FILE", help="Where to write.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
