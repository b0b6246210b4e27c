"""The atlas as a page and a plot."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import secgym
from secgym import registry

from .atlas_range import WIDENING, Edge
from .atlas_tight import NEAR

INTRODUCTION = f"""# Atlas

For every algorithm: the ratio that is proved, the worst that the search has found, and the worst of the hardness
constructions. For a value that is the lowest, and for a cost the highest.
`python -m scripts.atlas` writes this page; it keeps the hardest certificate of all its runs, so the
effort behind the rows varies from seconds to minutes.

Each row is a certificate that ships with secgym, named `atlas:PROBLEM/ALGORITHM/SETTING`:

```sh
secgym verify atlas:vector-packing/density-disposal/n8-k1-dimensions1
secgym replay atlas:vector-packing/density-disposal/n8-k1-dimensions1
```

- A bound is the one for the instance found; another instance of the setting may have a weaker one. A blank means that
  none applies. In the `exit` rows it is the paper's claim, which is [false](flaws.md).
- A figure with `±` is sampled, and its 95% interval lies within that distance. Other figures are exact.
- **Tight** marks a ratio that is [proved](proving.md) the worst of its setting, and gives the fraction, or the decimals
  of a long one. Where no instance attains it, the row *approaches* it within {NEAR:.2%}. An unmarked row may be
  the worst too: its problem or algorithm is beyond the prover, or the proof takes too long.
- A search keeps its numbers in a range: values from 1 to 10^8, and costs down to a thousandth of the largest.
  **Edge of the range** marks a ratio that is set by that range, or by the setting named: it falls nearly in proportion
  as the instance's small and large numbers move apart. The figure after it is for a range {WIDENING:,} times as wide.
  The test moves the numbers of the instance found, and does not search the wider range.
- A row is also tried on the certificates of its smaller sizes. In random order they are padded with worthless items,
  which can raise an online algorithm's ratio.
- A construction takes those of the row's settings that it has, and a random one is drawn once.
- A *record* was made by hand, or by a search written for that one setting. It is listed where it is harder than
  what the search has found, and then ships as `SETTING-record`.

