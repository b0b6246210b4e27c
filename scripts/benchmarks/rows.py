"""The settings on which searches are measured, with their targets."""

from typing import Any, NamedTuple


class Row(NamedTuple):
    """One search to measure, which is a row of the benchmark's tables."""

    name: str
    problem: str
    algorithm: str
    params: dict[str, Any]
    settings: dict[str, Any]
    target: float
    """For the median run of 30 seconds."""
    record: float
    """The lowest ratio that was found by hand or by a search written for this one setting."""


def _secretary(k: int, target: float, record: float) -> Row:
    return Row(f"secretary-k{k}", "submodular-secretary", "sample-and-resolve", {}, {"n": 10, "k": k}, target, record)


def _matching(blackbox: str, target: float, record: float) -> Row:
    settings = {"n": 7, "objective": "coverage"}
    return Row(
        f"matching-{blackbox}",
        "submodular-matching",
        "sample-and-resolve",
        {"blackbox": blackbox},
        settings,
        target,
        record,
    )


def _convex(n: int, target: float, record: float) -> Row:
    return Row(f"convex-n{n}", "convex-secretary", "density-threshold", {}, {"n": n}, target, record)


def _vector(k: int, n: int, target: float, record: float) -> Row:
    settings = {"n": n, "k": k, "dimensions": k * k}
    return Row(f"vector-k{k}", "vector-packing", "density-disposal", {}, settings, 1 / target, 1 / record)


def _budgeted(name: str, settings: dict[str, Any], target: float, record: float) -> Row:
    return Row(name, "budgeted-allocation", "generalized-sequential", {}, {"n": 20} | settings, target, record)


ROWS = [
    _secretary(2, 0.4715, 0.470952),
    _secretary(3, 0.5145, 0.513973),
    _matching("exact", 0.335, 0.304082),
    _matching("greedy", 0.155, 0.147434),
    _convex(6, 0.1235, 0.119936),
    _convex(50, 0.074, 0.07178),
    _vector(1, 8, 110, 112.4),
    _vector(2, 12, 220, 285.2),
    _vector(3, 16, 330, 473.9),
    _budgeted("knapsack", {}, 0.300, 0.295743),
    _budgeted("adwords", {"agents": 5, "high": 1.0}, 0.66, 0.641754),
]


def matches(ratio: float, record: float) -> bool:
    """Records are written to six places."""
    return ratio <= record + 5e-7
