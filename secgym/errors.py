"""What can go wrong: the input, a problem's rules, a move, or an algorithm's own code."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class BadInput(ValueError):
    """A file, name or parameter that cannot be used. The message names the place and the cause."""


class ProblemError(BadInput):
    """A mistake in a user's own problem class, or an exception from its code."""


class IllegalMove(Exception):
    """An algorithm broke a rule. Raised at the offending call, so the traceback shows it."""


class AlgorithmFailure(Exception):
    """An algorithm raised, exited or broke a rule. `instance` and `episode` reproduce it."""

    path: Path | None = None
    """The file in which they were saved, if they were."""

    def __init__(
        self, message: str, trace: str, algorithm: str, params: dict[str, Any], instance: Any, episode: Any
    ) -> None:
        super().__init__(message, trace, algorithm, params, instance, episode)
        self.message, self.trace, self.algorithm, self.params = message, trace, algorithm, params
        self.instance, self.episode = instance, episode

    def __str__(self) -> str:
        return f"{self.message}\n{self.trace}"


def unknown(kind: str, name: object, known: Iterable[str]) -> BadInput:
    """The error for a name that is not among `known`, with a suggestion for a near miss."""
    choices = sorted(known)
    near = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."
    return BadInput(f"unknown {kind} {name!r}.{hint} {listing}")
