"""Monte Carlo: the same result for a seed at any thread count, in memory that does not grow with the episodes."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from secgym.arrays import Floats
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Interval
from secgym.scoring.runner import Runner

_BATCH = 2**16
_SLICE_SECONDS = 0.02
ASSUMED_CEILING = 2
"""Where nothing bounds a cost, an interval takes none to exceed this many times the highest that was seen."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class RunningStats:
    """Running moments of the episodes' values."""

    count: int = 0
    mean: float = 0.0
    spread: float = 0.0
    """The root of the sum of squared deviations. The sum itself would underflow on values near 1e-170."""
    lowest: float = math.inf
    highest: float = -math.inf

    def add(self, values: Floats) -> None:
        mean, total = float(values.mean()), self.count + len(values)
        shift = mean - self.mean
        unit = float(np.abs(values - mean).max()) or 1.0
        within = unit * math.sqrt(np.square((values - mean) / unit).sum())
        self.spread = math.hypot(self.spread, within, shift * math.sqrt(self.count * len(values) / total))
        self.mean += shift * len(values) / total
        self.count = total
        self.lowest, self.highest = min(self.lowest, float(values.min())), max(self.highest, float(values.max()))

    @property
    def standard_error(self) -> float:
        return self.spread / math.sqrt((self.count - 1) * self.count) if self.count > 1 else math.inf

    def interval(self, ceiling: float) -> tuple[float, float]:
        """A 95% interval for the mean of values between 0 and `ceiling`, whatever their distribution.

        It is the bound of Maurer and Pontil, "Empirical Bernstein Bounds and Sample Variance Penalization". Its second
        term pays for episodes too rare to have been seen, which a normal interval ignores.
        """
        low, high = min(0.0, self.lowest), max(ceiling, self.highest)
        if self.count < 2:
            return low, high
        log = math.log(4 / 0.05)
        radius = self.standard_error * math.sqrt(2 * log) + 7 * (high - low) * log / (3 * (self.count - 1))
        return max(low, self.mean - radius), min(high, self.mean + radius)


def value_interval(tally: RunningStats, instance: Instance, best: Optimum, overrun: float) -> tuple[Interval, str]:
    """A 95% interval for the expected value or cost, and what it assumes, if anything."""
    if instance.sense == "max":
        return tally.interval(best.upper_bound * (1 + overrun)), ""
    ceiling, note = instance.most_cost(), ""
    if ceiling is None or ceiling * (1 + 1e-9) < tally.highest:
        why = (
            "the problem gives no ceiling" if ceiling is None else f"one passed the problem's ceiling of {ceiling:.6g}"
        )
        ceiling = ASSUMED_CEILING * tally.highest
        note = f"no episode costs more than {ceiling:.6g}, {ASSUMED_CEILING} times the most seen, as {why}"
    low, high = tally.interval(ceiling)
    return (low if overrun else max(low, min(best.bound, tally.mean)), high), note


def sample(runner: Runner, episodes: int, seed: int, threads: int | None = None) -> RunningStats:
    threads = (threads or available_cores()) if runner.compiled else 1
    size = max(1, min(int(_SLICE_SECONDS / runner.seconds), min(episodes, _BATCH) // (4 * threads)))
    tally = RunningStats()
    pool = ThreadPoolExecutor(threads)
    try:
        for first in range(0, episodes, _BATCH):
            values = np.empty(min(_BATCH, episodes - first))
            starts = range(0, len(values), size)
            schedules = (runner.sampling(seed, first + start) for start in starts)
            slices = (values[start : start + size] for start in starts)
            list((pool.map if threads > 1 else map)(runner.fill, schedules, slices))
            tally.add(values)
    finally:
        pool.shutdown(cancel_futures=True)
    return tally
