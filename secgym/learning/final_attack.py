"""The attack with which a training ends. The pool's ratio flatters a policy that was fitted to that very pool."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import save
from secgym.model.instance import Instance
from secgym.model.score import Score
from secgym.player import resolve
from secgym.runs.search import search
from secgym.scoring.evaluate import score

_SHARES = {"auto": 0.75, "anneal": 0.25}
"""Of the time. `auto` begins with the constructions, and each finds what the other misses."""


def final_attack(
    problem: str,
    policy: Path,
    settings: Mapping[str, Any],
    assume: tuple[str, ...],
    seconds: float,
    seed: int,
    suspects: Sequence[Instance],
    out: Path,
) -> Score:
    """The worst of fresh searches and of the `suspects`, as the certificate `out`."""
    player, convention = resolve(problem, policy), lookup.problem(problem).convention
    found = []
    for adversary, share in _SHARES.items():
        options: dict[str, Any] = {"adversary": adversary, "seconds": share * seconds, "seed": seed}
        result = search(problem, player, settings=settings, assume=assume, **options)
        found.append((result.instance, result.score))
    for instance in suspects:
        with suppress(BadInput):  # it may be too slow to score
            stated = {"assumptions": found[0][1].assumptions}
            found.append((instance, score(instance, player, seed=seed, effort=1.0).model_copy(update=stated)))
    instance, worst = min(found, key=lambda pair: convention.score(pair[1].value, pair[1].opt))
    save(instance, out, worst)
    return worst
