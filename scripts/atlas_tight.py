"""Whether a ratio is the worst of its setting, by `prove`."""

import math

import secgym
from secgym.runs.task import SearchTask

NEAR = 1e-4
"""A ratio may miss by this share of a worst ratio that no instance attains."""
_ROUNDING = 1e-9


def tight_proof(target: SearchTask, found: secgym.Score, seconds: float) -> secgym.Proof | None:
    """The proof that no instance of the task is worse than `found`, if there is one within the time."""
    player = target.player
    try:
        proof = secgym.prove(
            player.problem, player, settings=target.settings, assume=target.assume, seconds=seconds, workers=1
        )
    except secgym.BadInput:  # the problem or the algorithm is not linear
        return None
    if not proof.proved:  # a smaller size says nothing of the instances that remain
        return None
    if reaches(found, proof):
        return proof
    print(f"not tight: found {found.ratio}, and the worst is {'unbounded' if proof.unbounded else proof.fraction}")
    return None


def reaches(found: secgym.Score, proof: secgym.Proof) -> bool:
    if proof.ratio is None or found.ratio is None or not (found.exact and found.settled):
        return False
    return math.isclose(found.ratio, proof.ratio, rel_tol=_ROUNDING if proof.attained else NEAR)
