"""The report's pictures as Matplotlib figures. None uses pyplot; save one with `figure.savefig("name.pdf")`."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Convention
from secgym.player import AlgorithmLike, Player
from secgym.report import formatting
from secgym.report.checking import Algorithms, CheckedResult, checked_results
from secgym.report.episode_stats import EpisodeStats, episode_of, episode_stats
from secgym.report.error_curves import error_curves
from secgym.report.frames import Frame, Scale, bar_key, frames_of, gauge_names, note_names, worth
from secgym.report.replay import Replay, play, player_for
from secgym.report.sources import Sources, checked_optimum, open_source, open_sources
from secgym.report.stacks import Packing, packing_of
from secgym.runs.folder import STATE, read_state
from secgym.runs.task import ADVERSARY_FILE
from secgym.scoring.evaluate import check_seed
from secgym.scoring.vetting import vetted

# Okabe and Ito's colours, which stay apart for colour-blind readers. page.css has the same.
HELD, DROPPED, OPTIMUM, BOUND, PASSED, INK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#d3d8de", "#1f2933"
_WIDTH = 5.5  # inches
_MOST_ITEMS = 24
_MOST_GAUGES = 5
"""A gauge is the share in use of a limited resource. With more, only the fullest is drawn."""
_INFINITY = 1.2
"""Where an error without limit is drawn, on an axis that has the largest other one at 1."""
_LEAST_TICK_GAP = 0.06
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[HELD, DROPPED, OPTIMUM, "#cc79a7", "#56b4e9", INK]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.edgecolor": "#7b8794",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": True,  # so that the escapes of `_plain` are read
    "text.usetex": False,
}
_styled = matplotlib.rc_context(_STYLE)


def plot_ratios(sources: Sources, algorithm: Algorithms = None) -> Figure:
    """Each source's ratio and interval against its proved bound."""
    return ratios_figure(checked_results(sources, algorithm))


def plot_replay(source: InstanceLike, algorithm: AlgorithmLike | None = None, *, seed: int | None = None) -> Figure:
    """One episode: by default a typical one, else the one that `secgym replay --seed` shows."""
    check_seed(seed or 0)
    instance, player, best = _open(source, algorithm)
    seed = episode_stats(instance, player).seeds()["typical"] if seed is None else seed
    return replay_figure(play(instance, player, episode_of(instance, seed), best), best)


def plot_chances(source: InstanceLike, algorithm: AlgorithmLike | None = None) -> Figure:
    """Each item's chance of being taken, with a 95% interval."""
    instance, player, best = _open(source, algorithm)
    return chances_figure(instance, episode_stats(instance, player), best)


def plot_progress(runs: Sources, algorithm: Algorithms = None) -> Figure:
    """The hardest ratio against time, a line for each run folder."""
    for source in open_sources(runs):
        if source.folder is None:
            raise BadInput(f"{source.title}: not a run folder, as it has no {STATE}")
    return progress_figure(checked_results(runs, algorithm))


def plot_errors(sources: Sources, algorithm: Algorithms = None) -> Figure:
    """The worst ratio against the prediction's error, a line for each algorithm, from searches with `error` set."""
    results = checked_results(sources, algorithm)
    for result in results:
        if result.error is None:
            raise BadInput(f"{result.source.title}: its algorithm reads no prediction, so it has no error to plot")
    return errors_figure(results)


