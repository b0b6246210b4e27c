"""What secgym adds to a plain class's own work, against the same class on a minimal game that checks no rule.

Usage: python -m scripts.benchmarks.plain. Run it on an idle machine.
"""

import math
import os
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from random import Random
from types import SimpleNamespace
from typing import Any

import secgym
from secgym.player import resolve
from secgym.scoring.runner import Runner

from .literature import ALGORITHMS
from .measuring import SECGYM, command, fastest, heading, row

EPISODES = 2000
EVALUATIONS = 30_000


class MinimalGame:
    """The moves that `Swap` and `Classic` use, on one knapsack or for one choice."""

    def __init__(self, n: int) -> None:
        self.n, self.round, self.held = n, 0, list[Any]()

    def feasible(self, items: Iterable[Any]) -> bool:
        return bool(sum([item.size for item in items]) <= 1)

    def fits(self, item: Any) -> bool:
        return not self.held

    def value(self, items: Iterable[Any]) -> float:
        return math.fsum([item.value for item in items])

    def accept(self, item: Any) -> None:
        self.held.append(item)

    def drop(self, item: Any) -> None:
        self.held = [each for each in self.held if each is not item]


def bare_episode(problem: str, name: str, n: int) -> float:
    rng, kind = Random(0), resolve(problem, f"{ALGORITHMS}:{name}").factory
    instances = [
        [SimpleNamespace(index=index, value=2 ** rng.uniform(0, 5), size=rng.uniform(0.05, 0.75)) for index in range(n)]
        for _ in range(EPISODES)
    ]

    def play() -> None:
        for items in instances:
            algorithm, game = kind(), MinimalGame(n)
            if hasattr(algorithm, "start"):
                algorithm.start(game)
            for game.round, item in enumerate(items, 1):
                algorithm.arrive(item, game)
            game.value(game.held)

    return fastest(play) / EPISODES


def secretary(items: int, **keys: int) -> secgym.Instance:
    values = [{"value": 1.5**place} for place in range(items)]
    return secgym.load({"problem": "submodular-secretary", "k": 1, "items": values, **keys})


def search_cost() -> None:
    swap = resolve("vector-packing", f"{ALGORITHMS}:Swap").factory
    assert isinstance(swap, type)
    seconds = fastest(partial(secgym.search, "vector-packing", swap, settings={"n": 8}, evaluations=EVALUATIONS))
    bare = bare_episode("vector-packing", "Swap", 8)
    row("one instance of a search, `Swap`, n=8", f"{seconds / EVALUATIONS / bare:.1f} bare episodes")


def scoring_cost() -> None:
    player, bare = (
        resolve("submodular-secretary", f"{ALGORITHMS}:Classic"),
        bare_episode("submodular-secretary", "Classic", 20),
    )
    episode = fastest(partial(Runner(secretary(20), player).sample, 0, 10 * EPISODES)) / 10 / EPISODES
    row("a sampled episode, `Classic`, n=20", f"{episode / bare:.1f} bare episodes")
    for label, instance in (("16 items", secretary(16)), ("10 items among 100 arrivals", secretary(10, horizon=100))):
        seconds = fastest(partial(secgym.evaluate, instance, "scripts.benchmarks.plain:Dynkin", exact=True))
        row(f"an exact score of Dynkin's rule, {label}", f"{seconds / episode:,.0f} sampled episodes")


class Dynkin:
    def start(self, game: Any) -> None:
        self.best = 0.0

    def arrive(self, item: Any, game: Any) -> None:
        if item.value > self.best:
            self.best = item.value
            if game.round > game.n / math.e and game.fits(item):
                game.accept(item)


def cold_start() -> None:
    search = [
        "search",
        "vector-packing",
        f"--algorithm={ALGORITHMS}:Swap",
        "--set=n=4",
        "--evaluations=5000",
        "--workers=1",
    ]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))
        times = []
        for run, mode in enumerate(("auto", "compiled", "auto")):
            os.environ["SECGYM_KERNELS"] = mode
            times.append(command(SECGYM, *search, "--out", Path(folder, str(run))).seconds)
    row("the README's search with an empty cache, against a full one", f"{times[0] / times[2]:.1f} times")


if __name__ == "__main__":
    heading(["measure", "result"])
    search_cost()
    scoring_cost()
    cold_start()
