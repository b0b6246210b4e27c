"""What reports and comparisons start from: run folders and files, and the algorithms that may be played on them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import InstanceFile, InstanceLike, read
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.ratio import Convention
from secgym.player import AlgorithmLike, Player, names_code, resolve
from secgym.report import formatting
from secgym.runs.folder import STATE, WORST_CERTIFICATE
from secgym.scoring.optimum import optimum, optimum_against

Sources = InstanceLike | Sequence[InstanceLike]
_SOLVER_SECONDS = 10.0
"""The time limit for each optimum."""


class Source(NamedTuple):
    """A run folder, a certificate (an instance file with a score in it) or an instance, opened."""

    title: str
    """Safe to print."""
    file: InstanceFile
    folder: Path | None = None
    """Where it is a run, whose worst certificate `file` is."""


def listed(sources: Sources) -> list[InstanceLike]:
    """One source, or several."""
    return [sources] if isinstance(sources, Instance | Mapping | str | os.PathLike) else list(sources)


def open_sources(sources: Sources) -> list[Source]:
    opened = [open_source(each, place) for place, each in enumerate(listed(sources), 1)]
    if not opened:
        raise BadInput("name at least one run folder, certificate or instance")
    return opened


def open_file(source: InstanceLike, place: int = 1) -> Source:
    file = read(source)
    title = os.fspath(source) if isinstance(source, str | os.PathLike) else file.instance.name or f"instance {place}"
    return Source(formatting.printable(title), file)


def open_source(source: InstanceLike, place: int = 1) -> Source:
    if not (isinstance(source, str | os.PathLike) and os.path.isdir(source)):
        return open_file(source, place)
    title, folder = formatting.printable(os.fspath(source)), Path(source)
    if not (folder / WORST_CERTIFICATE).exists():
        raise BadInput(f"{source}: not a run folder with a result, as it has no {WORST_CERTIFICATE}")
    return Source(title, read(folder / WORST_CERTIFICATE), folder if (folder / STATE).exists() else None)


def check_output(out: str | os.PathLike[str], sources: Iterable[object]) -> None:
    """Refuse to write over anything that is being read."""
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    inputs = [each for path in paths for each in (path, path / STATE, path / WORST_CERTIFICATE)]
    if os.path.exists(out) and any(os.path.exists(path) and os.path.samefile(path, out) for path in inputs):
        raise BadInput(f"{out}: this is being read, so --out must name another file")


def checked_optimum(source: Source, players: Sequence[Player] = ()) -> Optimum:
    """The better of the certificate's solution and a solver's. Its bound is the solver's alone, never a claim."""
    instance, claim = source.file.instance, source.file.certificate
    try:
        value = lookup.problem(instance.problem).witness_value(instance, claim.witness) if claim else 0.0
    except BadInput as error:
        raise BadInput(f"{source.title}: {error}") from None
    solved = [optimum(instance, seconds=_SOLVER_SECONDS)]
    if not solved[0].settled:
        solved += [optimum_against(instance, player, _SOLVER_SECONDS / 10) for player in players]
    convention = Convention(instance.sense)
    best = max(solved, key=lambda each: convention.gain(each.value))
    if claim and not convention.is_better(best.value, value, 1e-12):  # a tie, up to rounding, keeps the file's witness
        best = Optimum(value, claim.witness, value)
    return Optimum.of(
        instance.sense, best.value, best.witness, min((each.bound for each in solved), key=convention.gain)
    )


def named_algorithm(source: Source, given: Sequence[AlgorithmLike]) -> AlgorithmLike | None:
    """What the source's certificate names, if that is installed or among `given`. No other code is ever loaded."""
    instance, claim, _ = source.file
    if claim is None:
        return None
    installed = claim.algorithm in lookup.algorithms(instance.problem)
    return claim.algorithm if installed else _stand_in(claim.algorithm, given)


def _stand_in(name: str, given: Sequence[AlgorithmLike]) -> AlgorithmLike | None:
    """Which of `given` is the algorithm that a file calls `name`. Code may have moved, so its last part decides."""
    same = [each for each in given if _spelling(each) == name]
    moved = [each for each in given if names_code(name) and last_part(_spelling(each)) == last_part(name)]
    return same[0] if same else moved[0] if len(moved) == 1 else None


def player_of(source: Source, algorithm: AlgorithmLike) -> Player:
    """`algorithm`, with the parameters that the source's certificate gives it."""
    claim = source.file.certificate
    try:
        return resolve(source.file.instance.problem, algorithm, claim.params if claim else None)
    except BadInput as error:
        raise BadInput(f"{source.title}: {error}") from None


def last_part(name: str) -> str:
    """An algorithm's name without the folder, file or module that it is in."""
    return name.rpartition(":")[2].replace("\\", "/").rpartition("/")[2]


def _spelling(algorithm: AlgorithmLike) -> str:
    if isinstance(algorithm, type):
        return f":{algorithm.__qualname__}"
    return algorithm.name if isinstance(algorithm, Player) else str(algorithm)
