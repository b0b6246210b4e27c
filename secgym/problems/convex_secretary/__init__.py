"""Barman, Umboh, Chawla and Malec, "Secretary Problems with Convex Costs"."""

from secgym.base.problem import Problem

from .instance import ConvexInstance
from .optimum import best_set, quick_profit, subset_solver
from .rules import ConvexGame
from .space import Settings, space

PROBLEM = Problem(
    name="convex-secretary",
    summary="Items arrive in random order. Accept an independent set; earn its values less a convex cost of its size.",
    instance=ConvexInstance,
    game=ConvexGame,
    solve=best_set,
    quick_optimum=quick_profit,
    settings=Settings,
    space=space,
    _subset_solver=subset_solver,
)
