"""A replay as the data that page.js steps through. Numbers are worded and scaled here, so the script only draws."""

from collections.abc import Sequence
from typing import Any

from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Convention
from secgym.report import formatting
from secgym.report.frames import Frame, Scale, bar_key, frames_of, gauge_names, note_names
from secgym.report.replay import Replay
from secgym.report.stacks import Packing, packing_of

_MOST_GAUGES = 12
_LONGEST_TEXT = 200


def replay_json(replay: Replay, best: Optimum) -> dict[str, Any]:
    frames = frames_of(replay)
    packing = packing_of(replay, frames)
    worths, gauges = Scale.of(frame.worth for frame in frames), [] if packing else gauge_names(frames)
    goal = f"optimum {formatting.brief(best.value)}{'' if best.settled else ', not proved'}"
    tracks = [
        _track(
            Convention(replay.instance.sense).so_far, [frame.steps[-1].value for frame in frames], (goal, best.value)
        )
    ]
    tracks += [_track(name, [frame.notes.get(name) for frame in frames]) for name in note_names(frames)]
    return {
        "arrivals": len(replay.steps),
        "key": bar_key(replay),
        "axis": _axis(worths),
        "tracks": tracks,
        **({"packing": _packing(packing)} if packing else {}),
        "frames": [
            {
                "span": f"{frame.first:,}" if frame.first == frame.last else f"{frame.first:,}-{frame.last:,}",
                "level": worths.level(frame.worth),
                "worth": formatting.brief(frame.worth),
                "taken": round(frame.taken, 4),
                "optimal": round(frame.optimal, 4),
                "drops": [[place, round(share, 4)] for place, share in frame.drops.items()],
                "gauges": _gauges(frame, gauges),
                "story": [
                    [label, formatting.shortened(text, _LONGEST_TEXT)] for label, text in _story(replay.instance, frame)
                ],
            }
            for frame in frames
        ],
    }


def _packing(packing: Packing) -> dict[str, Any]:
    """Each piece is its frame, and its base and height as shares of the picture's."""
    solutions = {"held": ("the algorithm", packing.algorithm), "optimum": ("the optimum", packing.optimum)}
    return {
        "width": packing.width,
        "walls": packing.capacity is not None,
        "axis": f"{'capacity' if packing.capacity else 'loads up to'} {formatting.brief(packing.top)}",
        "solutions": [
            {
                "kind": kind,
                "name": packing.caption(f"{who}, in the end", stacks),
                "columns": [
                    [[at, round(base / packing.top, 4), round(size / packing.top, 4)] for at, base, size in pieces]
                    for pieces in stacks.columns.values()
                ],
            }
            for kind, (who, stacks) in solutions.items()
        ],
    }


def _track(name: str, quantities: Sequence[float | None], goal: tuple[str, float] | None = None) -> dict[str, Any]:
    """A track with a goal is linear, as a log scale would hide how far short it falls."""
    known = [quantity for quantity in quantities if quantity is not None]
    scale = Scale.of([*known, goal[1]], linear=True) if goal else Scale.of(known)
    return {
        "name": formatting.clipped(formatting.printable(name), 40),
        "axis": _axis(scale),
        "levels": [None if quantity is None else scale.level(quantity) for quantity in quantities],
        "texts": ["" if quantity is None else formatting.brief(quantity) for quantity in quantities],
        "goal": goal and {"text": goal[0], "level": scale.level(goal[1])},
    }


def _axis(scale: Scale) -> str:
    return f"{formatting.brief(scale.low)} to {formatting.brief(scale.high)}{', log scale' if scale.log else ''}"


def _gauges(frame: Frame, names: Sequence[str]) -> list[tuple[str, float]]:
    """The share in use of every resource, in a steady order, if they are few; or else of the fullest just now."""
    shares = frame.steps[-1].gauges
    if len(names) > _MOST_GAUGES:
        names = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_GAUGES]
    return [(formatting.clipped(formatting.printable(name), 40), round(shares.get(name, 0.0), 4)) for name in names]


def _story(instance: Instance, frame: Frame) -> list[tuple[str, str]]:
    steps, items = frame.steps, len(instance.items)
    if len(steps) > 1:
        padding = all(step.item >= items for step in steps)
        taken = sum(any(move.item == step.item for move in step.moves) for step in steps)
        dropped = sum(move.verb == "drop" for step in steps for move in step.moves)
        kind = "worthless items of padding" if padding else f"items, worth up to {formatting.brief(frame.worth)}"
        return [
            ("arrives", f"{len(steps):,} {kind}"),
            ("algorithm", f"takes {taken:,} of them" + f", and drops {dropped:,}" * bool(dropped)),
            ("optimum", f"takes {sum(bool(step.optimum) for step in steps):,} of them"),
        ]
    (step,) = steps
    cells = "; ".join(f"{key} {text}" for key, text in formatting.item_cells(instance, step.item).items())
    return [
        ("arrives", f"item {step.item}: {cells}" if step.item < items else "a worthless item of padding"),
        ("algorithm", formatting.describe_moves(step.moves, step.item) or formatting.no_move(instance)),
        ("optimum", formatting.describe_moves(step.optimum, step.item) or formatting.no_move(instance)),
    ]