@_styled
def errors_figure(shown: Sequence[CheckedResult]) -> Figure:
    """A dot for each result. An instance within one error is within any larger, so a line is the worst up to there."""
    curves = error_curves(shown)
    figure = Figure((_WIDTH, 2.6 + 0.17 * len(curves)))
    axes = figure.subplots()
    errors = sorted({error for curve in curves.values() for error, _ in curve})
    widest = max((math.log1p(error) for error in errors if 0 < error < math.inf), default=1.0)
    place = {error: math.log1p(error) / widest if error < math.inf else _INFINITY for error in errors}
    ratios: list[float] = []
    for name, curve in curves.items():
        scores = [(place[error], result.score) for error, result in curve]
        rated = [(at, s.rank, s.ratio, s.interval) for at, s in scores if s.ratio is not None and s.interval]
        worst = {at: min((rank, ratio) for x, rank, ratio, _ in rated if x <= at)[1] for at, *_ in rated}
        finite = {at: ratio for at, ratio in worst.items() if at != _INFINITY}
        unbounded = [at for at, score in scores if score.unbounded]
        caveats = dict.fromkeys(caveat for _, result in curve for caveat in result.caveats)
        label = "; ".join([_plain(name, 80), *caveats, *["▲ is unbounded"] * bool(unbounded)])
        colour = axes.plot([*finite], [*finite.values()], label=f" {label}")[0].get_color()
        if len(finite) < len(worst):
            axes.plot([*worst][-2:], [*worst.values()][-2:], ":", color=colour)
        for at, _, ratio, interval in rated:
            axes.plot([at, at], interval, color=colour, linewidth=6, alpha=0.35, solid_capstyle="butt")
            axes.plot(at, ratio, "o", color=colour, clip_on=False)
            ratios += interval
        for at in unbounded:
            axes.plot(at, 1, "^", color=colour, transform=axes.get_xaxis_transform(), clip_on=False)
    ticks = {0.0: "0"}
    for error, at in place.items():
        if at - max(ticks) > _LEAST_TICK_GAP:
            ticks[at] = "∞" if error == math.inf else f"{error:.3g}"
    axes.set_xticks([*ticks], [*ticks.values()])
    _set_scale(axes, Scale.of([1.0, *ratios]))
    if is_cost := all(result.score.convention.is_cost for result in shown):
        axes.set(ylim=(1.0, None))
    axes.set(xlabel="error E: the prediction is off by a factor of at most 1 + E (log scale)")
    axes.set(ylabel=f"worst {'cost / optimum' if is_cost else 'ratio'} found")
    axes.grid(axis="y", color=PASSED, linewidth=0.6)
    figure.legend(loc="outside upper left")
    return figure


@_styled
def ratios_figure(shown: Sequence[CheckedResult]) -> Figure:
    figure = Figure((_WIDTH, 0.9 + 0.5 * len(shown)))
    axes, labels = figure.subplots(), []
    for row, result in enumerate(shown):
        score = result.score
        if score.ratio is not None and score.interval:
            axes.plot(score.interval, [row, row], color=HELD, linewidth=6, alpha=0.35, solid_capstyle="butt")
            axes.plot(score.ratio, row, "o", color=HELD, label="ratio, with its 95% interval", clip_on=False)
        if score.bound is not None:
            axes.plot(score.bound, row, "|", color=BOUND, markersize=15, mew=2, label="proved bound", clip_on=False)
        no_bound = "no bound applies" if result.bound_checked else "bound not checked"
        no_ratio = "unbounded ratio" if score.unbounded else "no ratio"
        caveats = result.caveats + [no_ratio] * (score.ratio is None) + [no_bound] * (score.bound is None)
        labels.append("\n".join([_plain(result.source.title), _plain(score.algorithm), *caveats]))
    scale = Scale.of([1.0, *(each for result in shown for each in (result.score.ratio, result.score.bound) if each)])
    logarithmic = scale.log and all(result.score.ratio != 0 for result in shown)
    axes.set(
        xscale="log" if logarithmic else "linear", xlim=(scale.low if logarithmic else min(0, scale.low), scale.high)
    )
    costs = [result.score for result in shown if result.score.convention.is_cost]
    if len(costs) == len(shown):
        ends = [1.0, scale.high, *(end for score in costs for end in score.interval or ())]
        axes.set(xlim=(min(ends), max(ends) * 1.04))
    elif costs:
        axes.axvline(1, color=PASSED, linewidth=1, zorder=0)
    meaning = "" if not costs else " (cost / optimum)" if len(costs) == len(shown) else " (harder away from 1)"
    axes.set(xlabel=f"competitive ratio{meaning}", ylim=(len(shown) - 0.5, -0.5))
    axes.set_yticks(range(len(shown)), labels, fontsize=8)
    axes.grid(axis="y", color=PASSED, linewidth=0.6)
    _legend(figure, axes)
    return figure


