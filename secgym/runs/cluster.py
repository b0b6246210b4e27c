"""Islands (independent searches) on a Dask cluster. Jobs travel as pickles, so it belongs on a trusted network."""

import dataclasses
import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from secgym.errors import BadInput
from secgym.player import Player, resolve, source_file
from secgym.runs.executors import Executor, ProcessExecutor
from secgym.runs.family import UserFamily, family_in_worker
from secgym.runs.island import IslandJob, IslandResult
from secgym.user_code import local_name, with_neighbours

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
"""The longest wait for a cluster to have a worker."""
_ABANDONED_SECONDS = 600
"""A run's processes that have been idle for so long have lost their client."""


class DaskExecutor(Executor):
    """Only this side writes the run folder. A job is a pure function, so Dask repeats it if its worker is lost."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BadInput('--scheduler needs Dask: in the secgym checkout, run pip install ".[cluster]"') from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BadInput(f"no Dask scheduler answers at {address} ({error})") from None
        self._run = uuid.uuid4().hex
        self._known: set[str] = set()

    @property
    def size(self) -> int:
        self._await_worker()
        return sum(self._client.nthreads().values())

    def start(self, jobs: Sequence[IslandJob]) -> Callable[[], list[IslandResult]]:
        pickles = [cloudpickle.dumps(job._replace(task=_portable(job.task))) for job in jobs]
        futures = [self._client.submit(_advance_there, self._run, job, pure=False) for job in pickles]
        return lambda: [self._result(future) for future in futures]

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(_close_there, self._run, on_error="ignore")
        self._client.close()

    def _result(self, future: Any) -> IslandResult:
        from distributed import CancelledError, KilledWorker

        try:
            while True:
                try:
                    answer = future.result(timeout=2)
                    break
                except TimeoutError:
                    self._await_worker()
            self._await_worker()
        except (KilledWorker, CancelledError, OSError) as error:
            raise BadInput(f"the cluster failed: {error}. What was found so far is in the run folder") from None
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def _await_worker(self) -> None:
        present = set(self._client.nthreads())
        for address in sorted(self._known - present):
            warnings.warn(f"the Dask worker {address} is gone; others repeat its last second", stacklevel=1)
        self._known = present
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise BadInput(f"the Dask scheduler has had no worker for {_WORKER_SECONDS} s") from None


@dataclasses.dataclass(frozen=True)
class _PlayerWithFiles:
    """A user's file and the neighbours that it imported. Unpickled on another machine, it is their `Player` again.

    Dask's `upload_file` puts every client's files in one flat folder, where two runs' `helper.py` overwrite each other.
    Pickling by value fails on a `functools.cache` function, a module's lock, or an import inside a method.
    """

    player: Player
    main: Path

    def __reduce__(self) -> tuple[Any, ...]:
        player = self.player
        return _unpack, (with_neighbours(self.main), player.problem, player.name, player.params, player.measured)


@dataclasses.dataclass(frozen=True)
class _FamilyWithFiles:
    """The same for a user's family of instances."""

    family: UserFamily
    main: Path

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack_family, (with_neighbours(self.main), self.family.problem, self.family.name, self.family.sampler)


def _portable(task: Any) -> Any:
    if task.family and task.family.source_file:
        task = dataclasses.replace(task, family=_FamilyWithFiles(task.family, task.family.source_file))
    main = source_file(task.player)
    return dataclasses.replace(task, player=_PlayerWithFiles(task.player, main)) if main else task


def _unpack(
    files: dict[str, bytes], problem: str, name: str, params: dict[str, Any], measured: dict[str, Any]
) -> Player:
    return dataclasses.replace(resolve(problem, local_name(files, name), params), name=name, **measured)


def _unpack_family(files: dict[str, bytes], problem: str, name: str, sampler: Any) -> UserFamily:
    return family_in_worker(problem, name, local_name(files, name), sampler)


_executors: dict[str, ProcessExecutor] = {}
"""On a Dask worker, the processes of each run."""
_executors_lock = threading.Lock()


def _advance_there(run: str, job: bytes) -> IslandResult | Exception:
    """Each thread of a Dask worker drives a process of its own, which has a GIL and a watchdog to itself."""
    from distributed import get_worker

    with _executors_lock:
        if run not in _executors:
            for abandoned in [key for key, each in _executors.items() if each.idle_seconds > _ABANDONED_SECONDS]:
                _executors.pop(abandoned).close()
            _executors[run] = ProcessExecutor(get_worker().state.nthreads)
    try:
        return _executors[run].run(job)
    except Exception as error:  # for the client to raise; Dask would log it as its own failure
        return error


def _close_there(run: str) -> None:
    if executor := _executors.pop(run, None):
        executor.close()
