"""Linear and integer programs on HiGHS, set up for accuracy rather than speed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats

_LARGEST_COST = 1e4  # on tiny costs HiGHS returns poor solutions as optimal, with a bound to match
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Solution(NamedTuple):
    """What HiGHS returned."""

    x: Floats | None
    """None if time ran out before any solution."""
    upper_bound: float
    """The solver's bound, padded: an estimate in floating point, not a proof."""
    duals: Floats | None = None
    """Of a linear program that was solved: what a unit more of each constraint's limit is worth."""


class Program:
    """Maximise a linear function of bounded non-negative variables, subject to `coefficients . x <= limit`."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._uppers: list[float] = []
        self._integral: list[bool] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._limits: list[float] = []
        self._floors: list[float] = []

    def variable(self, cost: float = 0.0, *, upper: float = 1.0, integral: bool = False) -> int:
        self._costs.append(cost)
        self._uppers.append(upper)
        self._integral.append(integral)
        return len(self._costs) - 1

    def reward(self, variable: int, cost: float) -> None:
        self._costs[variable] += cost

    def constraint(
        self, variables: Sequence[int], coefficients: Sequence[float], limit: float, *, equal: bool = False
    ) -> int:
        """Returns its number. With `equal`, the limit must be met exactly."""
        self._columns += variables
        self._coefficients += coefficients
        self._starts.append(len(self._columns))
        self._limits.append(limit)
        self._floors.append(limit if equal else -np.inf)
        return len(self._limits) - 1

    def solve(self, seconds: float = np.inf, *, presolve: bool = True) -> Solution:
        """Turn `presolve` off where a constraint's coefficients span many decades: it can then cut off the optimum."""
        import highspy

        costs = np.array(self._costs)
        if not costs.any():
            return Solution(np.zeros(len(costs)), 0.0)
        scale = _LARGEST_COST / np.abs(costs).max()
        solver = highspy.Highs()
        options = {"time_limit": max(float(seconds), 1e-3), "presolve": "choose" if presolve else "off"}
        for name, value in (_OPTIONS | options).items():
            _check(solver.setOptionValue(name, value), f"option {name}")
        _check(solver.passModel(self._model(costs * scale)), "the model")
        # HiGHS keeps the thread count of a first solve, and refuses any other until it is reset. The user's own
        # solves, before and after this one, may have another.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            _check(solver.run(), "to solve")
        finally:
            highspy.Highs.resetGlobalScheduler(True)

        status, info = solver.getModelStatus(), solver.getInfo()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            raise RuntimeError(f"HiGHS ended with '{solver.modelStatusToString(status)}'")
        optimal = status == highspy.HighsModelStatus.kOptimal
        bound = info.mip_dual_bound if any(self._integral) else info.objective_function_value if optimal else np.inf
        found = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
        x = np.array(solver.getSolution().col_value) if found else None
        duals = np.array(solver.getSolution().row_dual) / scale if optimal and not any(self._integral) else None
        return Solution(x, float(bound / scale + 1e-9 * abs(bound / scale)), duals)

    def _model(self, costs: Floats) -> Any:
        import highspy

        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(costs), len(self._limits)
        model.sense_ = highspy.ObjSense.kMaximize
        model.col_cost_, model.col_lower_, model.col_upper_ = costs, np.zeros(len(costs)), np.array(self._uppers)
        model.row_lower_, model.row_upper_ = np.array(self._floors), np.array(self._limits)
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = self._starts, self._columns, self._coefficients
        if any(self._integral):
            kinds = highspy.HighsVarType
            model.integrality_ = [kinds.kInteger if integral else kinds.kContinuous for integral in self._integral]
        return model


def _check(status: Any, what: str) -> None:
    import highspy

    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")
