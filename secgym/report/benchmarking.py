"""Algorithms on a problem's test sets, by their mean and their worst ratio."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from secgym.base import lookup
from secgym.coins import mix
from secgym.datasets.distributions import own_module
from secgym.datasets.held_out import dataset, digest, set_names
from secgym.errors import BadInput, ProblemError
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Interval, Sense
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.report import formatting, terminal
from secgym.report.comparison import AlgorithmEntry, player_title
from secgym.scoring.evaluate import check_seed, score
from secgym.scoring.optimum import DEFAULT_SECONDS, optimum
from secgym.scoring.sampling import RunningStats

_EFFORT = 0.5
"""Estimated seconds for one algorithm on one set."""
_STRETCH = 4
"""An algorithm too slow for a useful sample in that time may take this many times as long."""
_FINALISTS = 4
"""How many of the instances that seem worst are sampled again."""
_MORE_EPISODES = 4
"""A finalist's sample is this many times its first."""
_BRUTE_FORCE_SECONDS = 0.5
"""For the optimum of an instance that nobody has chosen to be within a solver's reach."""
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Row:
    """One algorithm on one set. With a `refusal` or an unbounded ratio, it has no `mean` and no `worst`."""

    algorithm: str
    set: str
    mean: float | None = None
    interval: Interval | None = None
    """95%, for the error of sampling orders and coins on these very instances."""
    worst: float | None = None
    worst_interval: Interval | None = None
    worst_instance: int | None = None
    """An index into the `dataset`."""
    exact: bool = False
    caveats: tuple[str, ...] = ()
    refusal: str | None = None


@dataclass(frozen=True)
class Benchmark:
    """The result of `benchmark`, which prints as a table. `sets` has each one's number of `instances` and `digest`."""

    problem: str
    sense: Sense
    seed: int
    sets: dict[str, dict[str, Any]]
    rows: list[Row]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def for_terminal(self) -> list[RenderableType]:
        grid = terminal.grid(("set", "algorithm", "mean", "worst", "on instance", "note"), map(_cells, self.rows))
        lines = [f"{name}: {each['instances']} instances, digest {each['digest']}" for name, each in self.sets.items()]
        lines.append(f"A {'lower' if self.sense == 'min' else 'higher'} ratio is better. +- gives a 95% interval.")
        return [grid, "", *(Text(formatting.printable(line)) for line in lines + self.notes)]

    def __str__(self) -> str:
        return terminal.as_text(*self.for_terminal())


def benchmark(
    problem: lookup.ProblemLike,
    algorithms: AlgorithmLike | Sequence[AlgorithmEntry] = (),
    *,
    sets: str | Sequence[str] | None = None,
    params: Mapping[str, Any] | None = None,
    builtins: bool = True,
    seed: int = 0,
    progress: Callable[[float, str], None] | None = None,
) -> Benchmark:
    """Score `algorithms`, and then the built-in online ones, on the problem's test sets: by default all of them.

    An algorithm has `params`, unless it comes in a pair with its own. `seed` sets the orders and coins, and not the
    instances. `progress` is told the share that is done, and what is next.
    """
    check_seed(seed)
    rules = lookup.problem(problem)
    players = _players(rules.name, algorithms, params, builtins)
    names = set_names(rules.name) if sets is None else [sets] if isinstance(sets, str) else sets
    if not names:
        raise BadInput(f"sets: there are none. Choose from: {', '.join(set_names(rules.name))}")
    chosen, rows, notes = {name: dataset(rules.name, name) for name in names}, list[Row](), []
    if not own_module(rules.name):
        notes.append("The problem has no distribution.py, so the sets come from the built-in distribution.")
    if "hard" not in set_names(rules.name):
        notes.append("There is no hard set.")
    seconds = DEFAULT_SECONDS if own_module(rules.name) else _BRUTE_FORCE_SECONDS
    for name, instances in chosen.items():
        solved = [(instance, optimum(instance, seconds=seconds)) for instance in instances]
        if unproved := sum(not best.settled for _, best in solved):
            notes.append(f"{name}: {unproved} optima are not proved, so the true ratios may be worse.")
        for player in players:
            if progress:
                progress(len(rows) / (len(chosen) * len(players)), f"{player.name} on {name}")
            rows.append(_row(player, name, solved, seed))
    described = {name: {"instances": len(instances), "digest": digest(instances)} for name, instances in chosen.items()}
    return Benchmark(str(rules.name), rules.sense, seed, described, rows, notes)


