"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from secgym.kernels import compiling

SECGYM = str(Path(sys.executable).with_name("secgym"))


class Usage(NamedTuple):
    status: int
    seconds: float
    megabytes: float
    output: str
    errors: str


def command(*arguments: object) -> Usage:
    """Run a command, and measure its wall time and its peak memory."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([str(argument) for argument in arguments], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = os.waitstatus_to_exitcode(status), time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Usage(process.returncode, seconds, megabytes, output.read(), errors.read())


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of some runs, after one to compile and warm up."""
    with compiling():
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(names: Iterable[str]) -> None:
    names = list(names)
    print()
    row(*names)
    print("|" + "---|" * len(names))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
