"""What an RL agent sees and does in `vector-packing`. Each arrival adds a row to a *log*.

It accepts or rejects. Accepting drops what is in the way, so it is always legal.
"""

from collections.abc import Mapping

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls, Rules, signed, versus
from secgym.base.packing import PackingItem
from secgym.base.set_kernels import SetArrays
from secgym.errors import IllegalMove
from secgym.kernels import kernel, lean_kernel
from secgym.model.loads import charge, has_room
from secgym.objectives.compiled import absorb, gain

from .instance import TOL, VectorInstance
from .rules import VectorGame

# A row of the log. Its item counts for what it added when it arrived. The columns BY_DENSITY and BY_WORTH list the
# rows from best to worst, and STAYS marks the held items for which there is room beside the newest.
ITEM, WORTH, CAPACITY, HELD, STAYS, SIZE, BY_DENSITY, BY_WORTH, WEIGHTS = range(9)


class VectorControls(Controls):
    """To make room, it keeps the densest items that fit or the most valuable ones, whichever are worth more."""

    fragile = ("gain",)
    _free_sizes = ("n", "dimensions")
    choices = 2
    features = (
        "time",
        "gain",
        "versus held",
        "versus dropped",
        "versus best",
        "density versus held",
        "density versus dropped",
        "largest weight",
        "mean weight",
        "load",
        "load if accepted",
        "mean load",
        "mean load if accepted",
        "ratio",
        "ratio if accepted",
    )

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        self.width = WEIGHTS + sizes["dimensions"]

    @classmethod
    def measure(cls, instance: VectorInstance) -> dict[str, int]:
        return super().measure(instance) | {"dimensions": instance.dimensions}

    def sense(self, game: VectorGame, item: PackingItem, row: Floats) -> None:
        row[:HELD] = item.index, game.gain(item), 1 + game.tolerance(TOL) / 2
        for dimension, weight in item.weight.items():
            row[WEIGHTS + dimension] = weight

    def enact(self, game: VectorGame, item: PackingItem, log: Floats, action: Floats) -> None:
        if action[0]:
            for index in log[log[:, HELD] > log[:, STAYS], ITEM]:
                game.drop(int(index))
            game.accept(item)
            log[:, HELD] = log[:, STAYS]

    def rules(self, instance: VectorInstance) -> Rules | None:
        if not instance.compilable:
            return None
        table = instance.table
        levels = 0 if table.worths.linear else table.worths.elements
        return Rules(_sense, _enact, (table, 1 + instance.tolerance / 2), instance.dimensions, levels)

    @staticmethod
    @kernel
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        new, dimensions = len(log) - 1, log.shape[1] - WEIGHTS
        _rank_newest(log)
        loads = np.empty(dimensions)
        in_hindsight = max(_pack(log, BY_DENSITY, False, loads), _pack(log, BY_WORTH, False, loads))
        by_worth, after = _pack(log, BY_WORTH, True, loads), _pack(log, BY_DENSITY, True, loads)
        if by_worth > after:
            after = _pack(log, BY_WORTH, True, loads)

        held = held_size = dropped = dropped_size = best = 0.0
        for row in range(new):
            leaves = log[row, HELD] - log[row, STAYS]
            held, held_size = held + log[row, HELD] * log[row, WORTH], held_size + log[row, HELD] * log[row, SIZE]
            dropped, dropped_size = dropped + leaves * log[row, WORTH], dropped_size + leaves * log[row, SIZE]
            best = max(best, log[row, WORTH])
        heaviest = load = load_after = 0.0
        for dimension in range(dimensions):
            used = 0.0
            for row in range(new):
                used += log[row, HELD] * log[row, WEIGHTS + dimension]
            heaviest = max(heaviest, log[new, WEIGHTS + dimension])
            load, load_after = max(load, used), max(load_after, loads[dimension])
        worth, size, in_hindsight = log[new, WORTH], log[new, SIZE], max(in_hindsight, held, after)

        mask[1] = True
        observation[0] = signed(new / (new + 8))
        observation[1] = versus(worth, 1.0)
        observation[2] = versus(worth, held)
        observation[3] = versus(worth, dropped)
        observation[4] = versus(worth, best)
        observation[5] = versus(worth * held_size, held * size) if held_size else 1.0
        observation[6] = versus(worth * dropped_size, dropped * size) if dropped_size else 1.0
        observation[7] = signed(heaviest)
        observation[8] = signed(size / dimensions)
        observation[9] = signed(load)
        observation[10] = signed(load_after)
        observation[11] = signed(held_size / dimensions)
        observation[12] = signed((held_size - dropped_size + size) / dimensions)
        observation[13] = signed(held / in_hindsight if in_hindsight else 1.0)
        observation[14] = signed(after / in_hindsight if in_hindsight else 1.0)