def _players(problem: str, given: Any, params: Mapping[str, Any] | None, builtins: bool) -> list[Player]:
    entries = [given] if isinstance(given, str | os.PathLike | type | Player) or callable(given) else list(given)
    if params and all(isinstance(entry, tuple | Player) for entry in entries):
        raise BadInput(f"parameter {next(iter(params))}: no algorithm is given that could take it")
    players = [resolve(problem, *(entry if isinstance(entry, tuple) else (entry, params))) for entry in entries]
    if builtins:
        players += [resolve(problem, name) for name, kind in lookup.algorithms(problem).items() if not kind.offline]
    if not players:
        raise BadInput("there is no algorithm to score: give one, or keep the built-ins")
    return [each for place, each in enumerate(players) if not (each.builtin and each in players[:place])]


def _row(player: Player, name: str, solved: Sequence[tuple[Instance, Optimum]], seed: int) -> Row:
    """Each instance has a seed of its own, so their errors are independent and shrink in the mean."""
    title, scores, errors = player_title(player), dict[int, Score](), list[float]()

    def scored(index: int, stage: int, **options: Any) -> Score:
        instance, best = solved[index]
        return score(instance, player, seed=mix(mix(seed, stage), index), threads=1, best=best, **options)

    for index, (_, best) in enumerate(solved):
        samples: list[RunningStats] = []
        try:
            found = scored(index, 0, effort=_EFFORT / len(solved), stretch=_STRETCH, on_sample=samples.append)
        except ProblemError:
            raise
        except BadInput as error:
            return Row(title, name, refusal=f"instance {index}: {error}")
        if found.unbounded:
            return Row(title, name, worst_instance=index, exact=found.exact, caveats=("its ratio is unbounded",))
        if found.ratio is not None:
            scores[index] = found
            errors += [found.convention.ratio(each.standard_error, best.value) or 0.0 for each in samples]
    if not scores:
        return Row(title, name, refusal="every optimum is 0, so there is no ratio")

    def again(index: int) -> Score:
        episodes = scores[index].episodes
        return scored(index, 1, episodes=episodes * _MORE_EPISODES) if episodes else scores[index]

    # The worst of many estimates is biased, so one sample picks finalists, a second the worst, and a third scores it.
    finalists = sorted(scores, key=lambda index: scores[index].rank)[:_FINALISTS]
    hardest = min(finalists, key=lambda index: again(index).rank)
    known = {index: each for index, each in scores.items() if each.exact}
    if hardest not in known:
        known[hardest] = scored(hardest, 2, effort=_EFFORT / _STRETCH, stretch=_STRETCH**2)
    hardest, worst = min(known.items(), key=lambda entry: entry[1].rank)
    mean = math.fsum(each.ratio or 0.0 for each in scores.values()) / len(scores)
    radius = _NORMAL_95 * math.hypot(*errors) / len(scores)
    caveats = _caveats(player, list(scores.values()), len(solved))
    interval = max(0.0, mean - radius), mean + radius
    return Row(title, name, mean, interval, worst.ratio, worst.interval, hardest, not errors, caveats)


def _caveats(player: Player, scores: Sequence[Score], instances: int) -> tuple[str, ...]:
    overrun = max(each.overrun for each in scores)
    caveats = {
        "offline": player.hooks.offline,
        "is told about the instance beforehand": player.hooks.foresees and not player.hooks.offline,
        f"has {overrun:.0%} more resources than the optimum": overrun > 0,
        "reads a perfect prediction": any(each.prediction_error == 0 for each in scores),
        f"without {instances - len(scores)} instances whose optimum is 0": len(scores) < instances,
    }
    return tuple(text for text, applies in caveats.items() if applies)


def _cells(row: Row) -> list[str]:
    mean = worst = ""
    if row.mean is not None and row.interval and row.worst is not None and row.worst_interval:
        mean = f"{row.mean:.3f}" + ("" if row.exact else f" +- {row.interval[1] - row.mean:.3f}")
        low, high = row.worst_interval
        worst = f"{row.worst:#.3g}" if row.worst < 0.1 else f"{row.worst:.3f}"
        worst += f" ({low:.3f} to {high:.3f})" if low < high else ""
    place = "" if row.worst_instance is None else str(row.worst_instance)
    note = f"refuses {row.refusal}" if row.refusal else "; ".join(row.caveats)
    return [formatting.printable(cell) for cell in (row.set, row.algorithm, mean, worst, place, note)]
