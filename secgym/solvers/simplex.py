"""A dense simplex for the tiny packing LPs in inner loops.

It is written by hand because HiGHS takes 0.7 ms on an LP of 3 constraints, and setting it up takes 30 times the solve.
Callers fall back to HiGHS where this stalls, or the tableau is large.
"""

import numpy as np

from secgym.arrays import Floats
from secgym.kernels import kernel, lean_kernel

LARGEST_TABLEAU = 60_000
"""Beyond this many cells, HiGHS is faster."""
_MOST_PIVOTS = 20  # for each row and column
_LEAST_GAIN = 1e-13  # a reduced cost under this share of the largest cost counts as 0
_LEAST_ENTRY = 1e-11  # a smaller entry of the tableau counts as 0
_LEAST_PIVOT = 1e-7  # it gives up sooner than divide by less


@kernel
def maximise(costs: Floats, matrix: Floats, limits: Floats, x: Floats) -> bool:
    """Put in `x` the maximiser of costs . x over x >= 0, matrix x <= limits. False if it stalls.

    Entries of `x` beyond the columns, which start at 0, get the dual prices of the first rows.
    """
    rows, columns = matrix.shape
    tableau = np.zeros((rows + 1, columns + 1))
    # The variable of each row and column. Slack variables are numbered from `columns` on.
    basic, free = np.arange(columns, columns + rows), np.arange(columns)
    largest = 0.0
    for column in range(columns):
        tableau[rows, column], x[column], largest = costs[column], 0.0, max(largest, costs[column])
        for row in range(rows):
            tableau[row, column] = matrix[row, column]
    for row in range(rows):
        tableau[row, columns] = limits[row]

    for _ in range(_MOST_PIVOTS * (rows + columns) + 1):
        entering, steepest = -1, _LEAST_GAIN * largest
        for column in range(columns):
            if tableau[rows, column] > steepest:
                entering, steepest = column, tableau[rows, column]
        if entering < 0:
            for row in range(rows):
                if basic[row] < columns:
                    x[basic[row]] = max(0.0, tableau[row, columns])
            for column in range(columns):
                if columns <= free[column] < len(x):
                    x[free[column]] = max(0.0, -tableau[rows, column])
            return True
        leaving, shortest = -1, np.inf
        for row in range(rows):
            if (
                tableau[row, entering] > _LEAST_ENTRY
                and max(0.0, tableau[row, columns]) / tableau[row, entering] < shortest
            ):
                leaving, shortest = row, max(0.0, tableau[row, columns]) / tableau[row, entering]
        if leaving < 0 or tableau[leaving, entering] < _LEAST_PIVOT:
            return False
        _pivot(tableau, leaving, entering)
        basic[leaving], free[entering] = free[entering], basic[leaving]
    return False


@lean_kernel
def _pivot(tableau: Floats, leaving: int, entering: int) -> None:
    inverse = 1 / tableau[leaving, entering]
    tableau[leaving, entering] = 1.0
    for column in range(tableau.shape[1]):
        tableau[leaving, column] *= inverse
    for row in range(tableau.shape[0]):
        factor = tableau[row, entering]
        if row != leaving and factor != 0:
            tableau[row, entering] = 0.0
            for column in range(tableau.shape[1]):
                tableau[row, column] -= factor * tableau[leaving, column]