@_styled
def replay_figure(replay: Replay, best: Optimum) -> Figure:
    frames = frames_of(replay)
    packing = packing_of(replay, frames)
    notes, gauges = note_names(frames), [] if packing else gauge_names(frames)
    heights = [3.4 if packing else 1.9, 0.9] + [0.7] * (len(notes) + bool(gauges))
    figure = Figure((_WIDTH, 0.8 + sum(heights)))
    if packing:
        above, below = figure.subfigures(2, squeeze=False, height_ratios=[heights[0], 0.8 + sum(heights[1:])])[:, 0]
        _draw_packing(above.subplots(2, sharex=True, sharey=True), packing, frames, replay.algorithm)
        held, *others = below.subplots(len(heights) - 1, sharex=True, height_ratios=heights[1:], squeeze=False)[:, 0]
    else:
        items, held, *others = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        _draw_items(items, frames, bar_key(replay))
        _legend(figure, items)
    values = [frame.steps[-1].value for frame in frames]
    _draw_steps(held, values, color=HELD)
    held.axhline(best.value, color=OPTIMUM, linestyle="--", linewidth=1)
    _set_scale(held, Scale.of([best.value, *values], linear=True), headroom=1.15)
    doubt = "" if best.settled else " (not proved)"
    earned, optimal = formatting.brief(replay.value), formatting.brief(best.value)
    held.set_title(
        f"{_plain(replay.algorithm)} ends with {earned}, the optimum with {optimal}{doubt}", loc="left", fontsize=8.5
    )
    held.set(ylabel=Convention(replay.instance.sense).so_far)
    for axes, name in zip(others, notes, strict=False):
        quantities = [frame.notes.get(name, math.nan) for frame in frames]
        _draw_steps(axes, quantities, color=INK)
        _set_scale(axes, Scale.of(each for each in quantities if not math.isnan(each)))
        axes.set(ylabel=_plain(name, 14))
    if gauges:
        _draw_gauges(others[-1], frames, gauges)

    ticks = range(0, len(frames), max(1, math.ceil(len(frames) / (20 if len(replay.steps) < 100 else 10))))
    figure.axes[-1].set_xticks(ticks, [str(frames[place].first) for place in ticks])
    figure.axes[-1].set(xlabel="arrival" if len(frames) == len(replay.steps) else "arrival (a bar may hold several)")
    figure.align_ylabels()
    return figure


@_styled
def chances_figure(instance: Instance, stats: EpisodeStats, best: Optimum) -> Figure:
    optimal = {move.item for move in lookup.problem(instance.problem).witness_moves(instance, best.witness)}
    ranked = sorted(range(len(instance.items)), key=lambda item: -worth(instance.views[item]))
    items = ranked[:_MOST_ITEMS]
    figure = Figure((_WIDTH, 1.1 + 0.22 * len(items)))
    axes = figure.subplots()
    for row, item in enumerate(items):
        share, low, high = stats.chance(item)
        colour, label = (OPTIMUM, "in the optimum") if item in optimal else (PASSED, "not in the optimum")
        axes.barh(row, share, 0.7, color=colour, label=label)
        axes.plot([low, high], [row, row], color=INK, linewidth=1)
    names = [_plain(instance.views[item].name or f"item {item}", 24) for item in items]
    labels = [
        f"{name} ({formatting.brief(worth(instance.views[item]))})" for name, item in zip(names, items, strict=True)
    ]
    axes.set_yticks(range(len(items)), labels)
    axes.set(xlim=(0, None), ylim=(max(1, len(items)) - 0.4, -0.6))
    axes.set(xlabel=f"chance of being taken ({len(stats.values):,} sampled runs, 95% intervals)")
    axes.set(ylabel="item (value)" if items == ranked else f"the {len(items)} most valuable of {len(ranked):,} items")
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    _legend(figure, axes)
    return figure


