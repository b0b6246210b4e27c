"""Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear Constraints", Section 4."""

from secgym.base.problem import Problem
from secgym.base.set_optimum import best_packing, packing_subset_solver, quick_packing_value

from .instance import SubmodularPackingInstance
from .rules import SubmodularPackingGame
from .space import Settings, space

PROBLEM = Problem(
    name="submodular-packing",
    summary="Items arrive in random order. Accept those that fit linear packing constraints, at once and for good.",
    instance=SubmodularPackingInstance,
    game=SubmodularPackingGame,
    solve=best_packing,
    quick_optimum=quick_packing_value,
    settings=Settings,
    space=space,
    _subset_solver=packing_subset_solver,
)
