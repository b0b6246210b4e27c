"""The offline optimum of an instance, with its proof."""

from dataclasses import dataclass
from typing import Any, Self

from secgym.model.ratio import Sense

Witness = list[Any]
"""A feasible offline solution as JSON, in the form that its problem defines."""


@dataclass(frozen=True)
class Optimum:
    """The best offline solution found. `value` is the witness's, recomputed by plain code."""

    value: float
    witness: Witness
    upper_bound: float
    """The true optimum is no more. For a cost, that is the witness's own."""
    lower_bound: float | None = None
    """For a cost only: no solution costs less."""

    @classmethod
    def of(cls, sense: Sense, value: float, witness: Witness, bound: float | None) -> Self:
        """From a `bound` that no solution betters, or None if the witness is optimal."""
        bound = value if bound is None else bound
        if sense == "min":
            return cls(value, witness, value, float(min(value, bound)))
        return cls(value, witness, max(value, bound))

    @property
    def bound(self) -> float:
        """No solution is better."""
        return self.upper_bound if self.lower_bound is None else self.lower_bound

    @property
    def settled(self) -> bool:
        """Whether the witness is known to be optimal, to a solver's precision."""
        return abs(self.bound - self.value) <= 1e-7 * abs(self.value)
