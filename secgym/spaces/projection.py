"""Moving the numbers of many candidate instances to nearby ones that meet some assumptions.

The keys are settled one after another, each within the proportions that tie it to those before it. A number that meets
the assumptions stays, so a second projection changes nothing. What this cannot mend, such as a chain of proportions
over gaps, is left for `Space.build` to refuse.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask
from secgym.model.assumptions import TOLERANCE, Assumption, Order
from secgym.spaces.domains import PRODUCT_DIGITS, Domain, Ratios

_DIRECTIONS = {"rising": 1, "falling": -1}


class KeyNumbers(NamedTuple):
    """One key of some candidates. The arrays are by candidate, item and entry, or broadcast to that."""

    numbers: Floats
    live: Mask
    """Which entries are in use. The others are left as they are."""
    low: Any
    high: Any


class Projection:
    """Call `settle`. If it `has_orders`, then put the items in their `sorted_order` if they may move, and `arrange`.

    `wide` are the keys with several entries, and `worth` those that hold values.
    """

    def __init__(
        self,
        assumptions: Sequence[Assumption],
        domains: Mapping[str, Domain],
        ratios: Ratios,
        wide: Collection[str],
        worth: Collection[str],
    ) -> None:
        orders = sorted((each.key, each.kind) for each in assumptions if isinstance(each, Order))
        self._domains, self.has_orders = domains, bool(orders)
        self._directions = [(key, _DIRECTIONS[kind]) for key, kind in orders if kind in _DIRECTIONS]
        self._distinct = {key for key, kind in orders if kind == "distinct"}
        # The key with the least freedom goes first, since the others can follow it.
        keys = sorted(
            domains,
            key=lambda key: (key in wide, not domains[key].is_discrete, key not in dict(orders), key in worth, key),
        )
        self.leaders = {
            key: [(per, *ratios[key, per]) for per in keys[:place] if (key, per) in ratios]
            for place, key in enumerate(keys)
        }
        """For each key, in the order of settling, the earlier keys with its least and most proportion to each."""
        self.determined = {
            key for key in keys if key not in wide and any(least == most for _, least, most in self.leaders[key])
        }
        """The keys that follow from another alone, so that a search need not vary them."""
        self._choices = {key: np.array(domains[key].choices) for key in keys if domains[key].choices}
        self._midpoints = {
            key: np.sqrt(each[1:] * each[:-1]) if each[0] > 0 else (each[1:] + each[:-1]) / 2
            for key, each in self._choices.items()
        }

    def settle(self, keys: Mapping[str, KeyNumbers]) -> None:
        """Meet all but the orders, in place."""
        for key in self.leaders:
            self._settle(key, keys)

    def sorted_order(self, keys: Mapping[str, KeyNumbers], present: Mask) -> Ints | None:
        """Each candidate's items by the first key that rises or falls, with those that are not `present` last."""
        if not self._directions:
            return None
        key, sign = self._directions[0]
        largest = np.where(keys[key].live, sign * keys[key].numbers, -np.inf).max(axis=2)
        return np.where(present, largest, np.inf).argsort(axis=1, kind="stable")

    def arrange(self, keys: Mapping[str, KeyNumbers], present: Mask, online: bool = False) -> Mask:
        """Meet the orders too, in place, and say for which items that failed. `online`, no item changes an earlier."""
        failed = np.zeros(present.shape, np.bool_)
        for key, leaders in self.leaders.items():
            low, high = self._settle(key, keys)
            numbers, live = keys[key].numbers, keys[key].live & present[:, :, None]
            signs = [sign for own, sign in self._directions if own == key]
            for sign in signs:
                reached = np.maximum.accumulate(np.where(live, sign * numbers, -np.inf).max(axis=2), axis=1)
                lifted = sign * np.maximum(sign * numbers[:, 1:], reached[:, :-1, None])
                np.copyto(numbers[:, 1:], lifted, where=live[:, 1:])
            if key in self._distinct:
                ranked = np.sort(np.where(live, numbers, np.nan).reshape(len(numbers), -1), axis=1)
                for each in np.flatnonzero((ranked[:, 1:] == ranked[:, :-1]).any(axis=1)):
                    failed[each] |= self._separate(key, numbers[each], live[each], signs[0] if signs else 1, online)
            if leaders or np.ndim(low):
                outside = (numbers < low * (1 - TOLERANCE)) | (numbers > high * (1 + TOLERANCE))
                failed |= (live & outside).any(axis=2)
                np.copyto(numbers, np.minimum(np.maximum(numbers, keys[key].low), keys[key].high), where=live)
        return failed

    def _settle(self, key: str, keys: Mapping[str, KeyNumbers]) -> tuple[Any, Any]:
        """Returns the bounds that its numbers had to keep."""
        numbers, live, own_low, own_high = keys[key]
        low, high = own_low, own_high
        for per, least, most in self.leaders[key]:
            other = keys[per]
            if numbers.shape[2] > 1 and other.numbers.shape[2] > 1:  # their entries are in use together
                live[:] = other.live
                numbers *= live
            floor = _times(other.numbers, least)
            ceiling = floor if least == most else _times(other.numbers, most)
            low = np.minimum(np.maximum(low, floor), own_high)
            high = np.maximum(np.minimum(high, ceiling), own_low)
        if (choices := self._choices.get(key)) is not None and len(choices) > 1:
            first = choices.searchsorted(low - TOLERANCE * abs(low))
            last = choices.searchsorted(high + TOLERANCE * abs(high), side="right") - 1
            settled = choices[np.minimum(np.maximum(self._midpoints[key].searchsorted(numbers), first), last)]
        elif self._domains[key].whole:
            settled = np.minimum(np.maximum(np.rint(numbers), np.ceil(low)), np.floor(high))
        else:
            settled = np.minimum(np.maximum(numbers, low), high)
        np.copyto(numbers, settled, where=live)
        return low, high

    def _separate(self, key: str, numbers: Floats, live: Mask, sign: int, online: bool) -> Mask:
        """Move each repeated number of one candidate to the nearest free one. Returns the items that found none."""
        before = numbers[live]
        after, failed = before.tolist(), np.zeros(len(numbers), np.bool_)
        taken: set[float] = set()
        others: dict[float, Iterator[float]] = {}
        for place, (item, number) in enumerate(zip(live.nonzero()[0].tolist(), before.tolist(), strict=True)):
            if number in taken:
                nearby = others.setdefault(number, self._domains[key].others(number, sign))
                after[place] = next((other for other in nearby if other not in taken), number)
                failed[item] |= after[place] == number
            taken.add(after[place])
        moved = np.array(after)
        if not online:  # so that they keep their order, whichever way they had to move
            kept = np.flatnonzero(~np.logical_or.accumulate(failed)[live.nonzero()[0]])
            moved[kept[(sign * before[kept]).argsort(kind="stable")]] = sign * np.sort(sign * moved[kept])
        numbers[live] = moved
        return failed


def _times(numbers: Floats, factor: float) -> Any:
    """The product, without its rounding noise."""
    if factor in (0, 1, np.inf):
        return numbers if factor == 1 else factor
    product = np.maximum(numbers * factor, 1e-200)
    places = PRODUCT_DIGITS - 1 - np.floor(np.log10(product))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.rint(product * up / down) * down / up
