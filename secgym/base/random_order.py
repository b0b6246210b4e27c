"""An adversarial-order problem in a random order: its search space, and the check that it has one optimum."""

import copy
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import permutations
from random import Random
from typing import Any, Protocol

from secgym.base.common_settings import asks_random_order, own_settings
from secgym.errors import BadInput
from secgym.model.instance import Instance, order_refusal
from secgym.model.optimum import Optimum, Witness
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

_MOST_ITEMS_IN_EVERY_ORDER = 5
_SAMPLED_ORDERS = 12
_SOLVER_SECONDS = 0.2
_SOLVER_PRECISION = 1e-6
_TRIAL_DRAFTS = 8
_TRIAL_ITEMS = 4


class Solvable(Protocol):
    """What is needed here of a `Problem`, whose module imports this one."""

    @property
    def instance(self) -> type[Instance]: ...

    @property
    def solve(self) -> Callable[[Any, float], tuple[Witness, float | None]]: ...

    def witness_value(self, instance: Instance, witness: Witness) -> float: ...


@dataclass(frozen=True)
class SpaceInOrder:
    """A problem's `own` function from settings to a search space, made to follow the setting `order`."""

    problem: Solvable = field(compare=False)
    own: Callable[[Any], TableSpace]

    def __call__(self, settings: Any) -> TableSpace:
        space = self.own(own_settings(settings))
        return _shuffled(self.problem, space) if asks_random_order(settings) else space

    def __repr__(self) -> str:
        return repr(self.own)


def _shuffled(problem: Solvable, adversarial: TableSpace) -> TableSpace:
    """Worthless items fill an instance up to n arrivals. A problem that has none keeps from 1 to n items."""
    keys: dict[str, Any] = {"order": "random"}
    if "horizon" in problem.instance.model_fields and problem.instance.blank is not Instance.blank:
        keys["horizon"] = adversarial.n

    def make(draft: Draft) -> Instance:
        return adversarial.make(draft).replace(**keys)

    space, rng = copy.copy(adversarial), Random(0)
    vars(space).pop("layout", None)
    space.make, space.ordered, space.mould = make, False, None
    for _ in range(_TRIAL_DRAFTS):  # so that a search or an environment is refused before it begins
        draft, instance = space.sample(rng), None
        with suppress(BadInput):
            instance = make(draft._replace(rows=draft.rows[:_TRIAL_ITEMS]))
        if instance is not None:
            check_one_optimum(problem, instance)
    return space


def check_one_optimum(problem: Solvable, instance: Instance) -> None:
    """Refuse a random order if the optimum varies with it: the ratio would need the mean optimum over the orders.

    Where the problem does not say, other orders are solved: all of a small instance's, and else a few, with a warning.
    """
    if not instance.is_shuffled:
        return
    instance.check_random_order()
    if instance.optimum_depends_on_order is False:
        return
    count, rng = len(instance.items), Random(0)
    is_small = count <= _MOST_ITEMS_IN_EVERY_ORDER
    sampled = [range(count), range(count)[::-1], *(rng.sample(range(count), count) for _ in range(_SAMPLED_ORDERS))]
    least, most = -math.inf, math.inf
    for order in permutations(range(count)) if is_small else sampled:
        other = instance.reordered(order)
        witness, bound = problem.solve(other, _SOLVER_SECONDS)
        best = Optimum.of(other.sense, problem.witness_value(other, witness), witness, bound)
        least, most = max(least, min(best.value, best.bound)), min(most, max(best.value, best.bound))
        if least > most + _SOLVER_PRECISION * abs(most):
            raise order_refusal(instance, f" (it is {most:.6g} in one and {least:.6g} in another, on {count} items)")
    if not is_small:
        warnings.warn(
            f"the ratio takes the optimum of {instance.problem} to be the same in every order, and only {len(sampled)} "
            "orders were tried. If it always is, declare optimum_depends_on_order = False",
            stacklevel=2,
        )
