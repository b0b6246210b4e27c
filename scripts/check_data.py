"""Import each published benchmark file without naming its format, and compare its optimum with the known one.

    python -m scripts.check_data FOLDER

docs/files.md says where the files come from and how the folder is laid out. The exit status is 1 if any differs.
"""

import argparse
import math
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import secgym
from secgym.solvers.program import Program

MKNAP1 = (3800, 8706.1, 4015, 6120, 12400, 10618, 16537)
MKNAPCB1 = {0: 24381, 1: 24274, 29: 59965}
GAP = {  # the published optimum of each instance, and that of its linear relaxation
    "gap1.txt": ((336, 343.5872), (327, 339.3766), (339, 349.6828), (341, 350.3997), (326, 335.7640)),
    "gap12.txt": ((1451, 1454.0692), (1449, 1453.8389), (1433, 1436.8325), (1447, 1450.0619), (1446, 1451.9050)),
}
KNAPSACKS = {
    "knapsack/f1_l-d_kp_10_269": 295,
    "knapsack/f5_l-d_kp_15_375": 481.069368,
    "knapsack/f8_l-d_kp_23_10000": 9767,
    "knapsack/knapPI_1_100_1000_1": 9147,
    "knapsack/knapPI_1_1000_1000_1": 54503,
    "knapsack/knapPI_2_1000_1000_1": 9052,
    "knapsack/knapPI_3_1000_1000_1": 14390,
    "knapsack/00Uncorrelated-n00050-R01000-s000.kp": 20995,
    "knapsack/02StronglyCorrelated-n01000-R01000-s000.kp": 316372,
    "jooken/n_400_c_10000000000_g_2_f_0.1_eps_0.01_s_100.in": 5100002293,
    "jooken/n_400_c_1000000_g_10_f_0.1_eps_0.0001_s_100.in": 1004190,
}
EMAIL = {1: 334, 2: 421, 3: 480, 5: 576}
ADWORDS_RULES: dict[str, tuple[float, Callable[[Any, Any, Any], Any]]] = {  # revenue in exact arithmetic; priority
    "greedy": (16734.6, lambda bids, left, budgets: bids),
    "msvv": (17671.4, lambda bids, left, budgets: bids * (1 - np.exp(-left / budgets))),
    "balance": (12314.9, lambda bids, left, budgets: left),
}

Measure = Callable[[Any], tuple[float, float]]
"""An instance's value, and an upper bound on it."""


class Case(NamedTuple):
    file: str
    known: float
    settings: dict[str, Any] = {}
    problem: str | None = None
    precision: float = 1e-6
    measure: Measure | None = None
    """By default the optimum."""
    remark: str = ""


def cases(folder: Path) -> Iterator[Case]:
    for index, known in enumerate(MKNAP1):
        yield Case("mknap/mknap1.txt", known, {"index": index})
    for index, known in enumerate(stated_optima(folder / "mknap/mknap2.txt")):
        yield Case("mknap/mknap2.txt", known, {"index": index})
    for index, known in MKNAPCB1.items():
        yield Case("mknap/mknapcb1.txt", known, {"index": index})
    for name, optima in GAP.items():
        for index, (whole, relaxed) in enumerate(optima):
            yield Case(f"gap/{name}", relaxed, {"index": index}, precision=1e-4)
            yield Case(f"gap/{name}", whole, {"index": index}, measure=whole_assignment, remark="whole jobs")
    yield Case("setcover/scp41.txt", 48, {"k": 5})
    for budget, rows in ((429, 200), (428, 199)):  # so 429 is the cheapest full cover
        yield Case("setcover/scp41.txt", rows, {"capacity": budget}, "submodular-packing")
    for name, known in KNAPSACKS.items():
        yield Case(name, known)
    for k, known in EMAIL.items():
        yield Case("snap/email-Eu-core.txt", known, {"k": k})
    queries = {"queries": folder / "adwords/queries.txt"}
    yield Case("adwords/bidder_dataset.csv", 17843.83, queries, precision=0.005)
    for name, (revenue, priority) in ADWORDS_RULES.items():
        yield Case("adwords/bidder_dataset.csv", revenue, queries, measure=partial(auction, priority), remark=name)


def stated_optima(path: Path) -> list[float]:
    """The last number under each heading of mknap2.txt, read without secgym."""
    sections = re.split(r"problem \S+\.DAT", path.read_text().replace("+", ""))
    return [float(section.split()[-1]) for section in sections[1:]]


def whole_assignment(instance: Any) -> tuple[float, float]:
    """The published question, which secgym's fractional problem relaxes: every job goes whole to one agent."""
    program = Program()
    variables = np.array([[program.variable(value, integral=True) for value in job.value] for job in instance.items])
    for agents in variables.tolist():
        program.constraint(agents, [1.0] * len(agents), 1.0)
        program.constraint(agents, [-1.0] * len(agents), -1.0)
    for agent, jobs in enumerate(variables.T.tolist()):
        program.constraint(jobs, [job.cost[agent] for job in instance.items], 1.0)
    solution = program.solve()
    assert solution.x is not None
    return float(np.rint(solution.x) @ np.ravel([job.value for job in instance.items])), solution.upper_bound


def auction(priority: Callable[[Any, Any, Any], Any], instance: Any) -> tuple[float, float]:
    """The exercise's rule, in whole cents: a query goes whole to the first-ranked bidder who can pay for it."""
    budgets = np.rint([100 * low for low, _ in instance.density_bounds])
    left = budgets.copy()
    for query in instance.items:
        bids = np.rint(100 * np.array(query.value))
        if (able := (bids > 0) & (bids <= left)).any():
            winner = np.where(able, priority(bids, left, budgets), -1).argmax()
            left[winner] -= bids[winner]
    revenue = float((budgets - left).sum() / 100)
    return revenue, revenue


def check(case: Case, folder: Path, seconds: float) -> bool:
    started = time.monotonic()
    instance = secgym.import_file(folder / case.file, problem=case.problem, settings=case.settings)
    if case.measure:
        value, bound = case.measure(instance)
    else:
        best = secgym.optimum(instance, seconds=seconds)
        value, bound = best.value, best.upper_bound
    agrees = math.isclose(value, case.known, rel_tol=0, abs_tol=case.precision)
    verdict = "DIFFERS" if not agrees else "equal" if bound <= value * (1 + 1e-7) else f"equal; bound {bound:.10g}"
    settings = [f"{name}={setting}" for name, setting in case.settings.items() if name != "queries"]
    title = " ".join([case.file, *settings, case.remark])
    print(f"{title:<58} {case.known:>12} {value:>14.12g} {time.monotonic() - started:6.1f} s  {verdict}", flush=True)
    return agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=30.0, help="for each optimum")
    parser.add_argument("--only", default="", help="check the files whose path contains this")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "the file's weights play no part")
    try:
        chosen = [case for case in cases(arguments.folder) if arguments.only in case.file]
        results = [check(case, arguments.folder, arguments.seconds) for case in chosen]
    except (OSError, secgym.BadInput) as error:
        parser.error(str(error))
    print(f"{sum(results)} of {len(results)} agree")
    sys.exit(0 if results and all(results) else 1)


if __name__ == "__main__":
    main()
