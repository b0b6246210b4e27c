"""Kesselheim and Tönnis's offline black boxes, in plain Python. They choose options: items, or a matching's edges.

The paper wants an answer that does not depend on the arrival order, and gives no rule. Here ties go to the lowest
option numbers, and options that add nothing stay out.
"""

from collections.abc import Callable, Sequence
from typing import Any

from secgym.base.set_instance import TIE
from secgym.base.set_kernels import beats
from secgym.objectives.sets import Option

Compatible = Callable[[Any, Sequence[Any]], bool]
"""Whether an option may join the chosen ones."""


def best_gain(game: Any, options: Sequence[Option], over: Sequence[Option] | None = None) -> Option | None:
    """The option that adds most to `over` (by default the held set), if any adds something."""
    best, most, tie = None, 0.0, game.tolerance(TIE)
    for option in options:
        gain = game.gain(option, over)
        if gain > 0 and (best is None or beats(gain, option.index, most, best.index, tie)):
            best, most = option, gain
    return best


def greedy_solution(game: Any, options: Sequence[Option], compatible: Compatible) -> list[Option]:
    chosen: list[Option] = []
    while pick := best_gain(game, [option for option in options if compatible(option, chosen)], chosen):
        chosen.append(pick)
    return chosen


def exact_solution(game: Any, options: Sequence[Option], compatible: Compatible, most: int) -> list[Option]:
    """The feasible set of the largest value; then of the fewest options; then of the lowest numbers."""
    tie = game.tolerance(TIE)
    best: list[Option] = []
    best_value = 0.0

    def numbers(chosen: list[Option]) -> tuple[int, list[int]]:
        return len(chosen), sorted(option.index for option in chosen)

    def extend(chosen: list[Option], candidates: Sequence[Option]) -> None:
        nonlocal best, best_value
        value = game.value(chosen)
        tied = abs(value - best_value) <= tie * max(value, best_value)
        if numbers(chosen) < numbers(best) if tied else value > best_value:
            best, best_value = chosen, value
        gains = {option: game.gain(option, chosen) for option in candidates if compatible(option, chosen)}
        ranked = sorted((option for option in gains if gains[option] > 0), key=gains.__getitem__, reverse=True)
        for place, option in enumerate(ranked):
            upper_bound = value + sum(gains[each] for each in ranked[place : place + most - len(chosen)])
            if upper_bound < best_value * (1 - 2 * tie):
                return
            extend([*chosen, option], ranked[place + 1 :])

    extend([], options)
    return best
