"""Where islands (independent searches) are advanced: in this process, or in workers that never outlive it."""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

import cloudpickle

from secgym.errors import BadInput
from secgym.runs.adversary import adversaries
from secgym.runs.island import IslandJob, IslandResult, advance
from secgym.scoring.watchdog import patience

_ATTEMPTS = 3
"""At one job, if its worker dies."""
# A worker is stuck after the time that compiling may take, and this many times the time allowed for one decision.
_COMPILING_SECONDS = 120
_STUCK_DECISIONS = 20


class Executor:
    """Advances islands in this process, one after another. Call `start` for each round, and `close` at the end."""

    def start(self, jobs: Sequence[IslandJob]) -> Callable[[], list[IslandResult]]:
        """Set the jobs going, and return the function that waits for them."""
        return lambda: [advance(job) for job in jobs]

    def close(self) -> None:
        """Stop all work at once."""


class ProcessExecutor(Executor):
    """Plain subprocesses: unlike `multiprocessing`, they do not run the user's script again.

    `loky` 3.7 leaves its workers running after `kill -9` of the parent, and lets their prints into `--json`. With those
    mended it saves about 20 lines, but adds two processes, and warns of leaked semaphores after a kill.
    """

    def __init__(self, size: int) -> None:
        self._closed, self._last_used = False, time.monotonic()
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._workers: list[subprocess.Popen[bytes]] = []
        self._size, self._threads = size, ThreadPoolExecutor(size)
        for _ in range(size):
            self._idle.put(self._spawn())

    def start(self, jobs: Sequence[IslandJob]) -> Callable[[], list[IslandResult]]:
        futures = [self._threads.submit(self.run, cloudpickle.dumps(job)) for job in jobs]
        # The watchdog in a worker cannot interrupt code that never returns to Python.
        limit = None if jobs[0].task.player.builtin else _COMPILING_SECONDS + _STUCK_DECISIONS * patience()

        def wait() -> list[IslandResult]:
            try:
                return [future.result(limit) for future in futures]
            except TimeoutError:
                raise BadInput(
                    f"a worker has not answered for {limit:g} s, so the algorithm is stuck outside Python or needs a "
                    "larger SECGYM_PATIENCE. What was found so far is in the run folder"
                ) from None

        return wait

    @property
    def idle_seconds(self) -> float:
        return time.monotonic() - self._last_used

    def close(self) -> None:
        self._closed = True
        for worker in self._workers:
            if worker.stdin and self._idle.qsize() == self._size:  # an idle worker can leave tidily
                with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                    worker.stdin.close()
                    worker.wait(1)
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with contextlib.suppress(BrokenPipeError), worker:
                worker.kill()

    def _spawn(self) -> subprocess.Popen[bytes]:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-c", "from secgym.runs.executors import serve; serve()", *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends the workers
        )
        self._workers.append(worker)
        return worker

    def run(self, job: bytes) -> IslandResult:
        """Advance a pickled job on the next free worker."""
        worker, self._last_used = self._idle.get(), time.monotonic()
        try:
            for _ in range(_ATTEMPTS):
                assert worker.stdin and worker.stdout
                try:
                    pickle.dump(job, worker.stdin)
                    worker.stdin.flush()
                    answer = pickle.load(worker.stdout)
                except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                    status = worker.wait()
                    if self._closed:
                        break
                    warnings.warn(f"a worker died with status {status}; another repeats its last second", stacklevel=1)
                    worker = self._spawn()
                    continue
                if isinstance(answer, BaseException):
                    raise answer
                return answer
        finally:
            self._idle.put(worker)
        raise BadInput(
            f"a worker died {_ATTEMPTS} times on the same work, last with status {status}: the algorithm may be ending "
            "its process or running out of memory. What was found so far is in the run folder"
        )


def serve() -> None:
    """A worker's life: answer jobs from standard input until it closes, which it does however the parent ends."""
    sys.path[:] = sys.argv[1:]
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # an algorithm's prints must not land among the answers
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    adversaries()  # a user's package may shadow ours, and only the registry can then find it for a pickle
    task = None
    while True:
        pickled = jobs.get()
        answer: Any
        try:
            job = pickle.loads(pickled)
            task = task if task == job.task else job.task  # the old one has its space and its batch scorer ready
            answer = advance(job._replace(task=task))
        except Exception as error:
            answer = error
        sys.stdout.flush()
        cloudpickle.dump(answer, answers)
        answers.flush()


def _listen(requests: IO[bytes], jobs: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        atexit._run_exitfuncs()
        os._exit(0)
