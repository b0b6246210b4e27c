"""A ratio with all that is needed to check it."""

from typing import Any

from pydantic import ConfigDict

from secgym.model.optimum import Optimum
from secgym.validation import Index, Record


class Score(Record):
    """The result of `evaluate`, and the `certificate` of a certificate file."""

    model_config = ConfigDict(extra="ignore")

    algorithm: str
    params: dict[str, Any]
    value: float
    """The algorithm's expected value."""
    opt: float
    """The value of `witness`, the best offline solution found."""
    upper_bound: float | None = None
    """No solution is worth more. Where it is above `opt`, the true ratio may be as low as value / upper_bound."""
    ratio: float | None
    """value / opt; None where opt is 0."""
    interval: tuple[float, float] | None
    """95% for a sampled ratio; [ratio, ratio] for an exact one."""
    exact: bool
    method: str = ""
    seed: Index | None = None
    episodes: Index | None = None
    overrun: float = 0.0
    """The extra resources that the algorithm had and the optimum had not."""
    bound: float | None = None
    bound_note: str = ""
    """The bound's source, or why none applies."""
    violates_bound: bool = False
    assumptions: list[str] = []
    """What the search assumed of the items, all of which the instance meets."""
    witness: list[Any]

    def is_below(self, threshold: float) -> bool:
        """Whether the whole interval lies under `threshold`."""
        return self.interval is not None and self.interval[1] < threshold

    @property
    def settled(self) -> bool:
        """Whether `opt` is known to be the optimum, to a solver's precision."""
        return self.upper_bound is None or Optimum(self.opt, self.witness, self.upper_bound).settled
