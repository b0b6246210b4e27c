"""Compiling a kernel (a function written for numba) into the disk cache, in a process that never outlives this one."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_started: dict[Path, subprocess.Popen[bytes]] = {}


def compile_in_background(job: Callable[[], object], folder: Path) -> bool:
    """Have another process call `job`, unless one is at work on `folder` already. False if none can do it."""
    if folder in _started:
        return _started[folder].poll() is None
    try:
        import fcntl

        with open(folder / "lock", "wb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the child inherits it, and holds it until it ends
            pickled = pickle.dumps(job, protocol=5)  # which keeps an array read-only, a part of its type to numba
            code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
            child = _started[folder] = subprocess.Popen(
                [sys.executable, "-P", "-c", code, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        atexit.register(_end, child)
        assert child.stdin
        pickle.dump(pickled, child.stdin)
        child.stdin.flush()
    except BlockingIOError:
        return True
    except (ImportError, OSError, pickle.PicklingError, AttributeError):
        return False
    return True


def _end(child: subprocess.Popen[bytes]) -> None:
    """numba renames each finished file into place, so a kill leaves the cache whole."""
    with suppress(BrokenPipeError), child:
        child.kill()


def serve() -> None:
    """Do the job on standard input, or leave as soon as that closes, which it does however the parent ends."""
    pickled = pickle.load(sys.stdin.buffer)

    def leave_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    pickle.loads(pickled)()
    os._exit(0)
