import highspy
import pytest

from secgym.solvers.program import Program


def users_solve(threads):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", threads)
    solver.maximize(solver.addVariable(0, 3))
    return solver.getModelStatus(), solver.getObjectiveValue()


@pytest.mark.parametrize("integral", [False, True])
def test_the_user_may_solve_on_other_threads_before_and_after(integral):
    program = Program()
    program.constraint([program.variable(3, integral=integral), program.variable(2, integral=integral)], [1, 1], 1.5)
    for threads in (2, 3, 1):
        assert program.solve().upper_bound == pytest.approx(3 if integral else 4)
        assert users_solve(threads) == (highspy.HighsModelStatus.kOptimal, 3)