@lean_kernel
def _rank_newest(log: Floats) -> None:
    """Give the last row its size, and its place in the two rankings. The earlier item wins a tie."""
    new = len(log) - 1
    for column in range(WEIGHTS, log.shape[1]):
        log[new, SIZE] += log[new, column]
    for ranking in range(BY_DENSITY, BY_WORTH + 1):
        place = new
        while place > 0:
            other = int(log[place - 1, ranking])
            size, other_size = (log[new, SIZE], log[other, SIZE]) if ranking == BY_DENSITY else (1.0, 1.0)
            if log[new, WORTH] * other_size <= log[other, WORTH] * size:
                break
            log[place, ranking] = other
            place -= 1
        log[place, ranking] = new


@lean_kernel
def _pack(log: Floats, ranking: int, online: bool, loads: Floats) -> float:
    """Go down a ranking, keep what fits, and return its worth. If `online`, begin with the newest item, go on with
    the held ones only, and mark those kept.
    """
    new, total = len(log) - 1, 0.0
    for dimension in range(len(loads)):
        loads[dimension] = 0.0
    for place in range(-1 if online else 0, new + 1):
        row = new if place < 0 else int(log[place, ranking])
        if online and place >= 0 and row == new:
            continue
        fits = place < 0 or not online or log[row, HELD] > 0
        for dimension in range(len(loads) if fits and place >= 0 else 0):
            fits = fits and loads[dimension] + log[row, WEIGHTS + dimension] <= log[new, CAPACITY]
        if fits:
            total += log[row, WORTH]
            for dimension in range(len(loads)):
                loads[dimension] += log[row, WEIGHTS + dimension]
        if online:
            log[row, STAYS] = fits
    return total


@lean_kernel
def _sense(
    data: tuple[SetArrays, float], used: Ints, levels: Floats, item: int, arrivals: int, held: float, row: Floats
) -> None:
    worths, loads = data[0].worths, data[0].loads
    row[ITEM], row[CAPACITY] = item, data[1]
    row[WORTH] = worths.alone[item] if worths.linear else gain(worths, levels, item)
    for entry in range(loads.start[item], loads.start[item + 1]):
        row[WEIGHTS + loads.row[entry]] = loads.share[entry]


@lean_kernel
def _enact(
    data: tuple[SetArrays, float], used: Ints, levels: Floats, item: int, held: float, log: Floats, action: Floats
) -> float:
    if action[0] == 0:
        return held
    worths, loads, held = data[0].worths, data[0].loads, 0.0
    for element in range(len(levels)):
        levels[element] = 0.0
    for row in range(len(log)):
        index = int(log[row, ITEM])
        if log[row, STAYS]:
            held += worths.alone[index] if worths.linear else absorb(worths, levels, index)
        elif log[row, HELD]:
            charge(loads, used, index, -1)
        log[row, HELD] = log[row, STAYS]
    if not has_room(loads, used, item):
        raise IllegalMove("a policy accepted an item that does not fit")
    charge(loads, used, item, 1)
    return held


CONTROLS = VectorControls