@_styled
def progress_figure(runs: Sequence[CheckedResult]) -> Figure:
    figure = Figure((_WIDTH, 2.6 + 0.17 * len(runs)))
    axes, ratios = figure.subplots(), []
    for run in runs:
        assert run.source.folder is not None
        state, final = read_state(run.source.folder), run.score.ratio
        history = [*state.history, *((max(state.seconds, seconds), ratio) for seconds, ratio in state.history[-1:])]
        shown = [(max(1e-3, seconds), run.score.convention.ratio_of(score)) for seconds, score in history]
        finite = [point for point in shown if point[1] < math.inf]
        times, hardest = [seconds for seconds, _ in finite], [ratio for _, ratio in finite]
        adversary = "saved adversary" if ADVERSARY_FILE in state.identity else str(state.identity.get("adversary"))
        name = f"{_plain(adversary, 20)} ({_plain(run.source.title)})"
        (line,) = axes.step(times, hardest, where="post")
        if times and final is not None:
            axes.plot(times[-1], final, "o", color=line.get_color(), clip_on=False)
            sampled = "" if run.score.exact else f" ({run.precision})"
            name += f": {', '.join([f'{final:.4g}{sampled}', *run.caveats])}"
            hardest.append(final)
        elif run.score.unbounded and shown:
            found = min((seconds for seconds, ratio in shown if ratio == math.inf), default=shown[-1][0])
            axes.plot(found, 1, "^", color=line.get_color(), transform=axes.get_xaxis_transform(), clip_on=False)
            name += ": unbounded"
        line.set_label(f" {name}")  # Matplotlib hides a label that starts with an underscore
        ratios += hardest
    bounds = {run.score.bound for run in runs}
    if len(bounds) == 1 and (bound := bounds.pop()):
        axes.axhline(bound, color=BOUND, linestyle="--", linewidth=1, label=f" proved bound: {bound:.4g}")
        ratios.append(bound)
    _set_scale(axes, Scale.of(ratios))
    extremes = {run.score.convention.hardest for run in runs}
    if extremes == {"highest"}:
        top = max([1.0, *ratios])
        axes.set(ylim=(min([1.0, *ratios]) - 0.02, top + max(0.05, 0.08 * (top - 1))))
    extreme = extremes.pop() if len(extremes) == 1 else "hardest"
    axes.set(xscale="log", xlabel="seconds", ylabel=f"{extreme} quick score so far")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside upper left")
    return figure


def _open(source: InstanceLike, algorithm: AlgorithmLike | None) -> tuple[Instance, Player, Optimum]:
    opened = open_source(source)
    instance, player = opened.file.instance, player_for(opened.file, algorithm, None)
    player.hooks.check(instance)
    return instance, vetted(instance, player), checked_optimum(opened, [player])


def _draw_items(axes: Axes, frames: Sequence[Frame], key: str) -> None:
    """A bar for each frame, filled from the left by the share kept and then the share dropped."""
    scale = Scale.of(frame.worth for frame in frames)
    kept = [frame.taken - sum(frame.drops.values()) for frame in frames]
    layers = {
        "not taken" if key == "value" else "no move": (PASSED, [1.0] * len(frames)),
        "dropped later": (DROPPED, [frame.taken if frame.drops else 0.0 for frame in frames]),
        "kept" if key == "value" else "a move": (HELD, kept),
    }
    for label, (colour, shares) in layers.items():
        places = [place for place, share in enumerate(shares) if share > 1e-9]
        if places:
            lefts, widths = [place - 0.4 for place in places], [0.8 * shares[place] for place in places]
            axes.bar(lefts, [frames[place].worth for place in places], widths, align="edge", color=colour, label=label)
            if flat := [place for place in places if frames[place].worth == 0 and key != "value"]:  # such as page 0
                axes.hlines(
                    [0] * len(flat), [x - 0.4 for x in flat], [x + 0.4 for x in flat], colour, lw=3, clip_on=False
                )
    if optimal := [place for place, frame in enumerate(frames) if frame.optimal > 0]:
        size, top = 5 if len(frames) < 50 else 2, axes.get_xaxis_transform()
        axes.plot(
            optimal,
            [1.0] * len(optimal),
            "D",
            ms=size,
            transform=top,
            color=OPTIMUM,
            label="in the optimum" if key == "value" else "the optimum moves",
            clip_on=False,
        )
    _set_scale(axes, scale, headroom=1.1)
    axes.set(ylabel=f"item's {key}")