![The proved bound, the worst ratio found and the best construction, for each algorithm and size](images/atlas.png)
"""
_FLOOR = 1e-4


class Entry(NamedTuple):
    name: str
    problem: str
    algorithm: str
    params: dict[str, Any]
    settings: dict[str, Any]
    found: secgym.Score
    edge: Edge | None
    construction: tuple[secgym.Score, str] | None
    record: secgym.Score | None
    tight: secgym.Proof | None = None

    @property
    def setting(self) -> str:
        return self.name.rpartition("/")[2]


def write_page(entries: list[Entry], docs: Path) -> None:
    lines = [INTRODUCTION]
    for problem, rows in groupby(entries, key=lambda entry: entry.problem):
        lines += [
            f"## `{problem}`",
            "",
            f"Unless a row says otherwise: {_defaults(problem)}.",
            "",
            "| algorithm | setting | proved | found | best construction | record |",
            "|---" * 6 + "|",
        ]
        lines += map(table_row, rows)
        lines.append("")
    (docs / "atlas.md").write_text("\n".join(lines), encoding="utf-8")
    _plot(entries, docs / "images" / "atlas.png")


def table_row(entry: Entry) -> str:
    found = _scored(entry.found) + entry.found.violates_bound * f" **{entry.found.convention.beyond} the bound**"
    if entry.tight:
        found += f" **tight**: {_worst(entry.tight)}"
    if entry.edge:
        limit = f" (`{entry.edge.setting}`)" if entry.edge.setting else ""
        found += f" **edge of the range**{limit}: {_figure(entry.edge.ratio)} in a wider one"
    built = f"{_scored(entry.construction[0])} `{entry.construction[1]}`" if entry.construction else ""
    cells = [f"`{entry.algorithm}`", entry.setting, _figure(entry.found.bound), found, built, _scored(entry.record)]
    return f"| {' | '.join(cells)} |"


def _worst(proof: secgym.Proof) -> str:
    """Coins whose chances are floats give a fraction too long to print."""
    assert proof.fraction is not None and proof.score
    text = str(proof.fraction) if proof.fraction.denominator < 10**9 else f"{proof.ratio:.12g}…"
    assumed = " and ".join(f"`{each}`" for each in proof.score.assumptions)
    return "approaches " * (not proof.attained) + text + f" if {assumed}" * bool(assumed)


def _defaults(problem: str) -> str:
    settings = registry.problem(problem).settings()
    shown = {name: f"{value:g}" if isinstance(value, float) else value for name, value in settings if value}
    return ", ".join(f"`{name}={value}`" for name, value in shown.items() if name != "n")


def _figure(ratio: float | None) -> str:
    if ratio is None:
        return ""
    return f"1/{1 / ratio:,.1f}" if 1e-4 < ratio < 0.02 else f"{ratio:.6g}" if ratio >= 0.02 else f"{ratio:.3g}"


def _scored(score: secgym.Score | None) -> str:
    if score is None or score.ratio is None or score.interval is None:
        return "unbounded" if score and score.unbounded else ""
    text = _figure(score.ratio) if score.exact else _sampled(score.ratio, *score.interval)
    return text if score.settled else f"{text} (optimum not proved)"


def _sampled(ratio: float, low: float, high: float) -> str:
    """The distance has two digits and is rounded up, so that what is printed covers the interval."""
    places = 1 - math.floor(math.log10(max(ratio - low, high - ratio)))
    centre = round(ratio, places)
    distance = math.ceil(max(centre - low, high - centre) * 10**places) / 10**places
    return f"{centre:.{places}f} ± {distance:.{places}f}"


def _plot(entries: list[Entry], path: Path) -> None:
    from matplotlib.figure import Figure

    groups = [list(rows) for _, rows in groupby(entries, key=lambda entry: entry.problem)]
    page = Figure(figsize=(10, 1.5 + 0.2 * len(entries) + 0.5 * len(groups)), layout="constrained")
    panels = page.subplots(len(groups), height_ratios=[len(rows) + 1 for rows in groups], squeeze=False)[:, 0]
    for panel, rows in zip(panels, groups, strict=True):
        bounds = [max(_FLOOR, entry.found.bound) if entry.found.bound else math.nan for entry in rows]
        panel.plot(bounds, range(len(rows)), "|", color="black", label="proved bound", markersize=9)
        series: dict[tuple[str, str, str], list[secgym.Score | None]] = {
            ("worst found", "o", "tab:red"): [None if entry.edge else entry.found for entry in rows],
            ("edge of the range", "<", "tab:orange"): [entry.found if entry.edge else None for entry in rows],
            ("best construction", "x", "tab:blue"): [
                each.construction[0] if each.construction else None for each in rows
            ],
            ("unmatched record", "+", "tab:green"): [entry.record for entry in rows],
        }
        for (label, marker, colour), scores in series.items():
            drawn = {row: score for row, score in enumerate(scores) if score and not score.unbounded}
            points = [max(_FLOOR, score.ratio or 0.0) for score in drawn.values()]
            panel.plot(points, list(drawn), marker, color=colour, label=label, markersize=7 if marker == "<" else 5)
            for row, score in drawn.items():
                if score.interval and not score.exact:
                    ends = [max(_FLOOR, end) for end in score.interval]
                    panel.plot(ends, [row, row], "|-", color=colour, linewidth=1, markersize=10, markeredgewidth=0.6)
        panel.set_yticks(range(len(rows)), [f"{entry.algorithm}  {entry.setting}" for entry in rows], fontsize=8)
        panel.set(ylim=(len(rows) - 0.3, -0.7))
        if rows[0].found.convention.is_cost:
            panel.set_xlim(1, 1.03 * panel.get_xlim()[1])
        else:
            panel.set(xscale="log", xlim=(0.8 * _FLOOR, 1.3))
        panel.set_title(f"{rows[0].problem}: {rows[0].found.convention.harder} is harder", fontsize=10, loc="left")
        panel.grid(color="0.92")
    panels[-1].set_xlabel(f"ratio; those below {_FLOOR:g} are drawn there\nbars: the 95% interval of a sampled ratio")
    page.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    page.savefig(path, dpi=80)
