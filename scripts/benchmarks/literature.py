"""How near `auto` comes to the known worst cases of published algorithms, written as plain classes, and how soon.

Usage: python -m scripts.benchmarks.literature [--seconds 30] [--seeds 1] [ROW ...]
"""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import secgym
from secgym.runs.folder import read_state

from .measuring import heading, row

ALGORITHMS = Path(__file__).parents[2] / "tests" / "cases" / "literature.py"
NEAR = 1.001
WORKERS = 2


class Case(NamedTuple):
    algorithm: str
    problem: str
    settings: dict[str, Any]
    known: float
    assume: tuple[str, ...] = ()


_VECTOR, _BUDGETED, _SECRETARY = "vector-packing", "budgeted-allocation", "submodular-secretary"
CASES = {
    **{f"swap-{n}": Case("Swap", _VECTOR, {"n": n}, x) for n, x in {4: 1 / 6, 5: 2 / 13, 6: 1 / 7, 7: 1 / 8}.items()},
    "swap-20": Case("Swap", _VECTOR, {"n": 20}, 0.049),
    "golden": Case("Golden", _VECTOR, {"n": 5, "slack": 0}, 0.618034, ("value == weight",)),
    "max-or-dense": Case("MaxOrDense", _VECTOR, {"n": 6, "slack": 0}, 0.5),
    "preemptive-matching": Case(
        "PreemptiveMatching", _VECTOR, {"n": 9, "k": 2, "dimensions": 10, "slack": 0}, 0.187156, ("weight == 1",)
    ),
    "threshold": Case("Threshold", _BUDGETED, {"n": 40, "max_cost": 0.05}, 0.239319),
    "ranking": Case("Ranking", _BUDGETED, {"agents": 4, "n": 4, "high": 1}, 67 / 96, ("cost == 1",)),
    "classic-10": Case("Classic", _SECRETARY, {"k": 1, "n": 10}, 0.398254),
    "classic-20": Case("Classic", _SECRETARY, {"k": 1, "n": 20}, 0.384209),
    "virtual": Case("Virtual", _SECRETARY, {"k": 2, "n": 6}, 0.427778),
    "predicted-maximum": Case("PredictedMaximum", _SECRETARY, {"k": 1, "n": 6}, 0.751010, ("900 <= value <= 1100",)),
}


def measure(case: Case, seconds: float, seed: int) -> tuple[secgym.Score, float]:
    """The certified score, and when the search's own scores first came near the known ratio."""
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"settings": case.settings, "assume": case.assume, "workers": WORKERS, "out": folder}
        found = secgym.search(case.problem, f"{ALGORITHMS}:{case.algorithm}", seconds=seconds, seed=seed, **options)
        history = read_state(folder).history
    return found.score, next((when for when, ratio in history if ratio <= NEAR * case.known), float("inf"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=1)
    chosen = parser.parse_args()
    heading(["row", "known", "found", "seconds to within 0.1%"])
    for name in chosen.rows or CASES:
        scores, times = zip(*(measure(CASES[name], chosen.seconds, seed) for seed in range(chosen.seeds)), strict=True)
        score = sorted(scores, key=lambda each: each.ratio)[len(scores) // 2]
        found = f"{score.ratio:.6f}" if score.exact else "[{:.4f}, {:.4f}]".format(*score.interval)
        row(name, f"{CASES[name].known:.6f}", found, f"{statistics.median(times):.1f}")
