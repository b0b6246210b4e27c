"""`OnlineProblem`, a whole problem as one class, and the instance, game, optimum and search space derived from it."""
