"""The atlas as a page and a plot."""

from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import secgym

INTRODUCTION = """# Atlas

For every algorithm: the ratio that is proved, the lowest that the search has found, and the lowest of the hardness
constructions. The true worst case lies between the first two. `python -m scripts.atlas` writes this page; it keeps the
lowest certificate of all its runs, so the effort behind the rows varies from seconds to minutes.

Each row is a certificate that ships with secgym, named `atlas:PROBLEM/ALGORITHM/SETTING`:

```sh
secgym verify atlas:vector-packing/density-disposal/n8-k1-dimensions1
secgym replay atlas:vector-packing/density-disposal/n8-k1-dimensions1
```

- A bound is the one for the instance found, at its own size. A blank means that none applies.
- `±` is half the width of a 95% interval. Other figures are exact.
- A search keeps values between 1 and 10^8, so a ratio near 10^-8 means that there is no bound at all.
- A *record* was made by hand, or by a search written for that one setting. It is listed where it is lower than
  what the search has found, and then ships as `SETTING-record`.

![The proved bound, the lowest ratio found and the best construction, for each algorithm and size](images/atlas.png)
"""
_FLOOR = 1e-4


class Entry(NamedTuple):
    name: str
    problem: str
    algorithm: str
    params: dict[str, Any]
    settings: dict[str, Any]
    found: secgym.Score
    construction: tuple[float, str] | None
    record: secgym.Score | None

    @property
    def setting(self) -> str:
        return self.name.rpartition("/")[2]


def write_page(entries: list[Entry], docs: Path) -> None:
    lines = [INTRODUCTION]
    for problem, rows in groupby(entries, key=lambda entry: entry.problem):
        lines += [
            f"## `{problem}`",
            "",
            "| algorithm | setting | proved | found | best construction | record |",
            "|---" * 6 + "|",
        ]
        for entry in rows:
            found = _scored(entry.found) + (" **below the bound**" if entry.found.violates_bound else "")
            built = f"{_figure(entry.construction[0])} `{entry.construction[1]}`" if entry.construction else ""
            cells = [
                f"`{entry.algorithm}`",
                entry.setting,
                _figure(entry.found.bound),
                found,
                built,
                _scored(entry.record),
            ]
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    (docs / "atlas.md").write_text("\n".join(lines), encoding="utf-8")
    _plot(entries, docs / "images" / "atlas.png")


def _figure(ratio: float | None) -> str:
    if ratio is None:
        return ""
    return f"1/{1 / ratio:,.1f}" if 1e-4 < ratio < 0.02 else f"{ratio:.6g}" if ratio >= 0.02 else f"{ratio:.2g}"


def _scored(score: secgym.Score | None) -> str:
    if score is None or score.interval is None:
        return ""
    spread = (score.interval[1] - score.interval[0]) / 2
    text = _figure(score.ratio) if score.exact else f"{score.ratio:.4g} ± {spread:.1g}"
    return text if score.settled else f"{text} (optimum not proved)"


def _plot(entries: list[Entry], path: Path) -> None:
    from matplotlib.figure import Figure

    groups = [list(rows) for _, rows in groupby(entries, key=lambda entry: entry.problem)]
    page = Figure(figsize=(10, 1.5 + 0.2 * len(entries) + 0.5 * len(groups)), layout="constrained")
    panels = page.subplots(len(groups), height_ratios=[len(rows) + 1 for rows in groups], squeeze=False)[:, 0]
    for panel, rows in zip(panels, groups, strict=True):
        series: dict[tuple[str, str, str], list[Any]] = {
            ("proved bound", "|", "black"): [entry.found.bound for entry in rows],
            ("lowest found", "o", "tab:red"): [entry.found.ratio for entry in rows],
            ("best construction", "x", "tab:blue"): [entry.construction and entry.construction[0] for entry in rows],
            ("unmatched record", "+", "tab:green"): [entry.record and entry.record.ratio for entry in rows],
        }
        for (label, marker, colour), ratios in series.items():
            points = [float("nan") if ratio is None else max(_FLOOR, ratio) for ratio in ratios]
            panel.plot(
                points, range(len(rows)), marker, color=colour, label=label, markersize=9 if marker == "|" else 5
            )
        panel.set_yticks(range(len(rows)), [f"{entry.algorithm}  {entry.setting}" for entry in rows], fontsize=8)
        panel.set(xscale="log", xlim=(0.8 * _FLOOR, 1.3), ylim=(len(rows) - 0.3, -0.7))
        panel.set_title(rows[0].problem, fontsize=10, loc="left")
        panel.grid(color="0.92")
    panels[-1].set_xlabel(f"ratio; those below {_FLOOR:g} are drawn at the edge")
    page.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    page.savefig(path, dpi=80)
