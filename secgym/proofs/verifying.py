"""`verify`, for each kind of file that makes a claim."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from secgym import atlas
from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.disk import PathLike, read_bytes, read_json, within_memory
from secgym.files.instances import read
from secgym.player import AlgorithmLike
from secgym.proofs.checker import Flaw
from secgym.proofs.checking import check
from secgym.proofs.minimax.verifying import verify_strategy
from secgym.proofs.saved import SavedProof
from secgym.scoring.verify import Verdict, named_player
from secgym.scoring.verify import verify as verify_certificate
from secgym.validation import validated


def verify(
    certificate: PathLike, algorithm: AlgorithmLike | None = None, *, problem: lookup.ProblemLike | None = None
) -> Verdict:
    """Recompute a certificate or a proof. One that names a user's code needs `algorithm` or `problem`."""
    data: Any = certificate
    if isinstance(certificate, str | os.PathLike):
        path = Path(atlas.locate(certificate))
        if path.is_fifo():  # it can be read only once
            with tempfile.TemporaryDirectory() as folder:
                (copy := Path(folder, path.name)).write_bytes(read_bytes(path))
                return verify(copy, algorithm, problem=problem)
        data = within_memory(certificate, lambda: read_json(atlas.locate(certificate)))
    with lookup.given(problem):
        for key, part in data.items() if isinstance(data, dict) else ():
            if checker := CHECKERS.get(key.strip().lower()):
                return checker(certificate, part, algorithm)
        del data
        return verify_certificate(certificate, algorithm)


def _verify_proof(path: PathLike, data: Any, algorithm: AlgorithmLike | None) -> Verdict:
    try:
        saved = validated(SavedProof, data)
    except BadInput as error:
        raise BadInput(f"{path}: proof: {error}") from None
    verdict = verify_certificate(path, algorithm)
    instance, claim, _ = read(path)
    if not verdict.holds or claim is None:
        return verdict
    player = named_player(instance.problem, claim.algorithm, claim.params, algorithm)
    try:
        lines = check(saved, instance, player, claim.assumptions)
    except Flaw as flaw:
        return replace(verdict, faults=(f"the proof does not hold: {flaw}",))
    figures = {"proved": True, "n": saved.sizes[-1].n, "fraction": saved.fraction, "attained": saved.attained}
    return replace(verdict, statement=lines, figures=figures)


def _verify_strategy(path: PathLike, data: Any, algorithm: AlgorithmLike | None) -> Verdict:
    if algorithm is not None:
        raise BadInput(f"{path}: a strategy binds every algorithm. To play it against one, use `construct --strategy`")
    return verify_strategy(path)


CHECKERS: dict[str, Callable[[PathLike, Any, AlgorithmLike | None], Verdict]] = {
    "proof": _verify_proof,
    "strategy": _verify_strategy,
}
"""By a file's extra top-level key. Each takes the path, what is under that key, and the user's algorithm."""
