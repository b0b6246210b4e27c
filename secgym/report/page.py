"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import io
import json
import warnings
from collections.abc import Iterator, Sequence
from importlib import resources
from xml.etree.ElementTree import Element

import matplotlib
from matplotlib.figure import Figure

from secgym.base import lookup
from secgym.files.disk import PathLike, write_atomically
from secgym.model.ratio import Convention
from secgym.model.score import Score
from secgym.player import Player
from secgym.proofs.minimax.strategy import is_strategy
from secgym.report import formatting, plots
from secgym.report.checking import Algorithms, CheckedResult, checked_results
from secgym.report.episode_stats import EpisodeStats, episode_of, episode_stats
from secgym.report.frames import Scale
from secgym.report.markup import Content, document, table, tag
from secgym.report.replay import play
from secgym.report.replay_json import replay_json
from secgym.report.sources import Sources, check_output, listed
from secgym.report.strategy import strategy_article

_MOST_ROWS = 200
_LONGEST_NAME = 100
_LONGEST_CELL = 200
_LONGEST_LINE = 600
_ALARMS = ("VIOLATION", "caution", "disputed")


def write_report(
    sources: Sources, out: PathLike, algorithm: Algorithms = None, *, problem: lookup.ProblemLike | None = None
) -> None:
    """Write one self-contained page about run folders, certificates and the strategies of `minimax`.

    A file never gets a user's code loaded: pass each such algorithm, or its result is shown as claimed, with no replay.
    """
    check_output(out, listed(sources))
    others = [each for each in listed(sources) if not is_strategy(each)]
    with lookup.given(problem):
        drawn = [strategy_article(each) for each in listed(sources) if is_strategy(each)]
        shown = checked_results(others, algorithm) if others or not drawn else []
    for result in shown:
        if result.dispute or result.player is None:
            warnings.warn(f"{result.source.title}: {result.dispute or result.remark}", stacklevel=2)
    write_atomically(out, document(_page(shown, drawn)))


