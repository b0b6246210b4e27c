"""How far `prove` reaches, and what checking its proofs costs: python -m scripts.benchmarks.proofs [NAME ...]"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import secgym
from scripts.benchmarks.measuring import heading, row
from scripts.benchmarks.provable import Dynkin, Golden, Patient, Swap

ROWS: dict[str, tuple[str, Any, dict[str, Any], list[str]]] = {
    "swap": ("vector-packing", Swap, {"n": 6}, []),
    "golden": ("vector-packing", Golden, {"n": 7, "slack": 0}, ["value == weight"]),
    "first-fit": ("bin-packing", "first-fit", {"n": 10}, []),
    "greedy": ("scheduling", "greedy", {"n": 10}, []),
    "greedy-falling": ("scheduling", "greedy", {"n": 9}, ["falling(size)"]),
    "dynkin": ("submodular-secretary", Dynkin, {"n": 8, "k": 1}, ["distinct(value)"]),
    "patient": ("submodular-secretary", Patient, {"n": 5, "k": 1}, []),
}


def processor_seconds() -> float:
    """Of this process and its finished workers."""
    return sum(os.times()[:4])


def main(names: list[str]) -> None:
    heading(["algorithm", "n", "ratio", "paths", "seconds", "CPU seconds", "CPU seconds to verify", "kB"])
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "proof.json")
        for name in names or ROWS:
            problem, algorithm, settings, assume = ROWS[name]
            secgym.prove(problem, algorithm, settings=settings | {"n": 2}, assume=assume)  # imports and compiles
            began, spent = time.perf_counter(), processor_seconds()
            proof = secgym.prove(problem, algorithm, settings=settings, assume=assume, out=out)
            seconds, proving = time.perf_counter() - began, processor_seconds() - spent
            if faults := secgym.verify(out, algorithm).faults:
                sys.exit(f"{name}: {faults[0]}")
            times = (f"{each:.1f}" for each in (seconds, proving, processor_seconds() - spent - proving))
            row(name, proof.n, proof.fraction, f"{proof.paths:,}", *times, f"{out.stat().st_size // 1000:,}")


if __name__ == "__main__":
    main(sys.argv[1:])
