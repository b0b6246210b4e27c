"""Sadeghi, Eghbali and Fazel, "Competitive Algorithms for Online Budget-Constrained Continuous DR-Submodular
Problems".
"""

from secgym.base.problem import Problem

from .instance import BudgetedInstance
from .optimum import polish, quick_optimum, solve, witness_moves
from .rules import BudgetedGame
from .space import Settings, space
from .subsets import subset_solver

PROBLEM = Problem(
    name="budgeted-allocation",
    summary="Items arrive in an adversary's order. Give fractions of each to agents with budgets, for good.",
    instance=BudgetedInstance,
    game=BudgetedGame,
    solve=solve,
    quick_optimum=quick_optimum,
    settings=Settings,
    space=space,
    witness_moves=witness_moves,
    polish=polish,
    _subset_solver=subset_solver,
)
