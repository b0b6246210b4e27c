"""Chan, Jiang, Tang and Wu, "Online Submodular Maximization Problem with Vector Packing Constraint"."""

from secgym.base.problem import Problem
from secgym.base.set_optimum import best_packing, packing_subset_solver, quick_packing_value

from .instance import VectorInstance
from .rules import VectorGame
from .space import Settings, space

PROBLEM = Problem(
    name="vector-packing",
    summary="Items arrive in an adversary's order. Hold a set that fits in every dimension; dropping is free.",
    instance=VectorInstance,
    game=VectorGame,
    solve=best_packing,
    quick_optimum=quick_packing_value,
    settings=Settings,
    space=space,
    _subset_solver=packing_subset_solver,
)
