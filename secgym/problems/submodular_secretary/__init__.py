"""Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear Constraints", Section 2."""

from secgym.base.problem import Problem
from secgym.base.set_optimum import best_packing, packing_subset_solver, quick_packing_value

from .instance import SecretaryInstance
from .rules import SecretaryGame
from .space import Settings, space

PROBLEM = Problem(
    name="submodular-secretary",
    summary="Items arrive in random order. Accept at most k, each at once and for good.",
    instance=SecretaryInstance,
    game=SecretaryGame,
    solve=best_packing,
    quick_optimum=quick_packing_value,
    settings=Settings,
    space=space,
    _subset_solver=packing_subset_solver,
)