def _page(shown: Sequence[CheckedResult], strategies: Sequence[Element]) -> Element:
    script, style = (resources.files(__package__).joinpath(name).read_text("utf-8") for name in ("page.js", "page.css"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    title = _heading(shown[0]) if len(shown) == 1 else f"{len(shown)} results" if shown else "minimax"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", f"secgym: {title}"),
        tag("style", style),
    )
    if len(shown) <= 1:
        articles = [_article(result, 1, *_progress(shown)) for result in shown]
    else:
        articles = [_overview(shown), *(_article(result, place) for place, result in enumerate(shown, 1))]
    meanings = (
        f"A ratio is the algorithm's expected {each.quantity} over the optimum: {each.harder} is harder."
        for each in dict.fromkeys(result.score.convention for result in shown)
    )
    footer = tag("footer", f"Made by secgym. {' '.join(meanings)}")
    return tag("html", head, tag("body", tag("main", *articles, *strategies), footer, tag("script", script)), lang="en")


def _heading(result: CheckedResult) -> str:
    name = formatting.clipped(formatting.printable(result.score.algorithm), _LONGEST_NAME)
    return f"{name} on {result.instance.problem}"


def _overview(shown: Sequence[CheckedResult]) -> Element:
    rows: list[dict[str, Content]] = [
        {
            "result": tag("a", _heading(result), tag("small", result.source.title), href=f"#result-{place}"),
            "ratio": tag("span", tag("b", _ratio_text(result.score)), tag("small", result.precision), _flags(result)),
            "proved bound": _bound(result),
        }
        for place, result in enumerate(shown, 1)
    ]
    sections = *_errors(shown), *_progress(shown)
    return tag("article.overview", tag("h1", f"{len(shown)} results"), table(rows, list(rows[0])), *sections)


def _article(result: CheckedResult, place: int, *extras: Element) -> Element:
    name = result.instance.name and formatting.clipped(formatting.printable(result.instance.name), _LONGEST_NAME)
    return tag(
        "article",
        tag("p.source", result.source.title, f" · {name}" if name and name != result.source.title else None),
        tag("h1", _heading(result)),
        _verdict(result),
        *(_play(result, result.player) if result.player else ()),
        *extras,
        _items(result),
        id=f"result-{place}",
    )


def _section(title: str, lead: str, *contents: Content) -> Element:
    return tag("section", tag("h2", title), tag("p.lead", formatting.shortened(lead, _LONGEST_LINE)), *contents)


def _verdict(result: CheckedResult) -> Element:
    score = result.score
    facts = (
        tag(
            "div.alarm" if label in _ALARMS else "div",
            tag("dt", label),
            tag("dd", formatting.shortened(text, _LONGEST_LINE)),
        )
        for label, text in result.verdict.items()
    )
    headline = tag("p.headline", tag("strong", _ratio_text(score)), tag("span", _headline_text(result)), _flags(result))
    return tag("section.verdict", headline, _ruler(score), tag("dl", *facts))


def _ratio_text(score: Score) -> str:
    return "unbounded" if score.unbounded else "no ratio" if score.ratio is None else f"{score.ratio:.4g}"


def _bound(result: CheckedResult) -> str:
    if not result.bound_checked:
        return "not checked"
    return "none applies" if result.score.bound is None else f"{result.score.bound:.4g}"


def _headline_text(result: CheckedResult) -> str:
    score = result.score
    if score.ratio is None:
        return f"as the optimum is {formatting.number(score.opt)}"
    bound = "No proved bound applies" if score.bound is None else f"The proved bound, {score.bound:.4g}, applies"
    share = "times" if score.convention.is_cost else "of"
    return f"{share} the optimum ({result.precision}). {bound if result.bound_checked else 'No bound was checked'}."


def _flags(result: CheckedResult) -> Element:
    return tag("span.flags", *(tag("mark", caveat) for caveat in result.caveats))


def _ruler(score: Score) -> Element | None:
    if score.ratio is None or score.interval is None:
        return None
    scale = Scale.of([1.0, score.ratio, score.bound or 0.0])
    low, high = (min(1.0, max(0.0, scale.level(end))) for end in score.interval)

    def pin(kind: str, label: str, ratio: float) -> Element:
        return tag(f"span.pin.{kind}", tag("span", f"{label} {ratio:.4g}"), style=f"--at:{scale.level(ratio)}")

    return tag(
        "div.ruler",
        tag("span.end", f"{scale.low:.4g}"),
        tag(
            "div.rule",
            tag("span.interval", style=f"left:{low:.2%};width:{high - low:.2%}"),
            None if score.bound is None else pin("bound", "bound", score.bound),
            pin("found", "ratio", score.ratio),
        ),
        tag("span.end", f"{scale.high:.4g}", tag("small", "log scale") if scale.log else None),
        aria_hidden="true",
    )


def _play(result: CheckedResult, player: Player) -> Iterator[Element]:
    instance, best = result.instance, result.best
    if not instance.items:
        return
    stats, convention = episode_stats(instance, player), result.score.convention
    runs = [
        {"name": f"{kind} run", "caption": _caption(stats, kind, seed, convention) if stats.by_chance else ""}
        | replay_json(play(instance, player, episode_of(instance, seed), best), best)
        for kind, seed in stats.seeds(instance.sense).items()
    ]
    data = json.dumps(runs, separators=(",", ":"), allow_nan=False)
    viewer = tag("div.replay", tag("noscript", "The replay needs JavaScript."), data_runs=data)
    yield _section("Replay", "Step with the buttons or the arrow keys, or pick a bar.", viewer)
    if stats.by_chance and not convention.is_cost:  # every item of a cost problem must be served
        picture = _picture(plots.chances_figure(instance, stats, best), "Each item's chance of being taken")
        yield _section("What gets taken", "The ratio is low when the optimum's items are seldom taken.", picture)


def _caption(stats: EpisodeStats, kind: str, seed: int, convention: Convention) -> str:
    best, verb = ("lowest", "costs") if convention.is_cost else ("highest", "earns")
    rank = {"typical": "median", "bad": convention.hardest, "good": best}[kind]
    which = f"The {rank} of {len(stats.values):,} sampled runs" if len(stats.values) > 2 else "One sampled run"
    return f"{which} {verb} {formatting.brief(stats.values[seed])}. In a terminal: secgym replay with --seed {seed}."


def _errors(shown: Sequence[CheckedResult]) -> Iterator[Element]:
    """A plot for each problem that has predictions at several errors."""
    for problem in dict.fromkeys(result.instance.problem for result in shown):
        results = [each for each in shown if each.instance.problem == problem and each.error is not None]
        if len({result.error for result in results}) > 1:
            lead = (
                "An error of 0 measures consistency, and ∞ robustness. A dot is a result, and a line the worst so far."
            )
            picture = _picture(plots.errors_figure(results), "The worst ratio against the prediction's error")
            yield _section(f"Predictions: {problem}", lead, picture)


def _progress(shown: Sequence[CheckedResult]) -> Iterator[Element]:
    """A plot for each problem and algorithm, with the hardest ratio first in its legend."""
    groups: dict[str, list[CheckedResult]] = {}
    for result in sorted(shown, key=lambda each: each.score.rank):
        if result.source.folder:
            groups.setdefault(_heading(result), []).append(result)
    for heading, runs in groups.items():
        convention = runs[0].score.convention
        way = "high" if convention.is_cost else "low"
        lead = (
            f"Lines are the search's own quick scores, which run {way} when sampled. A dot is the certificate's ratio."
        )
        picture = _picture(
            plots.progress_figure(runs), f"The {convention.hardest} ratio against time, for each adversary"
        )
        yield _section("The search" if len(shown) == 1 else f"The search: {heading}", lead, picture)


def _items(result: CheckedResult) -> Element:
    rows = [
        {name: formatting.shortened(text, _LONGEST_CELL) for name, text in row.items()}
        for row in formatting.item_rows(result.instance, result.score.witness, _MOST_ROWS)
    ]
    return _section(
        "Items", formatting.setting(result.instance), table(rows, formatting.columns(rows, ("item", "name")))
    )


def _picture(figure: Figure, description: str) -> Element:
    """As an image, which can neither run a script nor fetch anything."""
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "secgym"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, with its own fonts
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return tag("img", src=f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", alt=description)