def _draw_packing(panels: Sequence[Axes], packing: Packing, frames: Sequence[Frame], algorithm: str) -> None:
    """The algorithm's bins or machines above the optimum's. Each item that has room shows its arrival's number."""
    solutions = (_plain(algorithm), packing.algorithm, HELD), ("the optimum", packing.optimum, OPTIMUM)
    for axes, (who, stacks, colour) in zip(panels, solutions, strict=True):
        placed = [(place, piece) for place, pieces in enumerate(stacks.columns.values()) for piece in pieces]
        bases, sizes = [piece.base for _, piece in placed], [piece.height for _, piece in placed]
        if packing.capacity:
            axes.bar(range(len(stacks.columns)), packing.capacity, 0.8, color="white", edgecolor=INK, linewidth=0.6)
        else:
            axes.axhline(stacks.largest_load, color=colour, linestyle="--", linewidth=1)
        seam = 0.6 if len(placed) < 400 else 0
        axes.bar([place for place, _ in placed], sizes, 0.74, bases, color=colour, edgecolor="white", linewidth=seam)
        for place, piece in placed if packing.width <= _MOST_ITEMS and frames[-1].last == len(frames) else ():
            if piece.height > packing.top / 13:
                middle = piece.base + piece.height / 2
                axes.text(
                    place, middle, str(piece.frame + 1), color="white", size=6.5, ha="center", va="center_baseline"
                )
        axes.set_title(packing.caption(who, stacks), loc="left", fontsize=8.5)
        axes.set(xlim=(-0.6, packing.width - 0.4), ylim=(0, 1.03 * packing.top), xticks=[], ylabel="load")
    if any(axes.texts for axes in panels):
        panels[0].set_title("items are numbered by arrival", loc="right", fontsize=7.5, color="#616e7c")


def _draw_gauges(axes: Axes, frames: Sequence[Frame], names: Sequence[str]) -> None:
    readings = [frame.steps[-1].gauges for frame in frames]
    lines = {name: [gauges.get(name, 0.0) for gauges in readings] for name in names[:_MOST_GAUGES]}
    if len(names) > _MOST_GAUGES:
        lines = {"the fullest": [max(gauges.values(), default=0.0) for gauges in readings]}
    for name, shares in lines.items():
        _draw_steps(axes, shares, label=_plain(name))
    axes.set(ylabel="in use", ylim=(-0.05, 1.08 * max(1.0, *map(max, lines.values()))), yticks=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=len(lines), fontsize=7.5, borderaxespad=0, handlelength=1
    )


def _draw_steps(axes: Axes, quantities: Sequence[float], **style: Any) -> None:
    edges = [place + side for place in range(len(quantities)) for side in (-0.5, 0.5)]
    axes.plot(edges, [each for each in quantities for _ in range(2)], linewidth=1.4, **style)


def _set_scale(axes: Axes, scale: Scale, headroom: float = 1.08) -> None:
    if scale.log:
        axes.set(yscale="log", ylim=(scale.low, scale.low * (scale.high / scale.low) ** headroom))
        axes.minorticks_off()
    else:
        span = scale.high - scale.low
        axes.set(ylim=(scale.low - span / 100, scale.low + span * headroom))


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        figure.legend(entries.values(), entries, loc="outside upper right", ncols=4, handlelength=1, columnspacing=1.4)


def _plain(text: str, most: int = 32) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return formatting.clipped(formatting.printable(text), most).replace("$", r"\$")
