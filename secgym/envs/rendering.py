"""An episode so far, as text or as a picture. It shows nothing that has not arrived."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secgym.errors import unknown
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.report import formatting

RENDER_MODES = ("ansi", "rgb_array")
_MOST_ROWS = 40
_MOST_BARS = 60
_MOST_GAUGES = 12
_WIDEST_LINEAR_RANGE = 300
"""Bars that differ by a larger factor get a log scale."""
_HELD, _PASSED, _UNDECIDED = "#1b7f5c", "#c9ced6", "#e69f00"


class Turn(NamedTuple):
    """An arrival, the algorithm's moves on it, and the value held afterwards."""

    item: Any
    moves: Sequence[Move] | None = None
    """None while the decision is open, or hidden."""
    value: float = 0.0


@dataclass
class RenderState:
    """What `render` shows: `rows` in the text, a bar for each arrival in the picture, and `gauges` in both."""

    title: str
    rows: list[dict[str, str]] = field(default_factory=list)
    worths: list[float] = field(default_factory=list)
    """For each arrival, its value alone: the height of its bar."""
    held: list[float | None] = field(default_factory=list)
    """For each arrival, the share of it that is held now; None where that is open or hidden."""
    gauges: dict[str, float] = field(default_factory=dict)
    """The share in use of each limited resource."""

    @classmethod
    def of(
        cls,
        title: str,
        instance: Instance,
        turns: Sequence[Turn],
        worth: Callable[[Any], float],
        gauges: dict[str, float],
    ) -> "RenderState":
        state, shares = cls(title, gauges=gauges), dict[int, float]()
        for move in (move for turn in turns for move in turn.moves or ()):
            shares[move.item] = 0.0 if move.verb == "drop" else shares.get(move.item, 0.0) + move.fraction
        for step, (item, moves, value) in enumerate(turns, 1):
            row = {"step": str(step), "item": str(item.index)} | formatting.item_cells(instance, item.index)
            if moves is not None:
                row |= {
                    "algorithm": formatting.describe_moves(moves, item.index) or "reject",
                    "holds": formatting.number(value),
                }
            state.rows.append(row)
            state.worths.append(worth(item))
            state.held.append(None if moves is None else min(1.0, shares.get(item.index, 0.0)))
        return state

    def render(self, mode: str) -> str | NDArray[np.uint8]:
        return self._text() if mode == "ansi" else self._picture()

    def _text(self) -> str:
        from rich.console import Console

        from secgym.report.terminal import table

        page = io.StringIO()
        Console(file=page, width=160, color_system=None).print(table(self.rows[-_MOST_ROWS:]) if self.rows else "")
        gauges = ", ".join(f"{name} {share:.0%}" for name, share in self._fullest())
        return "\n".join(line.rstrip() for line in [self.title, *page.getvalue().splitlines(), gauges] if line) + "\n"

    def _picture(self) -> NDArray[np.uint8]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure((8, 4), dpi=80)
        canvas = FigureCanvasAgg(figure)
        figure.suptitle(self.title, fontsize=11, parse_math=False)
        self._draw_items(figure.add_axes((0.09, 0.14, 0.6, 0.68)))
        self._draw_gauges(figure.add_axes((0.83, 0.14, 0.14, 0.68)))
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()

    def _draw_items(self, axes: Any) -> None:
        from matplotlib.patches import Patch

        steps = np.arange(1, len(self.worths) + 1)[-_MOST_BARS:]
        worths, held = np.array(self.worths[-_MOST_BARS:]), self.held[-_MOST_BARS:]
        axes.bar(steps, worths, 0.8, color=[_UNDECIDED if share is None else _PASSED for share in held])
        axes.bar(steps, worths, [0.8 * (share or 0.0) for share in held], color=_HELD)  # its width is the share held
        if worths.any() and worths.max() > _WIDEST_LINEAR_RANGE * worths[worths > 0].min():
            axes.set_yscale("log")
        axes.set(
            xlabel="arrival", ylabel="worth alone", xlim=(steps[0] - 0.7 if held else 0.3, max(8, len(self.held)) + 0.7)
        )
        axes.locator_params("x", integer=True)
        axes.spines[["top", "right"]].set_visible(False)
        colours = {"held": _HELD, "not held": _PASSED, "undecided or hidden": _UNDECIDED}
        patches = [Patch(color=colour, label=label) for label, colour in colours.items()]
        axes.legend(handles=patches, ncols=3, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))

    def _draw_gauges(self, axes: Any) -> None:
        gauges = dict(self._fullest())
        axes.barh(list(gauges), 1.0, 0.6, color=_PASSED)
        axes.barh(list(gauges), list(gauges.values()), 0.6, color=_HELD)
        axes.set(xlabel="share in use", ylim=(max(6, len(gauges)) - 0.5, -0.5), visible=bool(gauges))
        axes.spines[["top", "right", "left"]].set_visible(False)

    def _fullest(self) -> list[tuple[str, float]]:
        shown = set(sorted(self.gauges, key=self.gauges.__getitem__, reverse=True)[:_MOST_GAUGES])
        return [(name, share) for name, share in self.gauges.items() if name in shown]


def checked_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise unknown("render_mode", mode, RENDER_MODES)
    return mode
