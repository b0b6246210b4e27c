"""The run folder: `run.json` holds the state of the search, and `worst.json` the hardest instance so far.

That is a certificate: it carries its score and what is needed to verify it.
"""

import hashlib
import json
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from secgym.errors import BadInput
from secgym.files.disk import PathLike, read_json, write_atomically
from secgym.runs.arena import ScoredDraft
from secgym.runs.task import ADVERSARY_FILE, ASSUMPTIONS
from secgym.validation import validated

STATE, WORST_CERTIFICATE, FAILURE = "run.json", "worst.json", "failure.json"
ADVERSARY = "adversary.npz"
_MOST_HISTORY_POINTS = 400


class RunState(BaseModel):
    """The contents of `run.json`. It names things but holds no code, and nothing that it names is loaded."""

    model_config = ConfigDict(extra="forbid")

    format: Literal["secgym-run/1", "secgym-run/2"] = "secgym-run/2"
    """They differ in the fields of `auto`, `anneal` and `cma`, each of which migrates its own."""
    identity: dict[str, Any]
    seconds: float = 0.0
    evaluations: int = 0
    history: list[tuple[float, float]] = []
    """(seconds, ratio) as the best ratio fell, by the search's own quick scores. For a cost they are OPT / ALG."""
    result: ScoredDraft | None = None
    """The latest finished winner."""
    finished: bool = False
    """Whether `worst.json` is that winner, with no search since."""
    islands: list[dict[str, Any]] = []
    """The state of each independent search."""

    @property
    def refused(self) -> int:
        """How many candidates the algorithm's `check` refused."""
        return sum(island.get("refused", 0) for island in self.islands)

    def extend_history(self, points: list[tuple[float, float]]) -> None:
        """Add a round's new bests, timed from its start. A long history loses its smallest improvements."""
        for seconds, ratio in sorted(points):
            if not self.history or ratio < self.history[-1][1]:
                self.history.append((round(self.seconds + seconds, 4), ratio))
        while len(self.history) > _MOST_HISTORY_POINTS:
            drops = [
                (before[1] - point[1], place)
                for place, (before, point) in enumerate(zip(self.history, self.history[1:-1], strict=False), 1)
            ]
            slight = {place for _, place in sorted(drops)[: len(drops) // 2]}
            self.history = [point for place, point in enumerate(self.history) if place not in slight]


@contextmanager
def locked(lock: Path, what: PathLike) -> Iterator[None]:
    """Hold the operating system's lock on a file, which ends with the process however that ends."""
    from filelock import FileLock, Timeout

    guard = FileLock(lock, blocking=False)
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        guard.acquire()
    except Timeout:
        raise BadInput(f"{what}: another command is using it") from None
    except OSError as error:
        raise BadInput(f"{what}: cannot write there ({(error.strerror or str(error)).lower()})") from None
    try:
        yield
    finally:
        guard.release()


def open_state(folder: Path, identity: dict[str, Any]) -> RunState:
    """The folder's state, if it is for the same search, or a new one."""
    identity = json.loads(json.dumps(identity, default=repr))
    if (folder / STATE).exists():
        state = read_state(folder)
        check_same(state.identity, identity, f"{folder} holds another search", "Use a new --out")
        return state
    if (folder / WORST_CERTIFICATE).exists():
        raise BadInput(
            f"{folder} has a {WORST_CERTIFICATE} but no {STATE}, so it would be overwritten. Use a new --out"
        )
    return RunState(identity=identity)


def check_same(stored: dict[str, Any], wanted: dict[str, Any], context: str, remedy: str) -> None:
    """Refuse, by name, the first thing that differs. Of keys that are not stored, only the optional ones can."""
    for name, value in ({ADVERSARY_FILE: None, ASSUMPTIONS: None} | stored).items():
        if wanted.get(name) != value:
            short = reprlib.Repr()
            short.maxstring = 120
            opaque = isinstance(value or wanted[name], dict) or name.endswith(("source", "code", ADVERSARY_FILE))
            change = "has changed" if opaque else f"is {short.repr(value)} there, not {short.repr(wanted.get(name))}"
            raise BadInput(f"{context}: the {name} {change}. {remedy}")


def read_state(folder: PathLike) -> RunState:
    path = Path(folder, STATE)
    data = read_json(path)
    if not isinstance(data, dict) or data.pop("checksum", None) != _checksum(data):
        raise BadInput(
            f"{path}: damaged or edited, as its checksum does not match. {WORST_CERTIFICATE} is not affected"
        )
    try:
        return validated(RunState, data)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def write_state(folder: Path, state: RunState) -> None:
    data = dict(state) | {"result": state.result and state.result.model_dump()}
    write_atomically(folder / STATE, json.dumps(data | {"checksum": _checksum(data)}, separators=(",", ":")) + "\n")


def _checksum(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]
