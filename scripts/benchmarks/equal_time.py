"""The lowest ratio that `auto`, `tpe` and `ppo` reach in the same CPU time, on one worker and with no constructions.

Usage: python -m scripts.benchmarks.equal_time [--seconds 10] [--seeds 3] [ROW ...]
"""

import argparse
import math
import time
from typing import Any

import secgym
from secgym.kernels import compiling
from secgym.player import resolve
from secgym.runs.island import Island, IslandJob, advance, warmed_up
from secgym.runs.task import SearchTask

from .literature import ALGORITHMS
from .measuring import heading, row

ADVERSARIES = ("auto", "tpe", "ppo")
ROWS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "swap": ("vector-packing", f"{ALGORITHMS}:Swap", {"n": 7}),
    "threshold": ("budgeted-allocation", f"{ALGORITHMS}:Threshold", {"n": 40, "max_cost": 0.05}),
    "density-disposal": ("vector-packing", "density-disposal", {"n": 12, "k": 2, "dimensions": 4}),
    "msvv": ("budgeted-allocation", "msvv", {"n": 20, "agents": 5, "high": 1}),
    "density-threshold": ("convex-secretary", "density-threshold", {"n": 50}),
}
_ROUND_SECONDS = 0.2
_WARM_UP_EVALUATIONS = 65
"""Enough for one update of `ppo`, the first of which is slow."""


def measure(name: str, adversary: str, seed: int, seconds: float) -> tuple[float, int]:
    """The best instance's ratio, scored afresh, and the evaluations. `search` itself would count wall time."""
    problem, algorithm, settings = ROWS[name]
    with compiling():
        task = warmed_up(SearchTask(resolve(problem, algorithm), settings, constructions=False))
        advance(IslandJob(task, Island.new(adversary, seed, 1), 0, math.inf, math.inf))
        advance(IslandJob(task, Island.new(adversary, seed, 1), math.inf, math.inf, _WARM_UP_EVALUATIONS))
        island, began = Island.new(adversary, seed, 0), time.process_time()
        while time.process_time() - began < seconds:
            island = advance(IslandJob(task, island, _ROUND_SECONDS, math.inf, math.inf)).island
    score = secgym.evaluate(task.space.build(island.incumbents[0].draft), algorithm)
    return score.ratio or 0.0, island.evaluations


def figure(ratio: float) -> str:
    return f"1/{1 / ratio:.0f}" if 0 < ratio < 0.05 else f"{ratio:.3f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(ROWS))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    chosen = parser.parse_args()
    heading(["row", *ADVERSARIES, "mean evaluations"])
    for name in chosen.rows or ROWS:
        runs = [[measure(name, each, seed, chosen.seconds) for seed in range(chosen.seeds)] for each in ADVERSARIES]
        counts = "; ".join(f"{sum(count for _, count in each) / chosen.seeds:,.0f}" for each in runs)
        row(name, *(", ".join(figure(ratio) for ratio, _ in each) for each in runs), counts)
