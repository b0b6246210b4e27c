"""An instance whose solutions are sets of options that fit packing constraints."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from secgym.arrays import Ints
from secgym.base.set_kernels import SetArrays
from secgym.model.instance import Instance
from secgym.model.loads import Loads
from secgym.objectives.compiled import ObjectiveArrays, tabulate
from secgym.objectives.sets import AnySetObjective, Linear, Option, SetFunction, Valued

TIE = 1e-12
"""Two values tie when they differ by at most this share of the larger."""


class SetInstance(Instance):
    """An *option* is what can be accepted: an item, or an edge of a matching. A subclass gives `loads`."""

    objective: AnySetObjective = Linear()

    @property
    def compilable(self) -> bool:
        return not isinstance(self.objective, SetFunction)

    @property
    def option_records(self) -> Sequence[Valued]:
        """The options as the file holds them."""
        return self.items

    @property
    def options(self) -> Sequence[Option]:
        """The options as an algorithm sees them."""
        return self.views

    @property
    def first_options(self) -> Ints:
        """Item i has the options from `first_options[i]` to `first_options[i + 1]`."""
        return np.arange(len(self.items) + 1)

    @property
    def most(self) -> int:
        """No feasible set has more options than this."""
        return len(self.items)

    @cached_property
    def loads(self) -> Loads:
        """The constraints as arrays."""
        raise NotImplementedError

    @cached_property
    def worths(self) -> ObjectiveArrays:
        """The objective as arrays."""
        return tabulate(self.objective, self.option_records)

    @cached_property
    def table(self) -> SetArrays:
        """The whole instance as arrays, for compiled code."""
        return SetArrays(self.worths, self.loads, self.first_options, self.most, TIE * self.tolerance_scale)
