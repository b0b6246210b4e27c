"""Hard instances for scheduling, from Graham's two papers on multiprocessing anomalies."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any

from pydantic import Field

from secgym.construction import Construction
from secgym.validation import Whole


class _OnMachines(Construction):
    problem = "scheduling"

    machines: Annotated[Whole, Field(ge=1, le=1000)] = 3

    def header(self) -> dict[str, Any]:
        return {"machines": self.machines}


class LongJobLast(_OnMachines):
    """m (m - 1) jobs of size 1, which `greedy` spreads evenly, and then one of size m: a ratio of 2 - 1/m."""

    name = "long-job-last"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        m = self.machines
        return ({"size": size} for size in [1] * (m * (m - 1)) + [m])


class FallingPairs(_OnMachines):
    """Two jobs of each size from 2 m - 1 down to m, and a third of size m: `greedy` has a ratio of 4/3 - 1/(3 m)."""

    name = "falling-pairs"

    def items(self, rng: Random, game: Any) -> Iterator[dict[str, Any]]:
        m = self.machines
        return ({"size": max(m, 2 * m - 1 - place // 2)} for place in range(2 * m + 1))
