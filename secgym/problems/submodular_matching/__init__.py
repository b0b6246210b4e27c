"""Kesselheim and Tönnis, "Submodular Secretary Problems: Cardinality, Matching, and Linear Constraints", Section 3."""

from secgym.base.problem import Problem
from secgym.base.set_optimum import quick_packing_value

from .instance import MatchingInstance
from .optimum import solve, witness_moves
from .rules import MatchingGame
from .space import Settings, space
from .subsets import subset_solver

PROBLEM = Problem(
    name="submodular-matching",
    summary="Vertices arrive in random order. Match each along at most one of its edges, at once and for good.",
    instance=MatchingInstance,
    game=MatchingGame,
    solve=solve,
    quick_optimum=quick_packing_value,
    settings=Settings,
    space=space,
    witness_moves=witness_moves,
    _subset_solver=subset_solver,
)
