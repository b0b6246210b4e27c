"""Several algorithms on the same instances, each against the same optimum."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.report import formatting
from secgym.report.sources import Source, Sources, checked_optimum, named_algorithm, open_sources, player_of
from secgym.report.tables import Comparison
from secgym.scoring.evaluate import check_seed, score

AlgorithmEntry = AlgorithmLike | tuple[AlgorithmLike, Mapping[str, Any]]


def compare(
    sources: Sources,
    algorithms: Sequence[AlgorithmEntry] = (),
    *,
    exact: bool = False,
    episodes: int | None = None,
    seed: int = 0,
    problem: lookup.ProblemLike | None = None,
) -> Comparison:
    """Score algorithms on run folders, certificates or instances of one problem.

    Those that the certificates name play first, and then `algorithms`, each alone or paired with its parameters.
    A user's code plays only if it is among `algorithms`. The keywords are those of `evaluate`.
    """
    if episodes is not None and (exact or not 1 <= episodes < 2**53):
        raise BadInput(f"ask for an exact score, or for at least 1 and below 2^53 episodes; got {episodes} episodes")
    check_seed(seed)
    with lookup.given(problem):
        opened = open_sources(sources)
    problem = opened[0].file.instance.problem
    for source in opened:
        if (other := source.file.instance.problem) != problem:
            raise BadInput(f"{source.title} is {other} and {opened[0].title} is {problem}: compare one problem at once")
    players = _players(problem, opened, [algorithms] if isinstance(algorithms, str | type) else algorithms)
    scores = [_row(source, players, exact=exact, episodes=episodes, seed=seed) for source in opened]
    if not any(isinstance(cell, Score) for row in scores for cell in row):
        raise BadInput(f"{opened[0].title}: {scores[0][0]}")
    return Comparison([source.title for source in opened], [player_title(player) for player in players], scores)


def _players(problem: str, sources: Sequence[Source], entries: Sequence[AlgorithmEntry]) -> list[Player]:
    bare = [entry for entry in entries if not isinstance(entry, tuple)]
    paired = [entry[0] for entry in entries if isinstance(entry, tuple)]
    named = [named_algorithm(source, bare) for source in sources]
    players = []
    for source, algorithm in zip(sources, named, strict=True):
        if algorithm:
            players.append(player_of(source, algorithm))
        elif (claim := source.file.certificate) and not named_algorithm(source, paired):
            remedy = "opening a file runs no code: pass it with --algorithm to have it play"
            warnings.warn(f"{source.title} names {claim.algorithm!r}, and {remedy}", stacklevel=3)
    for entry in entries:
        if isinstance(entry, tuple):
            players.append(resolve(problem, *entry))
        elif entry not in named or entry in lookup.algorithms(problem):
            players.append(resolve(problem, entry))
    if not players:
        raise BadInput("there is no algorithm to compare: pass each with --algorithm")
    return [player for place, player in enumerate(players) if player not in players[:place]]


def _row(source: Source, players: Sequence[Player], **sampling: Any) -> list[Score | str]:
    instance, cells = source.file.instance, dict[int, Score | str]()
    for place, player in enumerate(players):
        try:
            player.hooks.check(instance)
        except BadInput as error:
            cells[place] = str(error)
    able = {place: player for place, player in enumerate(players) if place not in cells}
    best = checked_optimum(source, list(able.values()))
    for place, player in able.items():
        try:
            cells[place] = score(instance, player, best=best, **sampling)
        except BadInput as error:
            cells[place] = str(error)
    return [cells[place] for place in range(len(players))]


def player_title(player: Player) -> str:
    """With the parameters that are not at their defaults."""
    defaults = inspect.signature(player.factory).parameters if player.params else {}
    changed = {
        name: value
        for name, value in sorted(player.params.items())
        if name not in defaults or defaults[name].default != value
    }
    return formatting.algorithm_title(player.name, changed)
