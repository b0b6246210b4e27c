"""A replay as bins or machines, each a stack of the items placed in it. The page and the plot both draw these."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from secgym.model.game import Move
from secgym.online.instance import OnlineInstance
from secgym.report.frames import Frame
from secgym.report.replay import Replay, Step

_MOST_COLUMNS = 60
"""Of more bins or machines than this, some are picked at even steps, with the fullest."""


class Piece(NamedTuple):
    """What one frame of the replay adds to a stack."""

    frame: int
    base: float
    height: float


class Stacks(NamedTuple):
    """The bins or machines of one solution."""

    columns: dict[int, list[Piece]]
    """Those that are drawn, by index."""
    used: int
    """How many are in use at the end."""

    @property
    def largest_load(self) -> float:
        return max(map(_load, self.columns.values()), default=0.0)


class Packing(NamedTuple):
    noun: str
    """Such as `bin`."""
    capacity: float | None
    top: float
    """The capacity, or else the largest load."""
    algorithm: Stacks
    optimum: Stacks

    @property
    def width(self) -> int:
        return max(1, len(self.algorithm.columns), len(self.optimum.columns))

    def caption(self, who: str, stacks: Stacks) -> str:
        shown = f", of which {len(stacks.columns)} are drawn" * (len(stacks.columns) < stacks.used)
        return f"{who}: {stacks.used:,} {self.noun}{'s' * (stacks.used != 1)}{shown}"


def packing_of(replay: Replay, frames: Sequence[Frame]) -> Packing | None:
    """None unless items have a `size`, and the problem's `stacked_in` says what a move's integer argument counts."""
    instance = replay.instance
    if not isinstance(instance, OnlineInstance) or "size" not in instance.item_keys or not frames:
        return None
    if not isinstance(noun := getattr(instance.definition.rules, "stacked_in", None), str):
        return None
    stacks = _stacks(replay, frames, lambda step: step.moves), _stacks(replay, frames, lambda step: step.optimum)
    capacity = getattr(instance, "capacity", None)
    return Packing(noun, capacity, capacity or max(each.largest_load for each in stacks) or 1.0, *stacks)


def _stacks(replay: Replay, frames: Sequence[Frame], moves_of: Callable[[Step], list[Move]]) -> Stacks:
    views = replay.instance.padded.views
    columns: dict[int, list[Piece]] = {}
    for place, frame in enumerate(frames):
        for move in (move for step in frame.steps for move in moves_of(step) if move.target is not None):
            pieces, size = columns.setdefault(move.target or 0, []), views[move.item].size
            if pieces and pieces[-1].frame == place:
                pieces[-1] = pieces[-1]._replace(height=pieces[-1].height + size)
            else:
                pieces.append(Piece(place, _load(pieces), size))
    drawn = sorted(columns)
    if len(drawn) > _MOST_COLUMNS:
        fullest, steps = max(drawn, key=lambda index: _load(columns[index])), _MOST_COLUMNS - 2
        drawn = sorted({fullest, *(drawn[step * (len(drawn) - 1) // steps] for step in range(steps + 1))})
    return Stacks({index: columns[index] for index in drawn}, len(columns))


def _load(pieces: list[Piece]) -> float:
    return pieces[-1].base + pieces[-1].height if pieces else 0.0
