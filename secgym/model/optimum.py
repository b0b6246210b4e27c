"""The offline optimum of an instance, with its proof."""

from dataclasses import dataclass
from typing import Any

Witness = list[Any]
"""A feasible offline solution as JSON, in the form that its problem defines."""


@dataclass(frozen=True)
class Optimum:
    """The best offline solution found. `value` is the witness's, recomputed by plain code."""

    value: float
    witness: Witness
    upper_bound: float

    @property
    def settled(self) -> bool:
        """Whether the witness is known to be optimal, to a solver's precision."""
        return self.upper_bound <= self.value + 1e-7 * abs(self.value)
