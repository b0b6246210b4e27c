"""The interface of an adversary: an optimiser that looks for the instance on which an algorithm does worst."""

import os
from functools import cache
from random import Random
from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from secgym import plugins
from secgym.base import lookup
from secgym.errors import unknown
from secgym.files.disk import PathLike
from secgym.policies.adversary_file import AdversaryNetwork, load_adversary
from secgym.runs.arena import Arena
from secgym.runs.task import SearchTask

_PLAYS_FILES = "ppo"


class Adversary(BaseModel):
    """Proposes drafts (instances as rows of numbers) from `arena.space`, and minimises `arena.score` of them.

    A search calls `prepare` as a warm-up, perhaps on a copy, and then `step` until the budget ends. The arena keeps
    the best draft. Between two steps the adversary may move to another process, and get another arena.

    Its fields are its whole state, each with a default. They are saved as JSON between steps, so a run resumes exactly
    where it stopped. Private attributes may cache whatever can be rebuilt from the fields.
    """

    model_config = ConfigDict(extra="forbid")

    name: ClassVar[str]
    """Registers the class, if its module is in a package under the entry point `secgym.adversaries`."""

    def prepare(self, arena: Arena) -> None:
        """Import and compile whatever is slow, before the clock starts. It may score nothing and change no field."""

    def step(self, arena: Arena, rng: Random) -> None:
        """Score one draft or a few, drawing only from `rng`.

        `arena.score` raises when the budget ends, so the fields must make sense at every call of it.
        """
        raise NotImplementedError

    def _trains_network(self, task: SearchTask) -> bool:
        """Whether it has a `_trained_network`, for the run folder to keep."""
        return False

    def _trained_network(self, task: SearchTask) -> AdversaryNetwork:
        raise NotImplementedError


@cache
def adversaries() -> dict[str, type[Adversary]]:
    return plugins.named("secgym.adversaries", Adversary)


def resolve_adversary(problem: lookup.ProblemLike, name_or_path: PathLike) -> tuple[str, AdversaryNetwork | None]:
    """A key of `adversaries()` and, for a file, the network that it plays as the task's `adversary_network`."""
    if isinstance(name_or_path, str) and name_or_path in adversaries():
        return name_or_path, None
    if isinstance(name_or_path, os.PathLike) or (isinstance(name_or_path, str) and name_or_path.endswith(".npz")):
        return _PLAYS_FILES, load_adversary(name_or_path, problem)
    raise unknown("adversary", name_or_path, [*adversaries(), "FILE.npz"])
