"""`sample-and-resolve` compiled, for the secretary and the matching problem alike.

After `sampled` arrivals, it takes an option (an item, or an edge) if that fits and is in an offline black box's answer
for all that has arrived. `hand` is the set held so far.
"""

import numpy as np

from secgym import costs
from secgym.algorithm import Compiled, Shortcut
from secgym.arrays import Ints
from secgym.base.set_instance import SetInstance
from secgym.base.set_kernels import SetArrays, accept, earned, fits, new_hand
from secgym.coins import State
from secgym.kernels import kernel

from .box_tables import exact_choices, greedy_choices
from .compiled_boxes import exact_with, first_changed_step, greedy_from, new_scratch, owners
from .subsets import subset_dp


def compiled_resolving(instance: SetInstance, sampled: int, exact: bool) -> Compiled:
    table = instance.table
    options, entries = len(table.worths.alone), len(table.worths.amount)
    if not exact:
        return Compiled(_play_greedy, (table, sampled), costs.resolve_greedily_compiled(options, entries, table.most))
    useful = int(np.count_nonzero(table.worths.alone))
    return Compiled(_play_exact, (table, sampled), costs.resolve_exactly_compiled(options, entries, table.most, useful))


def resolving_shortcut(instance: SetInstance, sampled: int, exact: bool, *, by_count: bool = False) -> Shortcut | None:
    """The exact expected value by a DP over subsets; None if that is out of reach."""
    tabulate = exact_choices if exact else greedy_choices
    return subset_dp(instance, sampled, lambda: tabulate(instance.table), by_count=by_count)


@kernel
def _note_options(table: SetArrays, item: int, seen: Ints, count: int) -> int:
    for option in range(table.first[item], table.first[item + 1]):
        if table.worths.alone[option] > 0:
            seen[count] = option
            count += 1
    return count


@kernel
def _play_greedy(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    table, sampled = data
    hand, scratch, options = new_hand(table), new_scratch(table), len(table.worths.alone)
    seen, ceilings = np.empty(options, np.int64), np.empty(options)
    picks, gains = np.empty(table.most, np.int64), np.empty(table.most)
    count = accepted = 0
    for turn in range(sampled):
        count = _note_options(table, order[turn], seen, count)
    size = greedy_from(table, scratch, seen[:count], picks, gains, 0, ceilings)
    first, alone = table.first, table.worths.alone
    for turn in range(sampled, len(order)):
        item, contender = order[turn], False
        for option in range(first[item], first[item + 1]):
            if alone[option] > 0:
                seen[count] = option
                count += 1
                contender |= size < table.most or alone[option] >= gains[size - 1] * (1 - 2 * table.tie)
        step = first_changed_step(table, scratch, item, picks, gains, size) if contender else -1
        if step < 0:
            continue
        size = greedy_from(table, scratch, seen[:count], picks, gains, step, ceilings)
        if first[item] <= picks[step] < first[item + 1] and fits(table, hand, picks[step]):
            accept(table, hand, picks[step])
            accepted += 1
            if accepted == table.most:
                break
    return earned(table, hand)


@kernel
def _play_exact(data: tuple[SetArrays, int], order: Ints, coins: State) -> float:
    table, sampled = data
    hand, scratch, owner = new_hand(table), new_scratch(table), owners(table)
    seen, best = np.empty(len(owner), np.int64), np.empty(table.most, np.int64)
    count, size, value, accepted = 0, 0, 0.0, 0
    for turn, item in enumerate(order):
        earlier, count = count, _note_options(table, item, seen, count)
        if count > earlier:
            size, value = exact_with(table, scratch, owner, seen[:earlier], item, best, size, value)
        for option in best[:size]:
            if turn >= sampled and owner[option] == item and fits(table, hand, option):
                accept(table, hand, option)
                accepted += 1
        if accepted == table.most:
            break
    return earned(table, hand)
