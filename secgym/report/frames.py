"""A replay cut into a bounded number of frames, which both the page and the plot draw."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple, Self

from secgym.model.game import Move
from secgym.online.definition import Item
from secgym.report.replay import Replay, Step

MOST_FRAMES = 120
_MOST_NOTES = 4
_WIDEST_LINEAR_RANGE = 50
"""Numbers that differ by a larger factor get a log scale."""
_MOST_DECADES = 12
"""That a log scale spans."""


@dataclass
class Frame:
    """One arrival, or in a long episode a stretch of them."""

    first: int
    """The number of its first arrival, counted from 1."""
    steps: list[Step]
    worth: float
    """What its most valuable item is worth alone."""
    taken: float
    """The share of it that the algorithm took, weighing its items by their worth."""
    optimal: float
    """Likewise for the optimum."""
    drops: dict[int, float] = field(default_factory=dict)
    """The share of it that was given up again, by the index of the frame in which that happened."""

    @property
    def last(self) -> int:
        return self.first + len(self.steps) - 1

    @property
    def notes(self) -> dict[str, float]:
        return {name: quantity for step in self.steps for name, quantity in step.notes.items()}


class Scale(NamedTuple):
    """An axis: linear and through 0, unless the numbers span decades."""

    low: float
    high: float
    log: bool

    @classmethod
    def of(cls, quantities: Iterable[float], *, linear: bool = False) -> Self:
        ordered = sorted(quantities) or [0.0]
        least, most = min((quantity for quantity in ordered if quantity > 0), default=math.inf), ordered[-1]
        if not linear and ordered[0] >= 0 and most > _WIDEST_LINEAR_RANGE * least:
            decade = max(math.log10(least) - 0.3, math.log10(most) - _MOST_DECADES, -300)
            return cls(10.0 ** math.floor(decade), most, True)
        return cls(min(0.0, ordered[0]), max(0.0, most) if any(ordered) else 1.0, False)

    def level(self, quantity: float) -> float:
        """How far along the axis it lies, from 0 to 1."""
        if self.log:
            return round(math.log(max(quantity, self.low) / self.low) / math.log(self.high / self.low), 4)
        return round((quantity - self.low) / (self.high - self.low), 4)


def worth_key(item: Any) -> str:
    """`value`, or the first key of a one-class problem's item that has none."""
    if isinstance(item, Item) and not hasattr(item, "value"):
        return next(key for key in item.__slots__ if key not in ("index", "name"))  # type: ignore[var-annotated]
    return "value"


def bar_key(replay: Replay) -> str:
    """What the height of an arrival's bar shows."""
    return next(map(worth_key, replay.instance.views), "value")


def worth(item: Any) -> float:
    """What an item is worth alone, at best: it may have a value for each agent, or offer a choice of edges.

    An item with no value is drawn by its `worth_key`, such as its size.
    """
    value = getattr(item, worth_key(item), None)
    if value is None:
        return max(map(worth, getattr(item, "edges", ())), default=0.0)
    return float(max(value, default=0.0) if isinstance(value, tuple) else value)


def frames_of(replay: Replay) -> list[Frame]:
    views = replay.instance.padded.views
    frames: list[Frame] = []
    shares: dict[int, tuple[Frame, float]] = {}
    for place, steps in enumerate(_stretches(replay)):
        worths = [worth(views[step.item]) for step in steps]
        total = sum(worths)
        weights = [each / total if total > 0 else 1 / len(steps) for each in worths]
        frame = Frame(frames[-1].last + 1 if frames else 1, steps, max(worths), 0.0, 0.0)
        for step, weight in zip(steps, weights, strict=True):
            taken = weight * _share(step.moves, step.item)
            shares[step.item] = frame, taken
            frame.taken += taken
            frame.optimal += weight * _share(step.optimum, step.item)
            for owner, share in (shares[move.item] for move in step.moves if move.verb == "drop"):
                owner.drops[place] = owner.drops.get(place, 0.0) + share
        frames.append(frame)
    return frames


def note_names(frames: Sequence[Frame]) -> list[str]:
    return list(dict.fromkeys(name for frame in frames for name in frame.notes))[:_MOST_NOTES]


def gauge_names(frames: Sequence[Frame]) -> list[str]:
    """The limited resources whose use is shown, in natural order: `agent 2` before `agent 10`."""
    return sorted({name for frame in frames for name in frame.steps[-1].gauges}, key=lambda name: (len(name), name))


def _share(moves: Sequence[Move], item: int) -> float:
    return min(1.0, sum(move.fraction for move in moves if move.item == item and move.verb != "drop"))


def _stretches(replay: Replay) -> list[list[Step]]:
    """Fold rejected padding; if too many are left, all that nobody takes; and if still too many, any neighbours."""
    items = len(replay.instance.items)
    stretches = _folded(replay.steps, lambda step: step.item >= items and not step.moves)
    if len(stretches) > MOST_FRAMES:
        stretches = _folded(replay.steps, lambda step: not step.moves and not step.optimum)
    size = max(1, math.ceil(len(stretches) / MOST_FRAMES))
    return [[step for each in stretches[at : at + size] for step in each] for at in range(0, len(stretches), size)]


def _folded(steps: Sequence[Step], is_dull: Callable[[Step], bool]) -> list[list[Step]]:
    stretches: list[list[Step]] = []
    for dull, run in groupby(steps, is_dull):
        members = list(run)
        stretches += [members] if dull else [[step] for step in members]
    return stretches
