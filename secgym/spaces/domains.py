"""The numbers that assumptions leave to each key of an item, found by propagating bounds through the proportions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from secgym.model.assumptions import TOLERANCE, Assumption, Bound, OneOf, Proportion, Range, keys_of, quoted, refusal
from secgym.spaces.columns import DIGITS, rounded

PRODUCT_DIGITS = 13
"""A product keeps this many significant digits, which drops its rounding noise and is well within `TOLERANCE`."""
Ratios = dict[tuple[str, str], tuple[float, float]]
"""The least and the most that one key may be over another. It has each pair of keys both ways round."""


@dataclass
class Domain:
    """The numbers from `low` to `high`: all of them, the `whole` ones, or only `choices`, in increasing order."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    choices: tuple[float, ...] | None = None

    @property
    def is_empty(self) -> bool:
        return self.choices == () or self.low > self.high or self.high == -math.inf

    @property
    def is_discrete(self) -> bool:
        return self.whole or self.choices is not None

    def narrow(self, low: float = -math.inf, high: float = math.inf) -> None:
        """Keep what lies from `low` to `high`. An end that only rounding sets apart from its own changes nothing."""
        if low > self.low and not _same(low, self.low):
            self.low = self.high if _same(low, self.high) else low
        if high < self.high and not _same(high, self.high):
            self.high = self.low if _same(high, self.low) else high
        if self.whole:
            self.low = float(math.ceil(self.low)) if math.isfinite(self.low) else self.low
            self.high = float(math.floor(self.high)) if math.isfinite(self.high) else self.high
        if self.choices is not None:
            self.choices = tuple(x for x in self.choices if self.meets(x, x) and not (self.whole and x % 1))
            self.low, self.high = min(self.choices, default=self.low), max(self.choices, default=self.high)

    def keep(self, numbers: Sequence[float]) -> None:
        """Keep only those among `numbers`."""
        own = sorted(numbers) if self.choices is None else self.choices
        self.choices = tuple(x for x in own if any(_same(x, number) for number in numbers))
        self.narrow()

    def meets(self, low: float, high: float) -> bool:
        """Whether it has a number from `low` to `high`."""
        low, high = low - TOLERANCE * abs(low), high + TOLERANCE * abs(high)
        if self.choices is not None and not any(low <= x <= high for x in self.choices):
            return False
        return low <= self.high and self.low <= high

    def others(self, number: float, direction: int) -> Iterator[float]:
        """Its numbers above `number` (`direction` 1) or below it (-1), nearest first, then those on the other side."""
        for sign in (direction, -direction):
            if self.choices is not None:
                yield from (x for x in self.choices[::sign] if sign * (x - number) > 0)
                continue
            other = number
            while self.low <= (following := _next(other, sign, self.whole)) <= self.high and following != other:
                yield (other := following)


def stated_domains(assumptions: Sequence[Assumption], whole: Sequence[str]) -> dict[str, Domain]:
    """What the ranges and the sets of numbers leave to each key that is named. The keys in `whole` are integers."""
    domains = {key: Domain(whole=key in whole) for each in assumptions for key in keys_of(each)}
    for each in assumptions:
        domain = domains[each.key]
        if isinstance(each, OneOf):
            domain.keep([float(number) for number in each.numbers])
        elif isinstance(each, Range):
            domain.narrow(*_ends(each.bounds, domain.whole))
    return domains


def stated_ratios(assumptions: Sequence[Assumption]) -> Ratios:
    ratios: Ratios = {}
    for each in assumptions:
        if isinstance(each, Proportion):
            bound_ratio(ratios, each.key, each.per, *_ends(each.bounds, whole=False))
    return ratios


def bound_ratio(ratios: Ratios, key: str, per: str, low: float, high: float) -> None:
    """Add that `key` over `per` is from `low` to `high`. If that leaves nothing, its least is above its most."""
    ratio = Domain(*ratios.get((key, per), (0.0, math.inf)))
    ratio.narrow(low, high)
    if ratio.is_empty or ratio.high <= 0:
        ratios[key, per] = ratios[per, key] = 2.0, 0.5
    else:
        ratios[key, per] = ratio.low, ratio.high
        ratios[per, key] = 1 / ratio.high, 1 / ratio.low if ratio.low else math.inf


def propagate(domains: dict[str, Domain], ratios: Ratios, assumptions: Sequence[Assumption], within: str = "") -> None:
    """Narrow each key to the numbers that have a partner in every proportion. Raises `BadInput` if one has none.

    `within` says what else bounds the keys, for the message.
    """
    for _ in domains:
        for (key, per), (least, most) in ratios.items():
            domain, other = domains[key], domains[per]
            if least > most:
                raise refusal(f"no {key} / {per} meets {quoted(_naming(assumptions, key, per))}{within}")
            if other.is_empty or other.high <= 0:
                domain.keep([])
                continue
            low, high = least * max(other.low, 0.0), most * other.high
            domain.whole |= other.whole and least == most == 1
            domain.narrow(rounded(low, PRODUCT_DIGITS), rounded(high, PRODUCT_DIGITS))
            if least == most and other.choices:
                domain.keep([x if least == 1 else rounded(least * x, PRODUCT_DIGITS) for x in other.choices])
            elif domain.choices:
                domain.keep([x for x in domain.choices if other.meets(x / most, x / least if least else math.inf)])
    for key, domain in domains.items():
        if domain.is_empty:
            linked = [per for own, per in ratios if own == key]
            raise refusal(f"no {key} meets {quoted(_naming(assumptions, key, *linked))}{within}")


def _naming(assumptions: Sequence[Assumption], *keys: str) -> list[Assumption]:
    return [each for each in assumptions if set(keys_of(each)) & set(keys)]


def _ends(bounds: Sequence[Bound], whole: bool) -> tuple[float, float]:
    """The least and the most number that a search may propose. Beside an excluded 0 there is no nearest one."""
    low, high = -math.inf, math.inf
    for relation, number in bounds:
        end = float(number)
        if "=" not in relation and (end or whole):
            end = _next(end, 1 if relation == ">" else -1, whole)
        low, high = low if "<" in relation else max(low, end), high if ">" in relation else min(high, end)
    return low, high


def _next(number: float, sign: int, whole: bool) -> float:
    """The neighbour of `number`, among the integers or the numbers of `DIGITS` significant digits."""
    if whole:
        return float(math.floor(number) + 1 if sign > 0 else math.ceil(number) - 1)
    return rounded(number + sign * 10.0 ** (math.floor(math.log10(abs(number) or 1.0)) + 1 - DIGITS))


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE / 10)
