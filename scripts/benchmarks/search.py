"""How low each adversary gets, and how soon, beside what a user would write instead.

Runs are kept under --out, so the benchmark can be stopped and resumed, and a longer --seconds extends them.
"""

import argparse
import json
import math
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import secgym
from secgym import registry
from secgym.player import resolve
from secgym.runs.folder import read_state
from secgym.runs.racing import RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

from .measuring import heading, row, verdict
from .rows import ROWS, Row, matches

BARE, BASELINE = "auto, no constructions", "plain Optuna"
_BASELINE_EPISODES = 200


class Result(NamedTuple):
    ratio: float
    """Scored afresh, not as the search saw it."""
    history: list[tuple[float, float]]

    def seconds_to(self, ratio: float) -> float:
        return next((seconds for seconds, found in self.history if found <= ratio * (1 + 1e-9)), math.inf)


def folder_of(case: Row, contender: str, seed: int, out: Path) -> Path:
    return out / case.name / f"{contender.replace(',', '').replace(' ', '-')}-{seed}"


def run(case: Row, contender: str, seed: int, options: argparse.Namespace) -> Result:
    folder = folder_of(case, contender, seed, options.out)
    if contender == BASELINE:
        if not (stored := folder.with_suffix(".json")).exists():
            stored.parent.mkdir(parents=True, exist_ok=True)
            stored.write_text(json.dumps(plain_optuna(case, options.seconds, seed)))
        return Result(*json.loads(stored.read_text()))
    found = secgym.search(
        case.problem,
        case.algorithm,
        case.params,
        settings=case.settings,
        adversary=contender.partition(",")[0],
        constructions=contender != BARE,
        seconds=options.seconds,
        workers=options.workers,
        seed=seed,
        out=folder,
    )
    return Result(found.score.ratio or 0.0, read_state(folder).history)


def plain_optuna(case: Row, seconds: float, seed: int) -> Result:
    """Default TPE over every raw number, around the plain Python algorithm. It is lent secgym's optimum and ranges."""
    import optuna

    task = SearchTask(resolve(case.problem, case.algorithm, case.params), case.settings)
    space, scorer = task.space, RacingScorer(task)
    assert isinstance(space, TableSpace)
    found: list[tuple[float, secgym.Instance, float]] = []

    def objective(trial: Any) -> float:
        def point(prefix: object, size: int) -> list[float]:
            return [trial.suggest_float(f"{prefix} {axis}", 0, 1) for axis in range(size)]

        rows = tuple(space.row_at(point(index, len(space.columns))) for index in range(space.n))
        instance = scorer.instance(Draft(rows, space.shared_at(point("shared", len(space.shared)))))
        if instance is None or (opt := task.problem.quick_optimum(instance)) <= 0:
            return 1.0
        episodes = _BASELINE_EPISODES if instance.random_order else 1
        ratio = float(Runner(instance, task.player, plain=True).sample(trial.number, episodes).mean()) / opt
        if not found or ratio < found[-1][2]:
            found.append((time.perf_counter() - began, instance, ratio))
        return ratio

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    began = time.perf_counter()
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, n_trials=1)  # warm up
    found.clear()
    began = time.perf_counter()
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, timeout=seconds)
    history = [(when, scorer.estimate(instance, 1, 50_000, 1.0).ratio) for when, instance, _ in found]
    return Result(history[-1][1], history)


def figure(ratio: float) -> str:
    return f"1/{1 / ratio:.1f}" if 0 < ratio < 0.05 else f"{ratio:.6f}"


def plot(results: dict[str, dict[str, list[Result]]], seconds: float, path: Path) -> None:
    from matplotlib.figure import Figure

    page = Figure(figsize=(13, 2.7 * math.ceil((len(results) + 1) / 4)), layout="constrained")
    panels = list(page.subplots(math.ceil((len(results) + 1) / 4), 4, squeeze=False).flat)
    for panel, case in zip(panels, [case for case in ROWS if case.name in results], strict=False):
        for contender, runs in results[case.name].items():
            times, ratios = zip(*sorted(runs)[len(runs) // 2].history, strict=True)
            style = {"color": "black", "linestyle": ":"} if contender == BASELINE else {}
            panel.step([*times, seconds], [*ratios, ratios[-1]], where="post", label=contender, lw=1.3, **style)
        panel.axhline(case.record, color="grey", linestyle="--", lw=0.8, label="record")
        panel.set(xscale="log", xlim=(1e-3, seconds), title=case.name, xlabel="seconds", ylabel="lowest ratio")
        worst = max(each.ratio for runs in results[case.name].values() for each in runs)
        if case.record < 0.05:
            panel.set(yscale="log")
        else:
            panel.set(ylim=(0.95 * case.record, max(1.3 * case.record, 1.15 * worst)))
    panels[len(results)].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    for panel in panels[len(results) :]:
        panel.axis("off")
    page.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=5, help="for auto")
    parser.add_argument("--other-seeds", type=int, default=1, help="for the rest; 0 leaves them out")
    parser.add_argument("--rows", nargs="+", default=[case.name for case in ROWS])
    parser.add_argument("--skip", nargs="+", default=[], help="adversaries to leave out")
    options = parser.parse_args()
    others = [BARE, *(name for name in registry.adversaries() if name not in ("auto", *options.skip)), BASELINE]
    seeds = {"auto": options.seeds} | dict.fromkeys(others if options.other_seeds else (), options.other_seeds)

    heading(["row", "target", "record", *seeds, "target", "record"] + ["wins", "times sooner"] * (BASELINE in seeds))
    results = {}
    for case in (case for case in ROWS if case.name in options.rows):
        runs = results[case.name] = {
            name: [run(case, name, seed, options) for seed in range(seeds[name])] for name in seeds
        }
        medians = {name: statistics.median_high(each.ratio for each in runs[name]) for name in seeds}
        cells = [verdict(medians["auto"] <= case.target), verdict(matches(medians["auto"], case.record))]
        if BASELINE in seeds:
            goal = medians[BASELINE]
            theirs = next(each for each in runs[BASELINE] if each.ratio == goal).seconds_to(goal)
            sooner = [
                theirs / statistics.median(each.seconds_to(goal) for each in runs[name]) for name in ("auto", BARE)
            ]
            cells += [
                verdict(medians["auto"] <= min(medians.values()) * (1 + 1e-3)),
                "{:,.0f}; {:,.0f}".format(*sooner),
            ]
        row(case.name, figure(case.target), figure(case.record), *map(figure, medians.values()), *cells)
    plot(results, options.seconds, options.out / "search.png")


if __name__ == "__main__":
    main()
