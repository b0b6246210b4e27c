"""RL observations and actions for problems in which an arrival brings a few options, and at most one is taken.

An option is an item, or an edge of a matching. Each arrival writes a row of the episode's *log* (`sense`), from which
`observe` makes the observation. `_sense` and `_enact` are the compiled forms of the methods.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base import lookup
from secgym.base.controls import Controls, Rules, signed, versus
from secgym.base.set_instance import TIE, SetInstance
from secgym.base.set_kernels import SetArrays, beats
from secgym.errors import BadInput
from secgym.kernels import lean_kernel
from secgym.model.game import Move
from secgym.model.loads import FULL, charge, has_room
from secgym.objectives.compiled import absorb, gain

# A row of the log has these two cells, and then a run of cells for each option.
ARRIVALS, HELD, OPTIONS = range(3)
NUMBER, ALONE, GAIN, FITS, RESOURCE, SIZE, LOAD, OPTION_CELLS = range(8)
_OPTION_FEATURES = (
    "fits",
    "gain",
    "novelty",
    "versus best",
    "versus held",
    "leads",
    "rank",
    "crowding",
    "size",
    "load",
)
_EACH = len(_OPTION_FEATURES)
OVERSIZE = 2.0
"""The largest size in a log, so that a capacity of 0 makes none infinite."""


class ChoiceControls(Controls):
    """Action j takes option j - 1. As it stands, it serves any game that has `fits` and `accept`."""

    fragile: ClassVar[tuple[str, ...]] = ("gain",)
    _free_sizes = ("n", "k", "dimensions")

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        game = lookup.problem(problem).game
        if not (hasattr(game, "accept") and hasattr(game, "fits")):
            raise BadInput(f"{problem} has no controls.py, and its game has no accept and fits to stand in for one")
        self.choices = 1 + self.most_options
        self.width = OPTIONS + OPTION_CELLS * self.most_options
        self.features = ("time", *_OPTION_FEATURES * self.most_options)

    @property
    def most_options(self) -> int:
        return 1

    def options(self, item: Any) -> Sequence[Any]:
        return (item,)

    def appraise(self, game: Any, option: Any) -> tuple[float, float]:
        """What an option is worth alone, and what it would add."""
        alone = float(getattr(option, "value", 1.0))
        return alone, game.gain(option) if hasattr(game, "gain") else alone

    def footprint(self, game: Any, option: Any) -> tuple[int, float, float]:
        """The resource of which an option takes the largest share; that share; the largest load on any that it uses."""
        return 0, 0.0, 0.0

    def sense(self, game: Any, item: Any, row: Floats) -> None:
        cells = [game.n if lookup.problem(self.problem).random_order else 0, game.value()]
        for option in self.options(item):
            cells += getattr(option, "index", game.round), *self.appraise(game, option), game.fits(option)
            cells += self.footprint(game, option)
        row[: len(cells)] = cells

    def enact(self, game: Any, item: Any, log: Floats, action: Floats) -> None:
        if action[0]:
            game.accept(self.options(item)[int(action[0]) - 1])

    def _encode(self, game: Any, item: Any, moves: Sequence[Move]) -> Iterable[Any]:
        if not moves or moves[0].edge is None:
            return super()._encode(game, item, moves)
        return [1 + [option.index for option in self.options(item)].index(moves[0].edge)]

    @staticmethod
    @lean_kernel
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        turn = len(log) - 1
        arrivals = log[turn, ARRIVALS]
        observation[0] = signed((turn + 1) / arrivals if arrivals else turn / (turn + 8))
        for slot in range(len(mask) - 1):
            this = OPTIONS + slot * OPTION_CELLS
            number, alone, size = log[turn, this + NUMBER], log[turn, this + ALONE], log[turn, this + SIZE]
            best, leads, worthy, better, crowding = 0.0, alone > 0, 0, 0, size
            for earlier in range(turn):
                for that in range(OPTIONS, log.shape[1], OPTION_CELLS):
                    rival, rival_number = log[earlier, that + ALONE], log[earlier, that + NUMBER]
                    if rival <= 0:
                        continue
                    outdone = beats(rival, rival_number, alone, number, TIE)
                    best, worthy, better = max(best, rival), worthy + 1, better + outdone
                    if log[earlier, that + RESOURCE] == log[turn, this + RESOURCE]:
                        leads, rival_size = leads and not outdone, log[earlier, that + SIZE]
                        crowding += rival_size * beats(rival * size, rival_number, alone * rival_size, number, TIE)
            mask[1 + slot] = log[turn, this + FITS] > 0
            first, adds = 1 + slot * _EACH, log[turn, this + GAIN]
            observation[first] = signed(log[turn, this + FITS])
            observation[first + 1] = versus(adds, 1.0)
            observation[first + 2] = signed(adds / alone if alone > 0 else 0.0)
            observation[first + 3] = versus(alone, best)
            observation[first + 4] = versus(adds, max(0.0, log[turn, HELD]))
            observation[first + 5] = 1.0 if leads else -1.0
            observation[first + 6] = signed(better / max(1, worthy) if alone > 0 else 1.0)
            observation[first + 7] = versus(crowding, 1.0)
            observation[first + 8] = signed(size)
            observation[first + 9] = signed(log[turn, this + LOAD])


class SetChoiceControls(ChoiceControls):
    """For a `SetInstance`, whose table gives it compiled rules."""

    def table(self, instance: SetInstance) -> SetArrays:
        return instance.table

    def rules(self, instance: SetInstance) -> Rules | None:
        if not instance.compilable:
            return None
        table = self.table(instance)
        return Rules(_sense, _enact, table, table.loads.rows, 0 if table.worths.linear else table.worths.elements)


@lean_kernel
def _sense(table: SetArrays, used: Ints, levels: Floats, item: int, arrivals: int, held: float, row: Floats) -> None:
    worths, loads = table.worths, table.loads
    row[ARRIVALS], row[HELD] = arrivals, held
    for option in range(table.first[item], table.first[item + 1]):
        this = OPTIONS + (option - table.first[item]) * OPTION_CELLS
        row[this + NUMBER], row[this + ALONE] = option, worths.alone[option]
        row[this + GAIN] = worths.alone[option] if worths.linear else gain(worths, levels, option)
        row[this + FITS] = has_room(loads, used, option)
        for entry in range(loads.start[option], loads.start[option + 1]):
            row[this + LOAD] = max(row[this + LOAD], used[loads.row[entry]] / min(loads.limit, FULL))
            if min(OVERSIZE, loads.share[entry]) > row[this + SIZE]:
                row[this + RESOURCE], row[this + SIZE] = loads.row[entry], min(OVERSIZE, loads.share[entry])


@lean_kernel
def _enact(table: SetArrays, used: Ints, levels: Floats, item: int, held: float, log: Floats, action: Floats) -> float:
    if action[0] == 0:
        return held
    option = table.first[item] + int(action[0]) - 1
    charge(table.loads, used, option, 1)
    return held + (table.worths.alone[option] if table.worths.linear else absorb(table.worths, levels, option))
