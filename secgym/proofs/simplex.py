"""Exact linear programming over cones, by a dual simplex method in integers (Edmonds's fraction-free pivots).

Every row is homogeneous, so `row > 0` can be met exactly when `row >= b` can, for any b > 0. Strict faces therefore
need no epsilon.
"""

from collections.abc import Sequence
from typing import NamedTuple

from secgym.proofs.linear import Row

Constraint = tuple[Row, int, int]
"""row . x >= bound, and a label. Negative labels are taken by the bounds on the variables."""
Farkas = dict[int, int]
"""Positive multipliers by label, under which the constraints add up to a contradiction."""


class Basis(NamedTuple):
    """A vertex, `point` / `denominator`, and for each constraint that is `tight` there, the ray that leaves it."""

    point: list[int]
    rays: list[list[int]]
    costs: list[int]
    tight: list[int]
    denominator: int


def origin(costs: Sequence[int]) -> Basis:
    """The start for minimising with these costs, none of which is negative."""
    places = range(len(costs))
    rays = [[int(row == column) for column in places] for row in places]
    return Basis([0] * len(costs), rays, list(costs), [~place for place in places], 1)


def solve(basis: Basis, constraints: Sequence[Constraint]) -> Basis | Farkas:
    """`basis` is optimal for some of the constraints. The last ones are tried first, as they are the new ones."""
    point, rays, costs, tight, denominator = basis
    patience = 6 * len(point)
    while True:
        patience -= 1
        pool: Sequence[Constraint] = constraints[::-1]
        if min(point) < 0:
            pool = [*[(((place, 1),), 0, ~place) for place, part in enumerate(point) if part < 0], *pool]
        if patience < 0:  # Bland's rule, which cannot cycle
            pool = sorted(pool, key=lambda constraint: constraint[2])
        for row, bound, label in pool:  # noqa: B007
            gap = bound * denominator
            for place, part in row:
                gap -= part * point[place]
            if gap > 0:
                break
        else:
            return Basis(point, rays, costs, tight, denominator)
        slopes, leaving, pivot = [], -1, 0
        for column, ray in enumerate(rays):
            slope = 0
            for place, part in row:
                slope += part * ray[place]
            slopes.append(slope)
            if slope > 0:
                order = costs[column] * pivot - costs[leaving] * slope if pivot else -1
                if order < 0 or (order == 0 and tight[column] < tight[leaving]):
                    leaving, pivot = column, slope
        if not pivot:
            return {label: denominator} | {each: -slope for each, slope in zip(tight, slopes, strict=True) if slope}
        along, cost = rays[leaving], costs[leaving]
        point = [(pivot * own + gap * step) // denominator for own, step in zip(point, along, strict=True)]
        rays, costs, tight = rays.copy(), costs.copy(), tight.copy()
        for column, slope in enumerate(slopes):
            if column != leaving and (slope or pivot != denominator):
                ray = rays[column]
                rays[column] = [(pivot * own - slope * step) // denominator for own, step in zip(ray, along)]  # noqa: B905
                costs[column] = (pivot * costs[column] - slope * cost) // denominator
        tight[leaving], denominator = label, pivot
