"""Speed and memory, each as a ratio against a baseline of the same run.

Usage: python -m scripts.benchmarks.speed [NAME ...], with names from MEASURES. Run it on an idle machine.
"""

import json
import math
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import secgym
from secgym.base.set_kernels import accept, earned, fits, new_hand
from secgym.player import resolve
from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena
from secgym.runs.island import Island, warmed_up
from secgym.runs.task import SearchTask
from secgym.scoring.runner import Runner
from secgym.scoring.sampling import sample

from .measuring import SECGYM, command, fastest, heading, row, verdict
from .rows import ROWS, Row

VECTOR = next(case for case in ROWS if case.name == "vector-k2")
SEARCH = ["search", "vector-packing", "--algorithm", "density-disposal", "--set=k=2", "--set=dimensions=4", "--json"]


def coverage(items: int, k: int) -> secgym.Instance:
    rng = Random(0)
    objective = {"type": "coverage", "weights": [rng.random() for _ in range(2 * items)]}
    covers = [{"covers": rng.sample(range(2 * items), min(10, items // 3))} for _ in range(items)]
    return secgym.load({"problem": "submodular-secretary", "k": k, "objective": objective, "items": covers})


def python_loop(data: dict[str, Any], episodes: int) -> float:
    """`sample-and-resolve` with the greedy offline solver, as one would first write it."""
    weights, k, rng = data["objective"]["weights"], data["k"], Random(0)
    covers, total = [set(item["covers"]) for item in data["items"]], 0.0

    def gain(covered: set[int], item: int) -> float:
        return sum(weights[element] for element in covers[item] - covered)

    for _ in range(episodes):
        order, accepted = rng.sample(range(len(covers)), len(covers)), list[int]()
        for round_ in range(math.ceil(len(order) / math.e), len(order) + 1):
            chosen, covered = [], set[int]()
            for _ in range(k):
                chosen.append(max(order[:round_], key=partial(gain, covered)))
                covered |= covers[chosen[-1]]
            if order[round_ - 1] in chosen and len(accepted) < k:
                accepted.append(order[round_ - 1])
        total += sum(weights[e] for e in set[int]().union(*(covers[j] for j in accepted)))
    return total / episodes


def monte_carlo() -> None:
    instance = coverage(100, 5)
    runner = Runner(instance, resolve(instance.problem, "sample-and-resolve", {"blackbox": "greedy"}))
    loop = fastest(lambda: python_loop(instance.to_dict(), 20)) / 20
    one, every = (fastest(partial(sample, runner, 50_000, 0, threads)) / 50_000 for threads in (1, None))
    row(
        "Monte Carlo against a Python loop",
        f"{loop / every:,.0f} times; {loop / one:,.0f} on one core",
        "1,000",
        verdict(loop / every >= 1000),
    )
    peaks = []
    for episodes in (100_000, 1_000_000):
        tracemalloc.start()
        sample(runner, episodes, 0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    row(
        "its memory at ten times the episodes",
        f"{peaks[1] / peaks[0]:.2f} times",
        "flat",
        verdict(peaks[1] < 1.5 * peaks[0]),
    )


def exact() -> None:
    for items in (12, 16):
        instance = coverage(items, 3)
        player = resolve(instance.problem, "sample-and-resolve", {"blackbox": "greedy"})
        shortcut, runner = player.hooks.shortcut(instance), Runner(instance, player)
        assert shortcut
        seconds, episode = fastest(shortcut.expected_value), fastest(partial(runner.sample, 0, 10_000)) / 10_000
        chosen = secgym.evaluate(instance, player).exact
        row(
            f"exact score, {items} items, k=3",
            f"the cost of {seconds / episode:,.0f} episodes ({seconds * 1e3:.1f} ms)",
            "in reach",
            verdict(chosen),
        )


def _prepared(adversary: str, case: Row) -> tuple[Adversary, Arena]:
    task = warmed_up(SearchTask(resolve(case.problem, case.algorithm, case.params), case.settings))
    searcher = Island.new(adversary, 0, 0).adversary
    searcher.prepare(Arena(task, evaluations=0))
    return searcher, Arena(task)


def _scoring_share(case: Row) -> float:
    (adversary, arena), rng, scoring = _prepared("anneal", case), Random(0), 0.0

    def timed(score: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        nonlocal scoring
        before, began = scoring, time.perf_counter()
        ratios = score(*arguments, **options)
        scoring = before + time.perf_counter() - began  # a call within this one is not counted twice
        return ratios

    vars(arena).update({name: partial(timed, getattr(arena, name)) for name in ("score", "score_arrays")})
    while arena.elapsed < 2:
        adversary.step(arena, rng)
    return scoring / arena.elapsed


def annealer() -> None:
    shares = sorted(map(_scoring_share, ROWS))
    row(
        "an annealer's time spent scoring, over the search rows",
        f"{shares[0]:.0%} to {shares[-1]:.0%}",
        "70%",
        verdict(shares[0] >= 0.7),
    )


def batch_scoring() -> None:
    (adversary, prepared), rng = _prepared("anneal", VECTOR), Random(0)
    paces = []
    for batched in (True, False):
        arena, searcher = Arena(prepared.task, batched=batched), type(adversary)()
        while arena.elapsed < 3:
            searcher.step(arena, rng)
        paces.append(arena.spent / arena.elapsed)
    row("an annealer's evaluations with batch scoring against without", f"{paces[0] / paces[1]:.0f} times", "", "")


def _evaluations(*options: object) -> int:
    with tempfile.TemporaryDirectory() as folder:
        used = command(SECGYM, *SEARCH, "--adversary", "anneal", "--seconds", 10, "--out", folder, *options)
        return json.loads(used.output)["evaluations"]


def workers() -> None:
    from distributed import LocalCluster

    one, two = _evaluations("--workers", 1), _evaluations("--workers", 2)
    row("evaluations of two workers against one", f"{two / one:.2f} times", "1.7", verdict(two >= 1.7 * one))
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None, scheduler_kwargs=loopback
    ) as cluster:
        dask = _evaluations("--scheduler", cluster.scheduler_address)
    row("two Dask workers against `--workers 2`", f"{dask / two:.0%}", "80%", verdict(dask >= 0.8 * two))


def long_run(seconds: float = 60) -> None:
    for adversary in ("anneal", "auto", "tpe"):
        marks: list[tuple[int, int]] = []

        def mark(progress: Any, marks: list[tuple[int, int]] = marks) -> None:
            marks.append((progress.evaluations, int(Path("/proc/self/statm").read_text().split()[1])))

        secgym.search("vector-packing", "density-disposal", adversary=adversary, seconds=seconds, progress=mark)
        marks = marks[7:-2]  # rounds of equal length
        third = len(marks) // 3
        pace = (marks[-1][0] - marks[-1 - third][0]) / (marks[third][0] - marks[0][0])
        memory = marks[-1][1] / marks[third][1]
        row(
            f"`{adversary}`, last third of a run against the first",
            f"{pace:.2f} times the pace, {memory:.2f} the memory",
            "level",
            verdict(pace > 0.8 and memory < 1.1),
        )


class AboveAverage(secgym.Algorithm):
    def start(self, game: Any) -> None:
        self.total = 0.0

    def arrive(self, item: Any, game: Any) -> None:
        self.total += item.value
        if item.value > 1.5 * self.total / game.round and game.fits(item):
            game.accept(item)

    def compiled(self, instance: Any) -> secgym.Compiled:
        return secgym.Compiled(_above_average, instance.table)


@secgym.kernel
def _above_average(table: Any, order: Any, coins: Any) -> float:
    hand, total = new_hand(table), 0.0
    for turn, item in enumerate(order):
        total += table.worths.alone[item]
        if table.worths.alone[item] > 1.5 * total / (turn + 1) and fits(table, hand, item):
            accept(table, hand, item)
    return earned(table, hand)


def own_kernel() -> None:
    instance = coverage(100, 5)
    player = resolve(instance.problem, AboveAverage)
    plain = fastest(lambda: sample(Runner(instance, player, plain=True), 1000, 0)) / 1000
    compiled = fastest(lambda: sample(Runner(instance, player), 200_000, 0)) / 200_000
    row("a user's own kernel against their `arrive`", f"{plain / compiled:,.0f} times", "", "")


def punctuality() -> None:
    sampled = ["search", "convex-secretary", "--algorithm", "density-threshold", "--set=n=50"]
    plain = ["search", "submodular-secretary", "--algorithm", "scripts.benchmarks.planted:Secretary"]
    for name, search in (("exact", SEARCH), ("sampled", sampled), ("plain Python", plain)):
        with tempfile.TemporaryDirectory() as folder:
            _, start_up, total = (
                command(SECGYM, *search, "--seconds", budget, "--out", Path(folder, str(run))).seconds
                for run, budget in enumerate((0.01, 0.01, 10))
            )
        row(
            f"`--seconds 10` less start-up, {name}",
            f"{total - start_up:.1f} s",
            "within 10%",
            verdict(abs(total - start_up - 10) <= 1),
        )
    numpy, helped = (
        fastest(partial(command, *run), 5) for run in ([sys.executable, "-c", "import numpy"], [SECGYM, "--help"])
    )
    row("`secgym --help` against `import numpy`", f"{helped / numpy:.1f} times", "3", verdict(helped <= 3 * numpy))


MEASURES: dict[str, Callable[[], None]] = {
    each.__name__: each
    for each in (monte_carlo, exact, annealer, batch_scoring, workers, long_run, own_kernel, punctuality)
}

if __name__ == "__main__":
    heading(["measure", "result", "target", ""])
    for chosen_name in sys.argv[1:] or MEASURES:
        MEASURES[chosen_name]()
