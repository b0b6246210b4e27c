"""A dense simplex for the tiny packing LPs in inner loops, where setting up HiGHS takes 30 times the solve."""

import numpy as np

from secgym.arrays import Floats
from secgym.kernels import kernel, lean_kernel

LARGEST_TABLEAU = 60_000
"""Beyond this many cells, HiGHS is faster."""


@kernel
def maximise(costs: Floats, matrix: Floats, limits: Floats, x: Floats) -> bool:
    """Put in `x` the maximiser of costs . x over x >= 0, matrix x <= limits. False if it stalls."""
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

    for _ in range(20 * (rows + columns) + 1):
        entering, steepest = -1, 1e-13 * largest
        for column in range(columns):
            if tableau[rows, column] > steepest:
                entering, steepest = column, tableau[rows, column]
        if entering < 0:
            for row in range(rows):
                if basic[row] < columns:
                    x[basic[row]] = max(0.0, tableau[row, columns])
            return True
        leaving, shortest = -1, np.inf
        for row in range(rows):
            if tableau[row, entering] > 1e-11 and max(0.0, tableau[row, columns]) / tableau[row, entering] < shortest:
                leaving, shortest = row, max(0.0, tableau[row, columns]) / tableau[row, entering]
        if leaving < 0 or tableau[leaving, entering] < 1e-7:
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
